//! The listening page, which works from the disk with no server.

use std::path::{Path, PathBuf};

use anyhow::Result;
use dilato_files as files;
use dilato_measure::plot::sound::{PICTURE_WIDTH, PLOT_LEFT, PLOT_WIDTH};
use dilato_measure::{self as measure, Measures};
use serde::Serialize;

pub const INDEX: &str = "index.html";
/// The page's other files, which go in a folder of this name.
const ASSET_FOLDER: &str = "page";
const ASSETS: [(&str, &str); 8] = [
    ("page.css", include_str!("page.css")),
    ("common.js", include_str!("common.js")),
    ("player.js", include_str!("player.js")),
    ("ratings.js", include_str!("ratings.js")),
    ("explore.js", include_str!("explore.js")),
    ("trials.js", include_str!("trials.js")),
    ("blind.js", include_str!("blind.js")),
    ("main.js", include_str!("main.js")),
];

#[derive(Serialize)]
pub struct Track {
    pub name: String,
    /// Paths from the page, which are safe in a URL.
    pub audio: String,
    pub image: String,
    /// The sound under a name that gives nothing away.
    pub blind: String,
    pub seconds: f64,
    pub measures: Measures,
}

/// The original, then its results.
#[derive(Serialize)]
pub struct Sound {
    pub name: String,
    pub tracks: Vec<Track>,
}

/// The files that `write` makes beside the index, from the page's folder.
pub fn assets() -> impl Iterator<Item = PathBuf> {
    ASSETS.iter().map(|(name, _)| Path::new(ASSET_FOLDER).join(name))
}

pub fn write(folder: &Path, factor: f64, sounds: &[Sound]) -> Result<()> {
    let plot = [PLOT_LEFT, PLOT_WIDTH].map(|pixels| pixels as f64 / PICTURE_WIDTH as f64);
    let data = serde_json::json!({ "factor": factor, "measures": measure::NAMES, "plot": plot, "sounds": sounds });
    files::create_folder(&folder.join(ASSET_FOLDER))?;
    ASSETS.iter().try_for_each(|(name, text)| files::write(&folder.join(ASSET_FOLDER).join(name), text))?;
    // With no `<` in it, a name cannot end the element that holds the data.
    files::write(
        &folder.join(INDEX),
        include_str!("index.html").replace("{{data}}", &data.to_string().replace('<', "\\u003c")),
    )
}
