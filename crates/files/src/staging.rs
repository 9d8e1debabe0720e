//! Many files that appear together: they are made in a hidden folder, and then moved into place.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};

use super::guards::Guard;
use super::temporary::{self, Scratch};
use super::{create_folder, folder_of, replace};

/// Dropping it removes what has not been published.
pub struct Staging {
    folder: Scratch,
    destination: PathBuf,
}

impl Staging {
    pub fn create(destination: &Path) -> Result<Self> {
        create_folder(destination)?;
        let made = Scratch::create_in(destination).map_err(|error| std::io::Error::from(error.kind()));
        let folder = made.with_context(|| format!("{}: cannot write there", destination.display()))?;
        Ok(Self { folder, destination: destination.into() })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Moves these files, and then the `index` that describes them. The old index is taken away first, so that it never
    /// describes new files.
    pub fn publish(self, files: &[PathBuf], index: &Path, guard: &Guard) -> Result<()> {
        temporary::keep_on_interrupt(self.path());
        let staged = self.folder.path();
        let destination = &self.destination;
        let publish = |name: &Path| {
            let (from, to) = (staged.join(name), destination.join(name));
            create_folder(folder_of(&to))?;
            guard.admit(&File::open(&from)?, &to)?;
            replace::rename(&from, &to)
        };
        let retire = || {
            let old = destination.join(index);
            guard.admit(&File::open(staged.join(index))?, &old)?;
            match std::fs::remove_file(&old) {
                Err(error) if error.kind() != std::io::ErrorKind::NotFound => {
                    Err(error).context(old.display().to_string())
                }
                _ => Ok(()),
            }
        };
        let outcome = retire().and_then(|()| files.iter().map(PathBuf::as_path).chain([index]).try_for_each(publish));
        outcome.map_err(|error| {
            let error = anyhow!("{error:#}; the new files that are not in place are kept in {}", self.path().display());
            self.folder.keep();
            error
        })
    }
}
