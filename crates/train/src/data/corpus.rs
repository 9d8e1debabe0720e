//! The layouts of the corpora, as their archives unpack.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use dilato_audio::audio_files;
use dilato_files::Guard;

/// ESC-50's last fold is kept for evaluation, and none of its sources enters a dataset.
const HELD_OUT_FOLD: &str = "5";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Corpus {
    Esc50,
    Loops,
    LjSpeech,
    Folder,
}

pub struct Recording {
    pub path: PathBuf,
    /// The path within the corpus.
    pub name: String,
    /// Recordings that were cut from one source share this, and stay on one side of the validation split.
    pub source: Option<String>,
}

impl Corpus {
    pub fn name(self) -> &'static str {
        match self {
            Self::Esc50 => "esc50",
            Self::Loops => "loops",
            Self::LjSpeech => "ljspeech",
            Self::Folder => "folder",
        }
    }

    /// `root` is the unpacked archive, or the folder that it was unpacked in. The dataset's `clips` are left out.
    /// Also returns what is wrong with the subfolders that cannot be read.
    pub fn recordings(
        self,
        root: &Path,
        clips: &Path,
        guard: &mut Guard,
    ) -> Result<(Vec<Recording>, Vec<anyhow::Error>)> {
        let audio_folders: &[&str] = match self {
            Self::Esc50 => &["audio", "ESC-50-master/audio"],
            Self::Loops => &["audio/wav", "FSL10K/audio/wav"],
            Self::LjSpeech => &["wavs", "LJSpeech-1.1/wavs"],
            Self::Folder => &[],
        };
        let folder = audio_folders.iter().map(|inner| root.join(inner)).find(|path| path.is_dir());
        let folder = folder.unwrap_or_else(|| root.to_path_buf());
        let mut recordings = BTreeMap::new();
        let listing = audio_files(&folder)?;
        let paths = guard.add_folder(&folder, listing.files, &[clips]);
        // A few sources have clips in the last fold and in another.
        let fields = paths.iter().filter_map(|path| esc_fields(path).ok());
        let held_out: BTreeSet<&str> = fields.filter(|field| field.0 == HELD_OUT_FOLD).map(|field| field.1).collect();
        for path in paths.clone() {
            let name = path.strip_prefix(&folder).unwrap_or(&path).to_string_lossy().into_owned();
            let source = match self {
                Self::Esc50 => match esc_fields(&path)? {
                    (_, source) if held_out.contains(source) => continue,
                    (_, source) => Some(source.to_string()),
                },
                _ => None,
            };
            recordings.insert(name.clone(), Recording { path, name, source });
        }
        ensure!(!recordings.is_empty(), "{}: no audio files to train on", root.display());
        Ok((recordings.into_values().collect(), listing.unreadable))
    }
}

/// The fold and the source clip, from a name like `1-100032-A-0.wav`.
fn esc_fields(path: &Path) -> Result<(&str, &str)> {
    let fields: Vec<&str> = path.file_stem().and_then(|stem| stem.to_str()).unwrap_or_default().split('-').collect();
    let valid = fields.len() >= 3 && matches!(fields[0], "1" | "2" | "3" | "4" | "5");
    valid.then(|| (fields[0], fields[1])).with_context(|| {
        format!("{}: not named FOLD-SOURCE-TAKE-CLASS as in ESC-50; use --folder for other sounds", path.display())
    })
}
