//! A validation clip, and the same stretched by the network as it is.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use dilato_audio::{SampleFormat, Spec, write_guarded};
use dilato_candle::network::Network;
use dilato_core::dsp::{Rate, Signal};
use dilato_files::{self as files, Guard};

use crate::data::dataset::Dataset;
use crate::evaluate::{CLIP_FRAMES, options_for, stretched};

pub const CLIP: &str = "validation.wav";
pub const SLOW_CLIP: &str = "validation-4x.wav";
const FOLDER: &str = "samples";
const FACTOR: f64 = 4.0;

/// The start of the longest.
pub fn clip(dataset: &Dataset) -> Result<Signal> {
    let clips = dataset.manifest.clips.iter().enumerate().filter(|(_, clip)| clip.validation);
    let (index, _) = clips.max_by_key(|(_, clip)| clip.frames).context("the dataset has no validation clip")?;
    dataset.sound(index, CLIP_FRAMES)
}

/// The envelope would make any network sound much like a good one, so a step's sample has none.
pub fn make(clip: &Signal, network: &Network, has_envelope: bool) -> Result<Signal> {
    let mut options = options_for(network)?;
    options.envelope = has_envelope;
    stretched(clip, FACTOR, &options)
}

pub fn path_at(folder: &Path, step: u64) -> PathBuf {
    folder.join(FOLDER).join(format!("step-{step:07}.wav"))
}

/// The files in a run's folder that have the name of some step's sample.
pub fn present(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let step = |path: &Path| path.file_stem()?.to_str()?.strip_prefix("step-")?.parse().ok();
    let all = folder.join(FOLDER).read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    all.filter(move |path| step(path).is_some_and(|step| path_at(folder, step) == *path))
}

pub fn write(path: &Path, sound: &Signal, guard: &Guard) -> Result<()> {
    files::create_folder(files::folder_of(path))?;
    write_guarded(path, sound, Spec { format: SampleFormat::Integer(24), ..Spec::float(Rate::REFERENCE.0, 1) }, guard)
}
