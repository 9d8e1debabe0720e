//! Counts the bytes of a FLAC stream's frames. symphonia passes in silence over frames of another rate or
//! channel count, and only a shortfall in what it delivers shows that.

use std::io::{self, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Result, ensure};
use symphonia::core::checksum::Crc16Ansi;
use symphonia::core::io::Monitor;

use crate::id3::id3_bytes;
use crate::{MAX_METADATA_BYTES, big, take};

struct Counted<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| _ = self.1.fetch_add(count as u64, Ordering::Relaxed))
    }
}

/// The same stream, and the count of the bytes after its metadata that have been read from it.
pub fn counted<R: Read>(mut input: R) -> Result<(impl Read + use<R>, Arc<AtomicU64>)> {
    let mut head = take(&mut input, 4)?;
    while head[head.len().saturating_sub(4)..].starts_with(b"ID3") {
        let start = head.len().saturating_sub(4);
        head.extend(take(&mut input, 6)?);
        let Some(length) = id3_bytes(&head[start..]) else { break };
        head.extend(take(&mut input, length - 6)?);
    }
    loop {
        let block = take(&mut input, 4)?;
        ensure!((head.len() as u64) < 4 * MAX_METADATA_BYTES, "the file is damaged: its metadata has an absurd size");
        head.extend(&block);
        head.extend(take(&mut input, big::<3>(&block, 1))?);
        if block.len() < 4 || block[0] & 0x80 != 0 {
            let count = Arc::new(AtomicU64::new(0));
            return Ok((Cursor::new(head).chain(Counted(input, Arc::clone(&count))), count));
        }
    }
}

/// Whether a packet is several frames. symphonia leaves those that it does not accept on the end of the last one.
pub fn holds_more_frames(packet: &[u8]) -> bool {
    // A frame ends with its checksum, so the checksum of the whole of it is zero.
    let mut checksum = Crc16Ansi::new(0);
    let mut summed = 0;
    (1..packet.len()).filter(|&at| packet[at] == 0xff && matches!(packet.get(at + 1), Some(0xf8 | 0xf9))).any(|at| {
        checksum.process_buf_bytes(&packet[std::mem::replace(&mut summed, at)..at]);
        checksum.crc() == 0
    })
}
