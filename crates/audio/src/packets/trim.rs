//! Drops what an encoder added before and after the sound.

use std::ops::Range;

pub struct Trim {
    /// The decoded frames that are sound.
    kept: Range<u64>,
    /// If more than this follows them, their end was misstated, as in two MP3 files that were joined.
    most_padding: u64,
    frames: u64,
    held: Vec<f32>,
}

impl Trim {
    pub fn new(kept: Range<u64>, most_padding: u64) -> Self {
        Self { kept, most_padding, frames: 0, held: Vec::new() }
    }

    /// All that were decoded.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    pub fn pass(&mut self, decoded: &[f32], channels: usize, out: &mut Vec<f32>) {
        let first = self.frames;
        self.frames += (decoded.len() / channels) as u64;
        let index = |frame: u64| (frame.clamp(first, self.frames) - first) as usize * channels;
        let (start, end) = (index(self.kept.start), index(self.kept.end.max(self.kept.start)));
        out.extend_from_slice(&decoded[start..end]);
        if self.most_padding < u64::MAX {
            self.held.extend_from_slice(&decoded[end..]);
        }
        if (self.held.len() / channels) as u64 > self.most_padding {
            out.append(&mut self.held);
            self.kept.end = u64::MAX;
        }
    }
}
