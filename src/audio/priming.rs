//! The encoder's delay in an MP4 file, which symphonia reads past.

use std::io::{Read, Seek, SeekFrom};

const MAX_INDEX_BYTES: u64 = 16 << 20;

/// The seconds that the sound track's edit list skips.
pub fn skipped_seconds(file: &mut (impl Read + Seek)) -> Option<f64> {
    let index = read_index(file)?;
    let is_sound =
        |track: &&[u8]| child(track, &[b"mdia", b"hdlr"]).and_then(|handler| handler.get(8..12)) == Some(b"soun");
    let track = boxes(&index, b"trak").find(is_sound)?;
    let (header, edits) = (child(track, &[b"mdia", b"mdhd"])?, child(track, &[b"edts", b"elst"])?);
    // Version 1 of a box has times of 64 bits.
    let [header_width, width] = [header, edits].map(|body| if body.first() == Some(&1) { 8 } else { 4 });
    let scale = number(header.get(4 + 2 * header_width..)?.get(..4)?);
    // An edit that starts at -1 is a pause, and the sound's own edit follows it.
    let start =
        edits.get(8..)?.chunks_exact(2 * width + 4).map(|edit| &edit[width..2 * width]).find(|time| time[0] < 0x80)?;
    (scale > 0).then(|| number(start) as f64 / scale as f64)
}

/// The frames to skip and to keep, from the `iTunSMPB` tag that Apple's encoders write in place of an edit list.
pub fn from_tag(value: &str) -> Option<(u64, u64)> {
    let field = |index: usize| u64::from_str_radix(value.split_whitespace().nth(index)?, 16).ok();
    field(1).zip(field(3).filter(|&frames| frames > 0))
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// The body of the `moov` box, which may come after the sound.
fn read_index(file: &mut (impl Read + Seek)) -> Option<Vec<u8>> {
    let (mut position, mut head, mut index) = (0, [0; 16], Vec::new());
    loop {
        file.seek(SeekFrom::Start(position)).and_then(|_| file.read_exact(&mut head)).ok()?;
        let size =
            Some(number(if number(&head[..4]) == 1 { &head[8..] } else { &head[..4] })).filter(|&size| size >= 8)?;
        match &head[4..8] {
            b"moov" => {
                file.seek(SeekFrom::Current(-8)).ok()?;
                return file.take((size - 8).min(MAX_INDEX_BYTES)).read_to_end(&mut index).ok().map(|_| index);
            }
            name if position == 0 && name != b"ftyp" => return None,
            _ => position = position.checked_add(size)?,
        }
    }
}

fn boxes<'a>(mut bytes: &'a [u8], name: &[u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    let all = std::iter::from_fn(move || {
        let (own, rest) = bytes.split_at_checked(number(bytes.get(..4)?) as usize)?;
        bytes = rest;
        own.split_at_checked(8)
    });
    all.filter(move |(head, _)| head[4..] == *name).map(|(_, body)| body)
}

fn child<'a>(parent: &'a [u8], path: &[&[u8; 4]]) -> Option<&'a [u8]> {
    path.iter().try_fold(parent, |parent, name| boxes(parent, name).next())
}

#[cfg(test)]
mod tests {
    #[test]
    fn apples_tag_gives_the_delay_and_the_length() {
        assert_eq!(super::from_tag(" 00000000 00000840 000001CA 00000000003F31F6 00000000"), Some((2112, 0x3f_31f6)));
    }
}
