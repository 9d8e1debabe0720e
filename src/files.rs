//! Files that appear whole or not at all, and text as people save it.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, bail, ensure};
use tempfile::NamedTempFile;

const TEMPORARY_PREFIX: &str = ".dilato-";
const MAX_TEXT_BYTES: u64 = 64 << 20;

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
        let destination = destination.canonicalize().unwrap_or_else(|_| destination.to_path_buf());
        let mut unfinished = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
        let open = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
        let file = tempfile::Builder::new().prefix(TEMPORARY_PREFIX).make_in(folder_of(&destination), open);
        let file = file.map_err(|error| std::io::Error::from(error.kind())).context("cannot write there");
        let file = file.with_context(name)?;
        if let Ok(old) = fs::metadata(&destination) {
            file.as_file().set_permissions(old.permissions()).with_context(name)?;
        }
        unfinished.retain(|path| path.exists());
        unfinished.push(file.path().to_path_buf());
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

/// Ends the process from a signal handler's thread, where destructors do not run.
pub fn exit_without_unfinished(status: i32) -> ! {
    let unfinished = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
    unfinished.iter().for_each(|path| drop(fs::remove_file(path)));
    std::process::exit(status)
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    let pending = Pending::create(path)?;
    pending.file().write_all(bytes.as_ref()).with_context(|| path.display().to_string())?;
    pending.commit()
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    let name = || path.display().to_string();
    ensure!(fs::metadata(path).with_context(name)?.is_file(), "{}: not a plain file", name());
    fs::read(path).with_context(name)
}

pub fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).with_context(|| format!("{}: cannot make this folder", path.display()))
}

pub fn read_text(path: &Path) -> Result<String> {
    let read = || {
        let mut bytes = Vec::new();
        File::open(path)?.take(MAX_TEXT_BYTES).read_to_end(&mut bytes)?;
        ensure!((bytes.len() as u64) < MAX_TEXT_BYTES, "too large for a text file");
        decode_text(&bytes)
    };
    read().with_context(|| path.display().to_string())
}

/// UTF-8 or UTF-16, with or without a byte-order mark, and with any line ends. Stray bytes of a legacy
/// code page become U+FFFD, which is harmless in comments and shows up anywhere else.
pub fn decode_text(bytes: &[u8]) -> Result<String> {
    let wide = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().map(|pair| unit(*pair)).collect::<Vec<_>>())
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => wide(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    if text.contains('\0') {
        bail!("not a text file");
    }
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n"))
}
