//! The outline of a plug-in's input. The audio thread writes it, with no lock, and the window reads it.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use dilato_playback::Peaks;

/// About six minutes at 48 kHz.
const STEPS: u64 = 1 << 16;
const KEPT_DROPOUTS: usize = 64;

pub struct Recording {
    /// The bits of each step's lowest and highest sample, in a ring.
    extremes: Box<[[AtomicU32; 2]]>,
    rate: AtomicU32,
    frames: AtomicU64,
    /// The end of the last block that was not silent.
    sounded_until: AtomicU64,
    dropouts: AtomicU64,
    /// The frames at which the latest came, in a ring.
    dropout_frames: [AtomicU64; KEPT_DROPOUTS],
}

impl Default for Recording {
    fn default() -> Self {
        Self {
            extremes: (0..STEPS).map(|_| Default::default()).collect(),
            rate: 48_000.into(),
            frames: 0.into(),
            sounded_until: 0.into(),
            dropouts: 0.into(),
            dropout_frames: std::array::from_fn(|_| 0.into()),
        }
    }
}

impl Recording {
    pub fn restart(&self, rate: u32) {
        self.rate.store(rate, Relaxed);
        [&self.frames, &self.sounded_until, &self.dropouts].iter().for_each(|count| count.store(0, Relaxed));
    }

    /// The samples are interleaved.
    pub fn push(&self, mut samples: &[f32], channels: usize) {
        let mut frames = self.frames();
        while !samples.is_empty() {
            let filled = frames % Peaks::STEP;
            let (part, rest) = samples.split_at(samples.len().min((Peaks::STEP - filled) as usize * channels));
            let step = frames / Peaks::STEP;
            let extremes = Peaks::widen(if filled > 0 { self.step(step) } else { Peaks::EMPTY }, part);
            for (stored, value) in self.extremes[(step % STEPS) as usize].iter().zip(extremes) {
                stored.store(value.to_bits(), Relaxed);
            }
            frames += (part.len() / channels) as u64;
            if extremes != [0.0; 2] {
                self.sounded_until.store(frames, Relaxed);
            }
            samples = rest;
        }
        self.frames.store(frames, Relaxed);
    }

    /// Marks the present if the count has risen.
    pub fn count_dropouts(&self, count: u64) {
        for index in self.dropouts.swap(count, Relaxed)..count {
            self.dropout_frames[index as usize % KEPT_DROPOUTS].store(self.frames(), Relaxed);
        }
    }

    pub fn rate(&self) -> u32 {
        self.rate.load(Relaxed)
    }

    pub fn frames(&self) -> u64 {
        self.frames.load(Relaxed)
    }

    /// The earliest frame that is still known.
    pub fn first(&self) -> u64 {
        self.frames().saturating_sub((STEPS - 1) * Peaks::STEP)
    }

    pub fn sounded_until(&self) -> u64 {
        self.sounded_until.load(Relaxed)
    }

    pub fn dropout_frames(&self) -> impl Iterator<Item = u64> {
        self.dropout_frames.iter().take(self.dropouts.load(Relaxed) as usize).map(|frame| frame.load(Relaxed))
    }

    fn step(&self, step: u64) -> [f32; 2] {
        self.extremes[(step % STEPS) as usize].each_ref().map(|bits| f32::from_bits(bits.load(Relaxed)))
    }

    pub fn within(&self, frames: Range<u64>) -> [f32; 2] {
        let steps = frames.start.max(self.first()) / Peaks::STEP..frames.end.min(self.frames()).div_ceil(Peaks::STEP);
        steps.fold(Peaks::EMPTY, |extremes, step| Peaks::widen(extremes, &self.step(step)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_of_any_length_give_the_same_outline_and_dropouts_keep_their_time() {
        let recording = Recording::default();
        let samples = Vec::from_iter((0..4096).map(|index| index as f32));
        for block in samples.chunks(2 * 100) {
            recording.push(block, 2);
            recording.count_dropouts(u64::from(recording.frames() >= 1000));
        }
        assert_eq!(recording.within(256..768), [512.0, 1535.0]);
        assert_eq!(Vec::from_iter(recording.dropout_frames()), [1000]);
    }
}
