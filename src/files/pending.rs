//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

use super::{folder_of, target_of};

const TEMPORARY_PREFIX: &str = ".dilato-";

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A temporary file beside its destination, which `commit` renames. Dropping it removes it.
pub struct Pending {
    file: NamedTempFile,
    destination: PathBuf,
}

impl Pending {
    pub fn create(destination: &Path) -> Result<Self> {
        let name = || destination.display().to_string();
        ensure!(!destination.exists() || destination.is_file(), "{}: exists and is not a plain file", name());
        // Writing through a link replaces its target, not the link.
        let destination = target_of(destination);
        ensure!(!destination.is_symlink(), "{}: is a link that leads in a circle", name());
        let open = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
        let file = tempfile::Builder::new().prefix(TEMPORARY_PREFIX).make_in(folder_of(&destination), open);
        let file = file.map_err(|error| std::io::Error::from(error.kind())).context("cannot write there");
        let file = file.with_context(name)?;
        if let Ok(old) = fs::metadata(&destination) {
            file.as_file().set_permissions(old.permissions()).with_context(name)?;
        }
        remove_on_interrupt(file.path());
        Ok(Self { file, destination })
    }

    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    pub fn commit(self) -> Result<()> {
        let name = || self.destination.display().to_string();
        self.file.as_file().sync_all().with_context(name)?;
        self.file.persist(&self.destination).map_err(|failure| failure.error).with_context(name)?;
        Ok(())
    }
}

pub fn remove_on_interrupt(path: &Path) {
    let mut unfinished = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
    unfinished.retain(|path| path.exists());
    unfinished.push(path.to_path_buf());
}

/// Removes what a killed process left in a folder that the caller has to itself.
pub fn remove_leftovers(folder: &Path) {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let leftovers = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(TEMPORARY_PREFIX));
    leftovers.for_each(|entry| drop(fs::remove_file(entry.path())));
}

/// Ends the process from a signal handler's thread, where destructors do not run.
pub fn exit_without_unfinished(status: i32) -> ! {
    let unfinished = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
    unfinished.iter().for_each(|path| drop(fs::remove_file(path)));
    std::process::exit(status)
}
