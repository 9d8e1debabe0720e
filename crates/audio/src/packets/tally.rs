//! Counts the bytes of a FLAC stream's frames. symphonia passes in silence over frames of another rate or
//! channel count, and only a shortfall in what it delivers shows that.

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Result, ensure};
use symphonia::core::checksum::{Crc8Ccitt, Crc16Ansi};
use symphonia::core::io::{MediaSource, Monitor};

use crate::id3::id3_bytes;
use crate::{MAX_METADATA_BYTES, big, take};

/// An input that is given its head again, and that tells how far it has been read.
struct Counted {
    head: Cursor<Vec<u8>>,
    input: Box<dyn MediaSource>,
    count: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (&mut self.head).chain(&mut self.input).read(buffer)?;
        self.count.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

impl Seek for Counted {
    fn seek(&mut self, place: SeekFrom) -> io::Result<u64> {
        self.input.seek(place).inspect(|&position| self.count.store(position, Ordering::Relaxed))
    }
}

impl MediaSource for Counted {
    fn is_seekable(&self) -> bool {
        self.input.is_seekable()
    }

    fn byte_len(&self) -> Option<u64> {
        self.input.byte_len()
    }
}

pub struct Head {
    /// Before 2007, a stream whose blocks vary in length had no flag for that in its frames. symphonia refuses those.
    pub has_old_numbering: bool,
    /// The bytes before the first frame.
    length: u64,
    read: Arc<AtomicU64>,
}

impl Head {
    pub fn frame_bytes_read(&self) -> u64 {
        self.read.load(Ordering::Relaxed).saturating_sub(self.length)
    }
}

/// Also gives the same stream again, from its start.
pub fn read_head(mut input: Box<dyn MediaSource>) -> Result<(Head, Box<dyn MediaSource>)> {
    const FIXED_BLOCK_SYNC: [u8; 2] = [0xff, 0xf8];
    let mut head = take(&mut input, 4)?;
    while head[head.len().saturating_sub(4)..].starts_with(b"ID3") {
        let start = head.len().saturating_sub(4);
        head.extend(take(&mut input, 6)?);
        let Some(length) = id3_bytes(&head[start..]) else { break };
        head.extend(take(&mut input, length - 6)?);
    }
    let stream_info = head.len() + 4;
    loop {
        let block = take(&mut input, 4)?;
        ensure!((head.len() as u64) < 4 * MAX_METADATA_BYTES, "the file is damaged: its metadata has an absurd size");
        head.extend(&block);
        head.extend(take(&mut input, big::<3>(&block, 1))?);
        if block.len() < 4 || block[0] & 0x80 != 0 {
            break;
        }
    }
    let length = head.len() as u64;
    let [shortest_block, longest_block] = [0, 2].map(|at| big::<2>(&head, stream_info + at));
    head.extend(take(&mut input, 2)?);
    let has_old_numbering = shortest_block != longest_block && head.ends_with(&FIXED_BLOCK_SYNC);
    if input.is_seekable() {
        input.rewind()?;
        head.clear();
    }
    let read = Arc::new(AtomicU64::new(0));
    let counted = Counted { head: Cursor::new(head), input, count: Arc::clone(&read) };
    Ok((Head { has_old_numbering, length, read }, Box::new(counted)))
}

/// Whether a packet is several frames. symphonia leaves those that it does not accept on the end of the last one.
pub fn holds_more_frames(packet: &[u8]) -> bool {
    // A frame ends with its checksum, so the checksum of the whole of it is zero.
    let mut checksum = Crc16Ansi::new(0);
    let mut summed = 0;
    (1..packet.len()).filter(|&at| packet[at] == 0xff && matches!(packet.get(at + 1), Some(0xf8 | 0xf9))).any(|at| {
        checksum.process_buf_bytes(&packet[std::mem::replace(&mut summed, at)..at]);
        checksum.crc() == 0 && starts_with_frame_header(&packet[at..])
    })
}

/// Without this, one file of 100 MB in twenty would seem to have such a packet by chance.
fn starts_with_frame_header(bytes: &[u8]) -> bool {
    let [_, _, codes, _, number, ..] = *bytes else { return false };
    let size_bytes = match codes >> 4 {
        6 => 1,
        7 => 2,
        _ => 0,
    };
    let rate_bytes = match codes & 15 {
        12 => 1,
        13 | 14 => 2,
        _ => 0,
    };
    let length = 4 + number.leading_ones().max(1) as usize + size_bytes + rate_bytes + 1;
    // A header, too, ends with its own checksum.
    let mut checksum = Crc8Ccitt::new(0);
    bytes.get(..length).is_some_and(|header| {
        checksum.process_buf_bytes(header);
        checksum.crc() == 0
    })
}
