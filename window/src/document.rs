//! The settings file that the window works on, and whether the work is in it.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::Settings;
use dilato_recipe::settings::file::Saved;

#[derive(Clone, Default)]
pub struct Document {
    /// The file that was opened or saved last, with what it held then.
    file: Option<(PathBuf, Option<Saved>)>,
    /// Those that it would be no loss to leave.
    kept: Settings,
}

/// What is open.
#[derive(Clone, Default)]
pub struct Place {
    pub sound: Option<PathBuf>,
    pub document: Document,
}

impl Document {
    pub fn of_file(path: &Path, saved: &Saved) -> Self {
        Self { file: Some((path.into(), Some(saved.clone()))), kept: saved.settings.clone() }
    }

    /// For work that has been brought back, which is not what its file holds.
    pub fn of_lost_work(path: Option<PathBuf>) -> Self {
        let kept = path.as_deref().and_then(|path| Saved::read(path).ok()).unwrap_or_default().settings;
        Self { file: path.map(|path| (path, None)), kept }
    }

    pub fn path(&self) -> Option<&Path> {
        self.file.as_ref().map(|file| &*file.0)
    }

    /// Whether a save to this path replaces nothing but what was opened or saved here.
    pub fn may_replace(&self, path: &Path) -> bool {
        let is_own = |(own, saved): &(PathBuf, Option<Saved>)| {
            own == path && saved.is_some() && Saved::read(path).ok() == *saved
        };
        !path.exists() || self.file.as_ref().is_some_and(is_own)
    }

    pub fn save(&mut self, path: &Path, saved: &Saved) -> Result<()> {
        saved.write(path)?;
        *self = Self { kept: saved.settings.clone(), file: Some((path.into(), Saved::read(path).ok())) };
        Ok(())
    }

    /// The file was made for the other sound, so a save must not go there unasked.
    pub fn change_sound(&mut self) {
        self.file = None;
        self.kept.forget_times();
    }

    pub fn lacks(&self, settings: &Settings) -> bool {
        self.kept != Settings { slow: self.kept.slow, mix: self.kept.mix, ..settings.clone() }
    }

    /// Whether there is unsaved work that another sound would not take over.
    pub fn lacks_times(&self, settings: &Settings) -> bool {
        let mut timeless = settings.clone();
        timeless.forget_times();
        self.lacks(settings) && timeless != *settings
    }
}
