//! The files that a job reads and writes.

use std::path::PathBuf;

use anyhow::{Context, Result};
use dilato_audio::is_pipe;
use dilato_files as files;

/// The names of the three parts' files.
pub const PART_FILES: [&str; 3] = ["sines.wav", "transients.wav", "noise.wav"];

/// The files of one stretch.
pub struct Paths {
    pub input: PathBuf,
    pub output: PathBuf,
    pub stems: Option<PathBuf>,
    pub plot: Option<PathBuf>,
    pub map: Option<PathBuf>,
}

impl Paths {
    /// Where a sound waits to be reversed. The folder for temporary files may be small, or in memory.
    pub(crate) fn reversal_folder(&self) -> PathBuf {
        if is_pipe(&self.output) { std::env::temp_dir() } else { files::folder_of(&self.output).into() }
    }

    pub(crate) fn reversal_file(&self) -> Result<std::fs::File> {
        tempfile::tempfile_in(self.reversal_folder()).with_context(|| self.reversal_folder().display().to_string())
    }

    pub fn written(&self) -> Vec<PathBuf> {
        let stems = self.stems.iter().flat_map(|folder| PART_FILES.map(|name| folder.join(name)));
        [self.output.clone()].into_iter().chain(self.plot.clone()).chain(self.map.clone()).chain(stems).collect()
    }
}
