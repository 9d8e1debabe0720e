//! Drops what an encoder added before and after the sound.

use std::ops::Range;

pub struct Trim {
    /// The decoded frames that are sound.
    kept: Range<u64>,
    /// If more than this follows them, their end was misstated, as in two MP3 files that were joined.
    most_padding: u64,
    frames: u64,
    held: Vec<f32>,
    /// So many frames at the very end are padding, wherever that end is. They wait in `last`.
    pub end_padding: usize,
    last: Vec<f32>,
}

impl Trim {
    pub fn new(kept: Range<u64>, most_padding: u64) -> Self {
        Self { kept, most_padding, frames: 0, held: Vec::new(), end_padding: 0, last: Vec::new() }
    }

    /// All that were decoded.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// The decoder has moved to one frame, and the sound is wanted from another.
    pub fn jump(&mut self, decoded: u64, wanted: u64) {
        (self.frames, self.kept.start) = (decoded, wanted);
    }

    pub fn pass(&mut self, decoded: &[f32], channels: usize, out: &mut Vec<f32>) {
        let mut last = std::mem::take(&mut self.last);
        self.pass_kept(decoded, channels, &mut last);
        out.extend(last.drain(..last.len().saturating_sub(self.end_padding * channels)));
        self.last = last;
    }

    fn pass_kept(&mut self, decoded: &[f32], channels: usize, out: &mut Vec<f32>) {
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
