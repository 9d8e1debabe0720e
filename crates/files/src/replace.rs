//! Gives a complete file its name. Whatever fails, the file is kept, and the error says where.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};

use super::guards::check_writable;
use super::temporary;

/// On Windows a rename fails while a player or a virus scanner has the old file open. These add up to three seconds.
const PAUSES_MS: [u64; 7] = [25, 50, 100, 200, 400, 800, 1600];

/// Many network disks cannot sync at all, which is no reason to stop. These errors mean that data was lost.
pub fn sync(file: &File) -> Result<()> {
    const EIO: i32 = 5;
    let is_loss = |error: &io::Error| {
        matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
            || cfg!(unix) && error.raw_os_error() == Some(EIO)
    };
    file.sync_all()
        .err()
        .filter(is_loss)
        .map_or(Ok(()), Err)
        .context("the disk may not have stored all of the new file")
}

pub fn rename(complete: &Path, destination: &Path) -> Result<()> {
    check_writable(destination)?;
    let retry = |outcome: io::Result<()>, pause: u64| {
        outcome.or_else(|_| {
            std::thread::sleep(Duration::from_millis(pause));
            fs::rename(complete, destination)
        })
    };
    let outcome = PAUSES_MS.into_iter().fold(fs::rename(complete, destination), retry);
    outcome.with_context(|| format!("{}: cannot be replaced", destination.display()))
}

/// Moves a file that cannot become `destination` to a name beside it, if it can, and returns where it is.
pub fn keep_beside(complete: &Path, destination: &Path) -> PathBuf {
    let numbered = |number: u32| {
        let extension =
            [format!("new{number}").as_ref(), destination.extension().unwrap_or_default()].join(".".as_ref());
        destination.with_extension(extension)
    };
    let free = (1..1000).map(numbered).find(|path| path.symlink_metadata().is_err());
    let is_copied = |path: &Path| {
        let is_whole = fs::copy(complete, path).is_ok();
        drop(fs::remove_file(if is_whole { complete } else { path }));
        is_whole
    };
    free.filter(|path| fs::rename(complete, path).is_ok() || is_copied(path)).unwrap_or_else(|| {
        temporary::mark_as_kept(complete);
        complete.into()
    })
}
