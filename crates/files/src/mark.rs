//! The mark by which an output is known as ours and as unchanged: a checksum, in a field of the file's own format.
//!
//! A writer puts `BLANK` near the file's start or at its end. Committing the file fills in the digits, which are the
//! CRC-32 of all of its other bytes.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;

pub const BLANK: &str = "dilato-checksum-00000000";
const DIGITS: usize = 8;
/// A mark lies within so many bytes of the start, unless it ends the file.
const HEAD_BYTES: u64 = 1 << 16;

const PNG_SIGNATURE: &[u8] = b"\x89PNG";
/// The signature and the header's chunk.
const PNG_HEAD_BYTES: usize = 33;
const PNG_FIELD: &[u8] = b"tEXtSoftware\0";

/// The same picture with a blank mark.
pub fn added_to_png(mut png: Vec<u8>) -> Vec<u8> {
    let length = (PNG_FIELD.len() - 4 + BLANK.len()) as u32;
    let chunk = [&length.to_be_bytes(), PNG_FIELD, BLANK.as_bytes(), &png_checksum(BLANK)].concat();
    png.splice(PNG_HEAD_BYTES..PNG_HEAD_BYTES, chunk);
    png
}

fn png_checksum(mark: &str) -> [u8; 4] {
    crc32fast::hash(&[PNG_FIELD, mark.as_bytes()].concat()).to_be_bytes()
}

fn name() -> &'static str {
    &BLANK[..BLANK.len() - DIGITS]
}

pub struct Mark {
    /// The bytes that depend on the checksum: its digits, and in a PNG the chunk's own checksum after them.
    place: Range<u64>,
    is_in_png: bool,
}

impl Mark {
    pub fn find(file: &File) -> io::Result<Option<Self>> {
        let head = read(file, 0..HEAD_BYTES)?;
        let length = file.metadata()?.len();
        let tail_start = length.saturating_sub(BLANK.len() as u64);
        let within = |bytes: &[u8]| bytes.windows(BLANK.len()).position(|here| here.starts_with(name().as_bytes()));
        let start = match within(&head) {
            Some(start) => Some(start as u64),
            None => within(&read(file, tail_start..length)?).map(|_| tail_start),
        };
        let is_in_png = head.starts_with(PNG_SIGNATURE);
        let place = |start: u64| start + name().len() as u64..start + BLANK.len() as u64 + 4 * u64::from(is_in_png);
        Ok(start.map(|start| Self { place: place(start), is_in_png }))
    }

    pub fn fill_in(&self, mut file: &File) -> io::Result<()> {
        let bytes = self.right_bytes(file)?;
        file.seek(SeekFrom::Start(self.place.start))?;
        file.write_all(&bytes)
    }

    pub fn is_right(&self, file: &File) -> io::Result<bool> {
        Ok(read(file, self.place.clone())? == self.right_bytes(file)?)
    }

    fn right_bytes(&self, file: &File) -> io::Result<Vec<u8>> {
        let digits = format!("{:08x}", checksum(file, &[0..self.place.start, self.place.end..u64::MAX])?);
        let of_chunk = self.is_in_png.then(|| png_checksum(&[name(), &digits].concat()));
        Ok(digits.bytes().chain(of_chunk.into_iter().flatten()).collect())
    }
}

fn read(mut file: &File, range: Range<u64>) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(range.start))?;
    file.take(range.end - range.start).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// It reads through the handle that it is given, since on Windows a locked file allows no other.
pub fn checksum(mut file: &File, parts: &[Range<u64>]) -> io::Result<u32> {
    let mut checksum = crc32fast::Hasher::new();
    for part in parts {
        file.seek(SeekFrom::Start(part.start))?;
        let mut reader = BufReader::with_capacity(1 << 18, file.take(part.end - part.start));
        while let bytes @ [_, ..] = reader.fill_buf()? {
            checksum.update(bytes);
            let length = bytes.len();
            reader.consume(length);
        }
    }
    Ok(checksum.finalize())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_marked(bytes: &[u8]) -> bool {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(bytes).unwrap();
        Mark::find(&file).unwrap().is_some_and(|mark| mark.is_right(&file).unwrap())
    }

    #[test]
    fn any_byte_that_is_changed_added_or_taken_away_breaks_the_mark() {
        let long = "x".repeat(HEAD_BYTES as usize);
        let png = added_to_png([PNG_SIGNATURE, &[7; 60]].concat());
        for content in [format!("head {BLANK} body").into_bytes(), format!("{long}{BLANK}").into_bytes(), png] {
            let mut file = tempfile::tempfile().unwrap();
            file.write_all(&content).unwrap();
            Mark::find(&file).unwrap().unwrap().fill_in(&file).unwrap();
            let marked = read(&file, 0..u64::MAX).unwrap();
            assert!(is_marked(&marked) && !is_marked(&content));
            assert!(!is_marked(&[&marked[..], &[0]].concat()) && !is_marked(&marked[..marked.len() - 1]));
            for index in (0..marked.len()).filter(|&index| index < 100 || index + 100 > marked.len()) {
                let mut changed = marked.clone();
                changed[index] ^= 1;
                assert!(!is_marked(&changed), "{index}");
            }
        }
    }
}
