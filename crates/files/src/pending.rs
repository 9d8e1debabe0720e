//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use tempfile::NamedTempFile;

use super::guards::{Guard, check_writable};
use super::mark::Mark;
use super::{folder_of, replace, target_of, temporary};

/// A temporary file beside its destination, which `commit` renames. Dropping it removes it.
pub struct Pending {
    file: NamedTempFile,
    destination: PathBuf,
}

impl Pending {
    pub fn create(destination: &Path) -> Result<Self> {
        let name = || destination.display().to_string();
        ensure!(!destination.exists() || destination.is_file(), "{}: exists and is not a plain file", name());
        check_writable(destination)?;
        // Writing through a link replaces its target, not the link.
        let destination = target_of(destination);
        ensure!(!destination.is_symlink(), "{}: is a link that leads in a circle", name());
        let file = temporary::file_in(folder_of(&destination));
        let file = file.map_err(|error| std::io::Error::from(error.kind())).context("cannot write there");
        let file = file.with_context(name)?;
        if let Ok(old) = fs::metadata(&destination) {
            // Some disks have no permissions to set.
            let _ = file.as_file().set_permissions(old.permissions());
        }
        Ok(Self { file, destination })
    }

    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    /// Appends to it. Where the system can, the disk starts on these bytes at once, so `commit` waits for few.
    pub fn append(&self, bytes: &[u8]) -> std::io::Result<()> {
        self.file().write_all(bytes)?;
        #[cfg(target_os = "linux")]
        if let Some(length) = std::num::NonZero::new(bytes.len() as u64).filter(|length| length.get() >= 1 << 19) {
            let start = std::io::Seek::stream_position(&mut self.file())? - length.get();
            // This advice starts the writing, and drops only pages that were already written.
            let _ = rustix::fs::fadvise(self.file(), start, Some(length), rustix::fs::Advice::DontNeed);
        }
        Ok(())
    }

    /// Where it is until it is committed, for another program to write to.
    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// Another temporary file beside it.
    pub fn scratch_file(&self) -> std::io::Result<NamedTempFile> {
        temporary::file_in(folder_of(&self.destination))
    }

    /// If this fails, the old file is untouched and the new one is kept under another name.
    pub fn commit(mut self, guard: &Guard) -> Result<()> {
        self.file.disable_cleanup(true);
        let (file, complete, destination) = (self.file(), self.path(), &self.destination);
        temporary::keep_on_interrupt(complete);
        let put_in_place = || {
            let marked = Mark::find(file).and_then(|mark| mark.map_or(Ok(()), |mark| mark.fill_in(file)));
            marked.map_err(Into::into).and_then(|()| replace::sync(file)).context(destination.display().to_string())?;
            guard.admit(file, destination)?;
            replace::rename(complete, destination)
        };
        put_in_place().map_err(|error| {
            anyhow!("{error:#}; the new file is kept as {}", replace::keep_beside(complete, destination).display())
        })
    }

    /// Commits each of the files, even if one fails.
    pub fn commit_all(files: impl IntoIterator<Item = Self>, guard: &Guard) -> Result<()> {
        let failures = Vec::from_iter(files.into_iter().filter_map(|file| Some(file.commit(guard).err()?.to_string())));
        ensure!(failures.is_empty(), failures.join("; "));
        Ok(())
    }
}
