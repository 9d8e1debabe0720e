//! What symphonia leaves out of a Matroska or WebM file: its title, which track is the default, and the padding at a
//! track's end.

use std::collections::{BTreeMap, VecDeque};
use std::io::{Read, Seek, SeekFrom};

use crate::metadata::text;
use crate::{MAX_METADATA_BYTES, take};

const SEGMENT: u64 = 0x1853_8067;
const INFO: u64 = 0x1549_a966;
const TITLE: u64 = 0x7ba9;
const TRACKS: u64 = 0x1654_ae6b;
const TRACK_ENTRY: u64 = 0xae;
const TRACK_NUMBER: u64 = 0xd7;
const FLAG_DEFAULT: u64 = 0x88;
const CLUSTER: u64 = 0x1f43_b675;
const BLOCK_GROUP: u64 = 0xa0;
const BLOCK: u64 = 0xa1;
const SIMPLE_BLOCK: u64 = 0xa3;
const DISCARD_PADDING: u64 = 0x75a2;
/// A sound's last block is looked for in so many clusters, since its picture may go on a little longer.
const LAST_CLUSTERS: usize = 4;

/// Tracks go by their numbers.
#[derive(Debug, Default, PartialEq)]
pub struct Extras {
    pub title: Option<String>,
    /// Those whose default flag is off. Without one, a track is a default.
    pub not_default: Vec<u64>,
    /// The nanoseconds at the end of each track's last block that are not sound.
    pub end_padding: BTreeMap<u64, u64>,
}

/// A damaged file gives what can be made of it.
pub fn read(file: &mut (impl Read + Seek)) -> Extras {
    let mut extras = Extras::default();
    let (mut entry, mut clusters) = ((0, true), VecDeque::new());
    walk(file, 0, &[SEGMENT, INFO, TRACKS, TRACK_ENTRY], |file, id, size, start| {
        if matches!(id, TRACK_ENTRY | CLUSTER) && !std::mem::replace(&mut entry.1, true) {
            extras.not_default.push(entry.0);
        }
        match id {
            TITLE => extras.title = Some(text(&take(file, size?.min(MAX_METADATA_BYTES)).ok()?)),
            TRACK_NUMBER => entry.0 = unsigned(file, size?)?,
            FLAG_DEFAULT => entry.1 = size? == 0 || unsigned(file, size?)? != 0,
            CLUSTER => {
                clusters.drain(..clusters.len().saturating_sub(LAST_CLUSTERS - 1));
                clusters.push_back(start);
            }
            _ => {}
        }
        Some(())
    });
    let Some(&start) = clusters.front() else { return extras };
    let mut track = 0;
    walk(file, start, &[CLUSTER, BLOCK_GROUP], |file, id, size, _| {
        match id {
            BLOCK | SIMPLE_BLOCK => {
                track = number(file).map(|(value, bytes)| without_marker(value, bytes))?;
                extras.end_padding.remove(&track);
            }
            // A negative one, whose first bit is set, is for the block's start.
            DISCARD_PADDING => {
                let padding = unsigned(file, size?)?;
                extras.end_padding.extend((padding > 0 && padding >> (8 * size? - 1) == 0).then_some((track, padding)));
            }
            _ => {}
        }
        Some(())
    });
    extras
}

/// Shows `visit` each element's id, size and start, with the file at its content. It enters those in `entered`, and any
/// of unknown size, as a recorder writes them. It ends where the file does, or where that or `visit` fails.
fn walk<F: Read + Seek>(
    file: &mut F,
    mut position: u64,
    entered: &[u64],
    mut visit: impl FnMut(&mut F, u64, Option<u64>, u64) -> Option<()>,
) -> Option<()> {
    loop {
        file.seek(SeekFrom::Start(position)).ok()?;
        let ((id, id_bytes), (size, size_bytes)) = (number(file)?, number(file)?);
        let size = Some(without_marker(size, size_bytes)).filter(|&size| size != without_marker(u64::MAX, size_bytes));
        visit(file, id, size, position)?;
        let skipped = size.filter(|_| !entered.contains(&id)).unwrap_or(0);
        position = position.checked_add(u64::from(id_bytes + size_bytes) + skipped)?;
    }
}

/// One whose leading zeros count its further bytes, and how many it has in all.
fn number(file: &mut impl Read) -> Option<(u64, u32)> {
    let first = unsigned(file, 1).filter(|&first| first != 0)?;
    let further = (first as u8).leading_zeros();
    Some((first << (8 * further) | unsigned(file, further.into())?, further + 1))
}

fn without_marker(value: u64, bytes: u32) -> u64 {
    value & ((1 << (7 * bytes)) - 1)
}

fn unsigned(file: &mut impl Read, size: u64) -> Option<u64> {
    let bytes = take(file, size.min(8)).ok().filter(|bytes| bytes.len() as u64 == size)?;
    Some(bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte)))
}
