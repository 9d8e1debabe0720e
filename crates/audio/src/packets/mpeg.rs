//! Passes on the whole frames of an MPEG audio stream, and nothing that lies between them.
//!
//! Joined files have tags in their midst, and a picture in a tag is full of what looks like frames.

use std::io::{self, Read};

use crate::id3::id3_bytes;
use crate::metadata::text;
use crate::{big, take};

pub const ID3V1_BYTES: i64 = 128;
/// More than the longest frame and the head of the next.
const WINDOW_BYTES: usize = 8192;

/// The length of the frame that `head` begins (ISO/IEC 11172-3 and 13818-3).
pub fn frame_bytes(head: &[u8]) -> Option<usize> {
    const KILOBITS: [[usize; 14]; 5] = [
        [32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448],
        [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
        [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
        [32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256],
        [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
    ];
    let word = big::<4>(head.get(..4)?, 0) as usize;
    let halvings = [Some(2), None, Some(1), Some(0)][word >> 19 & 3]?;
    let layer = 4 - (word >> 17 & 3);
    if word >> 21 != 0x7ff || layer == 4 {
        return None;
    }
    let table = if halvings == 0 { layer - 1 } else { 2 + layer.min(2) };
    let bit_rate = 1000 * KILOBITS[table].get((word >> 12 & 15).checked_sub(1)?)?;
    let rate = [44_100, 48_000, 32_000].get(word >> 10 & 3)? >> halvings;
    let padding = word >> 9 & 1;
    Some(match layer {
        1 => (12 * bit_rate / rate + padding) * 4,
        3 if halvings > 0 => 72 * bit_rate / rate + padding,
        _ => 144 * bit_rate / rate + padding,
    })
}

pub struct Frames<R> {
    input: R,
    window: Vec<u8>,
    at: usize,
    /// So many bytes from `at` are passed on.
    passing: usize,
    /// Whether a frame ended at `at`, and whether any has been seen.
    in_step: bool,
    begun: bool,
}

impl<R: Read> Frames<R> {
    pub fn new(input: R) -> Self {
        Self { input, window: Vec::new(), at: 0, passing: 0, in_step: false, begun: false }
    }

    fn fill(&mut self) -> io::Result<()> {
        if self.window.len() < self.at + WINDOW_BYTES {
            let beyond = self.at.saturating_sub(self.window.len());
            io::copy(&mut self.input.by_ref().take(beyond as u64), &mut io::sink())?;
            self.window.drain(..self.at - beyond);
            self.window.extend(take(&mut self.input, 2 * WINDOW_BYTES as u64)?);
            self.at = 0;
        }
        Ok(())
    }

    /// Skips or starts to pass on whatever is next.
    fn step(&mut self) {
        let rest = &self.window[self.at..];
        let is_followed = |length: &usize| rest.len() == *length || rest.get(*length..).and_then(frame_bytes).is_some();
        let frame = frame_bytes(rest).filter(|length| self.in_step || is_followed(length));
        match (frame, id3_bytes(rest)) {
            (Some(length), _) => self.passing = length,
            (_, Some(length)) if !self.begun => self.passing = length as usize,
            (_, tag) => self.at += tag.unwrap_or(1) as usize,
        }
        self.in_step = frame.is_some();
        self.begun |= self.in_step;
    }
}

impl<R: Read> Read for Frames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill()?;
        while self.passing == 0 && self.at < self.window.len() {
            self.step();
            self.fill()?;
        }
        let count = (&self.window[self.at..]).take(self.passing as u64).read(buffer)?;
        (self.at, self.passing) = (self.at + count, self.passing - count);
        Ok(count)
    }
}

/// The tags in the last bytes of a file.
pub fn id3v1(tail: &[u8]) -> Vec<(String, String)> {
    let fields = [("TITLE", 3..33), ("ARTIST", 33..63), ("ALBUM", 63..93), ("DATE", 93..97), ("COMMENT", 97..127)];
    let tags =
        fields.into_iter().filter_map(|(name, at)| Some((name.to_string(), text(tail.get(at)?).trim().to_string())));
    tags.filter(|(_, value)| tail.starts_with(b"TAG") && !value.is_empty()).collect()
}
