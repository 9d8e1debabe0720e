//! What a Hann window makes of a power spectrum: a blur, and leakage into bins further off.

use crate::dsp::vector::vectorised;

pub struct WindowBlur {
    /// The bins after each halving of their number.
    coarser: Vec<Vec<f32>>,
    padded: Vec<f32>,
    seen: Vec<f32>,
}

impl WindowBlur {
    const LEAKAGE_BINS: usize = 8;

    /// From a spectrum of `bins` to one of a window that is shorter by a power of two.
    pub fn new(bins: usize, window_bins: usize) -> Self {
        let counts = std::iter::successors(Some(bins), |count| Some(count / 2 + 1)).skip(1);
        let coarser = counts.take_while(|&count| count >= window_bins).map(|count| vec![0.0; count]).collect();
        Self { coarser, padded: Vec::new(), seen: vec![0.0; window_bins] }
    }

    pub fn apply(&mut self, spectrum: &[f32]) -> &[f32] {
        // The share that goes to each neighbour. Halving has done the other half of the main lobe's blur.
        let nearest = if self.coarser.is_empty() { 1.0 / 6.0 } else { 1.0 / 12.0 };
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
        let padded = &self.padded;
        let seen = &mut self.seen;
        vectorised(
            #[inline(always)]
            || {
                seen.iter_mut().zip(powers).for_each(|(seen, power)| *seen = power * (1.0 - 2.0 * nearest));
                for bins in 1..=reach {
                    // The mean height of the side lobes.
                    let share = if bins == 1 { nearest } else { 0.034 / ((bins * (bins * bins - 1)) as f32).powi(2) };
                    for ((seen, below), above) in
                        seen.iter_mut().zip(&padded[reach - bins..]).zip(&padded[reach + bins..])
                    {
                        *seen += share * (below + above);
                    }
                }
            },
        );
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
