//! What a Hann window makes of a power spectrum: a blur, and leakage into bins further off.

use crate::dsp::vector::{vectorised, weighted_sum};

pub struct WindowBlur {
    /// The bins after each halving of their number.
    coarser: Vec<Vec<f32>>,
    padded: Vec<f32>,
    taps: Vec<(usize, f32)>,
    seen: Vec<f32>,
}

impl WindowBlur {
    const LEAKAGE_BINS: usize = 8;

    /// From a spectrum of `bins` to one of a window that is shorter by a power of two.
    pub fn new(bins: usize, window_bins: usize) -> Self {
        let counts = std::iter::successors(Some(bins), |count| Some(count / 2 + 1)).skip(1);
        let coarser: Vec<_> = counts.take_while(|&count| count >= window_bins).map(|count| vec![0.0; count]).collect();
        // The share that goes to each neighbour. Halving has done the other half of the main lobe's blur.
        let nearest = if coarser.is_empty() { 1.0 / 6.0 } else { 1.0 / 12.0 };
        let share = |bins: usize| match bins {
            0 => 1.0 - 2.0 * nearest,
            1 => nearest,
            // The mean height of the side lobes.
            _ => 0.034 / ((bins * (bins * bins - 1)) as f32).powi(2),
        };
        let taps = (0..=2 * Self::LEAKAGE_BINS).map(|start| (start, share(start.abs_diff(Self::LEAKAGE_BINS))));
        Self { coarser, padded: Vec::new(), taps: taps.collect(), seen: vec![0.0; window_bins] }
    }

    pub fn apply(&mut self, spectrum: &[f32]) -> &[f32] {
        let mut powers = spectrum;
        for coarser in &mut self.coarser {
            halve(powers, coarser);
            powers = coarser;
        }
        let reach = Self::LEAKAGE_BINS;
        let last = powers.len() - 1;
        self.padded.clear();
        self.padded.extend(powers[1..=reach].iter().rev());
        self.padded.extend_from_slice(powers);
        self.padded.extend(powers[last - reach..last].iter().rev());
        weighted_sum(&mut self.seen, &self.padded, &self.taps);
        &self.seen
    }
}

/// Every second bin, with half of each neighbour.
fn halve(powers: &[f32], halved: &mut [f32]) {
    let last = powers.len() - 1;
    let pairs = powers.as_chunks::<2>().0;
    vectorised(
        #[inline(always)]
        || {
            for ((out, before), pair) in halved[1..].iter_mut().zip(pairs).zip(&pairs[1..]) {
                *out = 0.5 * pair[0] + 0.25 * (before[1] + pair[1]);
            }
        },
    );
    (halved[0], halved[last / 2]) = (0.5 * (powers[0] + powers[1]), 0.5 * (powers[last] + powers[last - 1]));
}
