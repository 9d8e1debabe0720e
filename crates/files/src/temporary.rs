//! Temporary files and folders beside the outputs. Ctrl-C removes them, and after a kill the next run does.
//!
//! A run holds a lock on each, which the system drops however it ends. One that can be locked is a leftover.
//! On Windows a lock would keep ffmpeg out, so there a leftover is one that nobody has open.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use tempfile::{NamedTempFile, TempDir};

use crate::child::locked;

const PREFIX: &str = ".dilato-";
const RANDOM_LETTERS: usize = 6;
/// The file in a temporary folder that bears its lock.
const FOLDER_LOCK: &str = ".lock";
/// Where the disk has no locks, a leftover is known by its age.
const ABANDONED: Duration = Duration::from_secs(7 * 24 * 3600);

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
static CLEARED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn builder(folder: &Path) -> tempfile::Builder<'static, 'static> {
    remove_leftovers(folder);
    let mut builder = tempfile::Builder::new();
    builder.prefix(PREFIX).rand_bytes(RANDOM_LETTERS);
    builder
}

fn create_locked(path: &Path) -> io::Result<File> {
    let file = File::options().read(true).write(true).create_new(true).open(path)?;
    // Another run may have taken it for a leftover before it was locked. This error asks for another name.
    let is_lost = !cfg!(windows) && matches!(file.try_lock(), Err(TryLockError::WouldBlock)) || !path.exists();
    if is_lost { Err(io::ErrorKind::AlreadyExists.into()) } else { Ok(file) }
}

pub fn file_in(folder: &Path) -> io::Result<NamedTempFile> {
    let file = builder(folder).make_in(folder, create_locked)?;
    remove_on_interrupt(file.path());
    Ok(file)
}

/// A temporary folder. Dropping it removes it with all that it holds.
pub struct Scratch {
    _lock: File,
    folder: TempDir,
}

impl Scratch {
    pub fn create_in(parent: &Path) -> io::Result<Self> {
        let folder = builder(parent).tempdir_in(parent)?;
        remove_on_interrupt(folder.path());
        Ok(Self { _lock: create_locked(&folder.path().join(FOLDER_LOCK))?, folder })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Leaves it on the disk, where later runs do not clear it up either.
    pub fn keep(mut self) {
        self.folder.disable_cleanup(true);
        drop(fs::remove_file(self.path().join(FOLDER_LOCK)));
    }
}

/// Keeps later runs from clearing up a temporary file that holds finished work.
pub fn mark_as_kept(path: &Path) {
    if let Ok(mut permissions) = path.metadata().map(|file| file.permissions()) {
        permissions.set_readonly(true);
        drop(fs::set_permissions(path, permissions));
    }
}

fn remove_on_interrupt(path: &Path) {
    let mut unfinished = locked(&UNFINISHED);
    unfinished.retain(|path| path.exists());
    unfinished.push(path.to_path_buf());
}

pub fn keep_on_interrupt(path: &Path) {
    locked(&UNFINISHED).retain(|other| other != path);
}

fn remove(path: &Path) {
    drop(if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) });
}

/// Removes what killed runs left in a folder, the first time that it is asked.
fn remove_leftovers(folder: &Path) {
    let mut cleared = locked(&CLEARED);
    if cleared.iter().any(|other| other == folder) {
        return;
    }
    cleared.push(folder.into());
    for entry in fs::read_dir(folder).into_iter().flatten().flatten().filter(is_temporary) {
        let path = entry.path();
        let bearer = if path.is_dir() { path.join(FOLDER_LOCK) } else { path.clone() };
        // Some network disks lock only a file that is open for writing.
        let mut options = File::options();
        #[cfg(windows)]
        std::os::windows::fs::OpenOptionsExt::share_mode(&mut options, 0);
        let Ok(file) = options.write(true).open(bearer) else { continue };
        let Ok(metadata) = file.metadata() else { continue };
        let is_old = || metadata.modified().is_ok_and(|time| time.elapsed().is_ok_and(|age| age > ABANDONED));
        let is_abandoned =
            file.try_lock().map_or_else(|error| matches!(error, TryLockError::Error(_)) && is_old(), |()| true);
        if is_abandoned && !metadata.permissions().readonly() {
            remove(&path);
        }
    }
}

fn is_temporary(entry: &fs::DirEntry) -> bool {
    let is_random = |rest: &str| rest.len() == RANDOM_LETTERS && rest.chars().all(|c| c.is_ascii_alphanumeric());
    entry.file_name().to_str().and_then(|name| name.strip_prefix(PREFIX)).is_some_and(is_random)
        && entry.file_type().is_ok_and(|kind| kind.is_file() || kind.is_dir())
}

/// Ends the process from a signal handler's thread, where destructors do not run.
pub fn exit_without_unfinished(status: i32) -> ! {
    let unfinished = locked(&UNFINISHED);
    let _children = super::child::end_all();
    unfinished.iter().for_each(|path| remove(path));
    std::process::exit(status)
}
