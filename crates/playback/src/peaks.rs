//! The outline of a waveform, for drawing it at any scale.

use std::ops::Range;

/// The lowest and the highest sample of every [`Peaks::STEP`] frames, over all channels.
#[derive(Default)]
pub struct Peaks {
    extremes: Vec<[f32; 2]>,
    frames: u64,
}

impl Peaks {
    /// An hour then takes 5 MB.
    pub const STEP: u64 = 256;
    /// The extremes of no samples.
    pub const EMPTY: [f32; 2] = [f32::INFINITY, f32::NEG_INFINITY];

    pub fn widen([low, high]: [f32; 2], samples: &[f32]) -> [f32; 2] {
        samples.iter().fold([low, high], |[low, high], &sample| [low.min(sample), high.max(sample)])
    }

    pub fn push(&mut self, mut samples: &[f32], channels: usize) {
        while !samples.is_empty() {
            let filled = self.frames % Self::STEP;
            let (part, rest) = samples.split_at(samples.len().min((Self::STEP - filled) as usize * channels));
            let begun = self.extremes.pop_if(|_| filled > 0).unwrap_or(Self::EMPTY);
            self.extremes.push(Self::widen(begun, part));
            self.frames += (part.len() / channels) as u64;
            samples = rest;
        }
    }

    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// Of the steps that these frames touch.
    pub fn within(&self, frames: Range<u64>) -> [f32; 2] {
        let end = (frames.end.div_ceil(Self::STEP) as usize).min(self.extremes.len());
        let start = ((frames.start / Self::STEP) as usize).min(end);
        Self::widen(Self::EMPTY, self.extremes[start..end].as_flattened())
    }

    /// The largest size of a sample.
    pub fn largest(&self) -> f32 {
        self.extremes.as_flattened().iter().fold(0.0, |largest, sample| sample.abs().max(largest))
    }
}
