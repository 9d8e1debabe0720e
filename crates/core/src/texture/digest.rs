//! What an endless texture or a room tone keeps of its source: all of a short one, and evenly spread excerpts of a long
//! one.

use crate::dsp::{Rate, quarter_sine};

const EXCERPT_SECONDS: usize = 8;
const FADE_MS: f64 = 250.0;

pub struct Digest {
    rate: Rate,
    channels: usize,
    max_excerpts: usize,
    /// Interleaved. Number `n` is the `n * stride`th of the source.
    excerpts: Vec<Vec<f32>>,
    stride: usize,
    samples_seen: usize,
}

impl Digest {
    pub fn new(rate: Rate, channels: usize, max_excerpts: usize) -> Self {
        Self { rate, channels, max_excerpts, excerpts: Vec::new(), stride: 1, samples_seen: 0 }
    }

    pub fn push(&mut self, mut samples: &[f32]) {
        let size = EXCERPT_SECONDS * self.rate.0 as usize * self.channels;
        while !samples.is_empty() {
            let (number, filled) = (self.samples_seen / size, self.samples_seen % size);
            let (fitting, later) = samples.split_at(samples.len().min(size - filled));
            if number == self.max_excerpts * self.stride {
                self.excerpts = std::mem::take(&mut self.excerpts).into_iter().step_by(2).collect();
                self.stride *= 2;
            }
            if number % self.stride == 0 {
                self.excerpts.resize_with(number / self.stride + 1, Vec::new);
                self.excerpts[number / self.stride].extend_from_slice(fitting);
            }
            (samples, self.samples_seen) = (later, self.samples_seen + fitting.len());
        }
    }

    /// The excerpts as one sound.
    pub fn finish(self) -> Vec<f32> {
        let fade = if self.stride == 1 { 0 } else { self.rate.samples(FADE_MS) as usize * self.channels };
        let mut whole: Vec<f32> = Vec::new();
        for excerpt in self.excerpts {
            let overlap = fade.min(whole.len()).min(excerpt.len());
            let start = whole.len() - overlap;
            let frames = (overlap / self.channels) as f32;
            for (index, (old, new)) in whole[start..].iter_mut().zip(&excerpt).enumerate() {
                let frame = (index / self.channels) as f32;
                *old = *old * quarter_sine(frames - frame, frames) + new * quarter_sine(frame, frames);
            }
            whole.extend_from_slice(&excerpt[overlap..]);
        }
        whole
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_source_is_kept_and_a_long_one_is_sampled_to_its_end() {
        let digest = |seconds: usize| {
            let mut digest = Digest::new(Rate(100), 1, 16);
            let clock: Vec<f32> = (0..100 * seconds).map(|n| n as f32 / 100.0).collect();
            clock.chunks(333).for_each(|block| digest.push(block));
            (digest.finish(), clock)
        };
        let (kept, clock) = digest(128);
        assert_eq!(kept, clock);
        let (kept, _) = digest(1000);
        assert_eq!(kept.len(), 16 * 800 - 15 * 25);
        assert_eq!([kept[0], kept[900], kept[kept.len() - 1]], [0.0, 65.25, 967.99]);
    }
}
