//! The list of our own outputs in a folder, for those formats that have no field for a [mark](super::mark).
//!
//! It is a hidden text file with a line for each output: its size, its checksum and its name. A file that has been
//! edited or renamed since matches no line.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::identity::resolved;
use super::{folder_of, mark};

const NAME: &str = ".dilato-outputs";
const HEADER: &str = "dilato outputs, version 1";

pub fn has_ledger(folder: &Path) -> bool {
    folder.join(NAME).exists()
}

fn line(content: &File, path: &Path) -> io::Result<String> {
    let (size, name) = (content.metadata()?.len(), path.file_name().unwrap_or_default());
    let checksum = mark::checksum(content, std::slice::from_ref(&(0..size)))?;
    Ok(format!("{size} {checksum:08x} {}", name.as_encoded_bytes().escape_ascii()))
}

/// Reads each folder's list once.
#[derive(Default)]
pub struct Ledgers(HashMap<PathBuf, HashSet<String>>);

impl Ledgers {
    fn lines(&mut self, folder: &Path) -> &mut HashSet<String> {
        self.0.entry(folder.into()).or_insert_with_key(|folder| {
            super::read_text(&folder.join(NAME)).unwrap_or_default().lines().map(String::from).collect()
        })
    }

    /// Lines are only ever added, so the file that is being replaced stays known if the run ends first.
    pub fn add(&mut self, content: &File, destination: &Path) -> io::Result<()> {
        let path = resolved(destination);
        let (line, lines) = (line(content, &path)?, self.lines(folder_of(&path)));
        let new = [HEADER.into(), line].into_iter().filter(|line| lines.insert(line.clone()));
        let text: String = new.map(|line| line + "\n").collect();
        File::options().append(true).create(true).open(folder_of(&path).join(NAME))?.write_all(text.as_bytes())
    }

    pub fn lists(&mut self, content: &File, path: &Path) -> bool {
        let path = resolved(path);
        let lines = self.lines(folder_of(&path));
        lines.contains(HEADER) && line(content, &path).is_ok_and(|line| lines.contains(&line))
    }
}
