//! The list of our own outputs in a folder, which is kept where they lie among the inputs.
//!
//! It is a hidden text file with a line for each output: its size, its checksum and its name. A file that has been
//! edited or renamed since matches no line, and so counts as a recording.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, Write};
use std::path::{Path, PathBuf};

use super::folder_of;
use super::identity::resolved;

const NAME: &str = ".dilato-outputs";
const HEADER: &str = "dilato outputs, version 1";

/// It reads through the handle that it is given, since on Windows a locked file allows no other.
fn line(mut content: &File, name: &OsStr) -> io::Result<String> {
    content.rewind()?;
    let mut reader = BufReader::with_capacity(1 << 20, content);
    let mut checksum = crc32fast::Hasher::new();
    let size = reader.get_ref().metadata()?.len();
    while let bytes @ [_, ..] = reader.fill_buf()? {
        checksum.update(bytes);
        let length = bytes.len();
        reader.consume(length);
    }
    Ok(format!("{size} {:08x} {}", checksum.finalize(), name.as_encoded_bytes().escape_ascii()))
}

/// Lines are only ever added, so the file that is being replaced stays known if the run ends first.
pub fn add(content: &File, destination: &Path) -> io::Result<()> {
    let line = line(content, destination.file_name().unwrap_or_default())?;
    let mut ledger = File::options().append(true).create(true).open(folder_of(destination).join(NAME))?;
    let header = if ledger.metadata()?.len() == 0 { format!("{HEADER}\n") } else { String::new() };
    ledger.write_all(format!("{header}{line}\n").as_bytes())
}

/// Reads each folder's list once.
#[derive(Default)]
pub struct Reader(HashMap<PathBuf, HashSet<String>>);

impl Reader {
    pub fn is_own_output(&mut self, path: &Path) -> bool {
        let path = resolved(path);
        let lines = self.0.entry(folder_of(&path).into()).or_insert_with_key(|folder| {
            super::read_text(&folder.join(NAME)).unwrap_or_default().lines().map(String::from).collect()
        });
        lines.contains(HEADER)
            && File::open(&path)
                .and_then(|file| line(&file, path.file_name().unwrap_or_default()))
                .is_ok_and(|line| lines.contains(&line))
    }
}
