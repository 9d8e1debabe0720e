//! Envelope matching: the correlation of the two signals' signs (sections 4.6 and 4.7).
//!
//! The paper walks the zero crossings to evaluate equation 29. Counting bits gives the same function.

use super::{Overlap, Synchronise, best};
use crate::dsp::Rate;

/// Crossings that are closer than `min_run` cancel. The best `candidates` are compared again, at every `stride`th sample.
pub struct EnvelopeMatching {
    min_run: usize,
    candidates: usize,
    stride: usize,
}

impl EnvelopeMatching {
    pub const PLAIN: Self = Self { min_run: 0, candidates: 1, stride: 1 };

    /// The settings of the paper's Table 2, which are for 16 kHz.
    pub fn modified(rate: Rate) -> Self {
        let scaled = |samples: f64| (samples * rate.hz() / 16_000.0).round() as usize;
        Self { min_run: scaled(6.0), candidates: 20, stride: scaled(5.0) }
    }

    /// A bit for each negative sample, and a spare word.
    fn signs(&self, samples: &[f32]) -> Vec<u64> {
        let mut words = vec![0u64; samples.len() / 64 + 2];
        let mut start = 0;
        let mut negative = samples[0] < 0.0;
        for run in samples.chunk_by(|a, b| (*a < 0.0) == (*b < 0.0)) {
            if run.len() >= self.min_run {
                negative = run[0] < 0.0;
            }
            (start..start + run.len()).for_each(|n| words[n / 64] |= u64::from(negative) << (n % 64));
            start += run.len();
        }
        words
    }

    /// Equation 32.
    fn decimated_correlation(&self, tail: &[f32], head: &[f32]) -> f32 {
        let pairs = tail.iter().zip(head).step_by(self.stride);
        let [cross, a, b] = pairs.fold([0.0; 3], |sums, (a, b)| [sums[0] + a * b, sums[1] + a * a, sums[2] + b * b]);
        cross / (f32::sqrt(a) * f32::sqrt(b) + f32::MIN_POSITIVE)
    }
}

impl Synchronise for EnvelopeMatching {
    fn offset(&mut self, overlap: &Overlap) -> usize {
        let (tail, head) = overlap.loudest();
        let (tail_signs, head_signs) = (self.signs(tail), self.signs(head));
        let disagreement = |offset: usize| {
            let length = overlap.length(offset);
            let words = tail_signs[offset / 64..].windows(2).zip(&head_signs).zip((1..=length).rev().step_by(64));
            let differing = words.map(|((pair, head), left)| {
                let shifted = ((u128::from(pair[1]) << 64 | u128::from(pair[0])) >> (offset % 64)) as u64;
                ((shifted ^ head) << 64usize.saturating_sub(left)).count_ones()
            });
            (differing.sum::<u32>() as f32 / length as f32, offset)
        };
        let mut ranked: Vec<(f32, usize)> = (0..=overlap.last_offset).map(disagreement).collect();
        let kept = self.candidates.min(ranked.len());
        ranked.select_nth_unstable_by(kept - 1, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        match &ranked[..kept] {
            [only] => only.1,
            several => several[best(several.iter().map(|&(_, k)| self.decimated_correlation(&tail[k..], head)))].1,
        }
    }
}
