//! A copy of unsaved work, which outlives a crash.
//!
//! Each window holds a lock beside its copy, which the system drops however it ends. A copy whose lock can be taken
//! was left behind.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Result;
use dilato_files as files;

use dilato_recipe::settings::file::{EXTENSION, Saved};

/// A key that is held down changes the work in every frame.
pub const PAUSE: Duration = Duration::from_millis(500);
const LOCK: &str = "lock";
const ORIGIN: &str = "origin";

/// The settings, and the file that they were opened from.
#[derive(Clone, PartialEq)]
pub struct Work {
    pub saved: Saved,
    pub file: Option<PathBuf>,
}

/// The place of one window's copy.
struct Slot {
    /// Without an extension.
    path: PathBuf,
    _lock: File,
}

impl Slot {
    fn take(lock: &Path) -> Option<Self> {
        let file = File::options().write(true).open(lock).ok()?;
        file.try_lock().ok().map(|()| Self { path: lock.with_extension(""), _lock: file })
    }

    fn create(folder: &Path) -> Result<Self> {
        files::create_folder(folder)?;
        let (file, lock) =
            tempfile::Builder::new().prefix("work-").suffix(&format!(".{LOCK}")).tempfile_in(folder)?.keep()?;
        file.lock()?;
        Ok(Self { path: lock.with_extension(""), _lock: file })
    }

    fn read(&self) -> Option<Work> {
        let read = |extension: &str| Saved::read(&self.path.with_extension(extension)).ok();
        Some(Work { saved: read(EXTENSION)?, file: read(ORIGIN).and_then(|origin| origin.sound) })
    }

    fn write(&self, Work { saved, file }: &Work) -> Result<()> {
        // Settings can name any path, so the file's is kept as their sound.
        Saved { sound: file.clone(), ..Saved::default() }.write(&self.path.with_extension(ORIGIN))?;
        saved.write(&self.path.with_extension(EXTENSION))
    }

    fn clear(self) {
        [EXTENSION, ORIGIN, LOCK].into_iter().for_each(|kind| drop(fs::remove_file(self.path.with_extension(kind))));
    }
}

pub struct Recovery {
    folder: PathBuf,
    own: Option<Slot>,
    /// What the copy holds, and since when.
    copied: Option<(Work, Instant)>,
    /// What other windows have left, the latest last.
    left: Vec<(Slot, Work)>,
}

impl Recovery {
    pub fn new(folder: PathBuf) -> Self {
        let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let locks = paths.filter(|path| path.extension().is_some_and(|extension| extension == LOCK));
        let slots = locks.filter_map(|lock| Slot::take(&lock));
        let mut left = Vec::from_iter(slots.filter_map(|slot| slot.read().map(|work| (slot, work))));
        left.sort_by_key(|(slot, _)| {
            slot.path.with_extension(EXTENSION).metadata().and_then(|file| file.modified()).ok()
        });
        Self { folder, own: None, copied: None, left }
    }

    /// The latest work that was left behind.
    pub fn offer(&self) -> Option<&Work> {
        self.left.last().map(|left| &left.1)
    }

    pub fn discard_offer(&mut self) {
        self.left.pop().into_iter().for_each(|(slot, _)| slot.clear());
    }

    /// Makes that work, and its copy, this window's own.
    pub fn take_offer(&mut self) -> Option<Work> {
        let (slot, work) = self.left.pop()?;
        self.own.replace(slot).into_iter().for_each(Slot::clear);
        self.copied = Some((work.clone(), Instant::now()));
        Some(work)
    }

    /// `None` says that nothing is unsaved. Returns false if the copy has to wait, and this must be called again.
    pub fn keep(&mut self, work: Option<Work>) -> Result<bool> {
        match (work, &self.copied) {
            (None, _) => {
                self.copied = None;
                self.own.take().into_iter().for_each(Slot::clear);
            }
            (Some(work), Some((copied, _))) if work == *copied => {}
            (Some(_), Some((_, time))) if time.elapsed() < PAUSE => return Ok(false),
            (Some(work), _) => {
                // A failure is not tried again until the work has changed.
                self.copied = Some((work.clone(), Instant::now()));
                let slot = self.own.take().map_or_else(|| Slot::create(&self.folder), Ok)?;
                self.own.insert(slot).write(&work)?;
            }
        }
        Ok(true)
    }
}
