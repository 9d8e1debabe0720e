//! Turns the ratios between measured and expected power into corrections, as far as they pass chance.
//!
//! The mean `r` of `n` independent powers of noise, each over its true value, strays from 1. Its deviance
//! `2 n (r - 1 - ln r)` is then about 1, whatever `n` is. A deviance far above that says that the expected power was
//! wrong.

use crate::dsp::vector::{fast_exp, fast_ln, nearby, vectorised};
use crate::dsp::{Frames, widen};

/// One correction lowers a power by no more than 40 dB.
const MIN_RATIO: f32 = 1e-4;

/// Means of the ratios, each over a cell of time and frequency.
pub struct Ratios {
    means: Frames,
    /// The independent values in each mean, which is the cell's bandwidth times its duration.
    draws: Vec<f32>,
    /// The frames on either side that a cell takes in.
    reach: i64,
}

impl Ratios {
    /// `weighted` holds ratios times `hertz`, the bandwidth that each was measured over. They are averaged over `reach`
    /// frames on either side, and the cells then last `seconds`.
    pub fn averaged(weighted: &Frames, hertz: &Frames, reach: i64, seconds: f32) -> Self {
        let (mut means, hertz) = (smoothed_inside(weighted, reach), smoothed_inside(hertz, reach));
        for (mean, hertz) in means.values.iter_mut().zip(&hertz.values) {
            *mean = ((*mean + 1e-6) / (hertz + 1e-6)).max(MIN_RATIO);
        }
        Self { means, draws: hertz.values.iter().map(|hertz| (hertz * seconds).max(1.0)).collect(), reach }
    }

    /// Allows for more chance than a hiss has: `variance` gives how much more in each frame.
    pub fn widen_chance(&mut self, variance: impl Fn(i64) -> f32) {
        for (frame, draws) in self.means.range().zip(self.draws.chunks_exact_mut(self.means.width)) {
            let variance = variance(frame);
            draws.iter_mut().for_each(|draws| *draws /= 1.0 + *draws * variance);
        }
    }

    /// The gains of power that correct the expectation. Real detail seldom comes alone, so a cell is judged by the mean
    /// deviance of the cells around it, and gains nothing unless that passes `chance`.
    pub fn gains(self, chance: f32) -> Frames {
        let Self { mut means, draws, reach } = self;
        let mut deviances = means.clone();
        vectorised(
            #[inline(always)]
            || {
                for ((ratio, deviance), draws) in means.values.iter_mut().zip(&mut deviances.values).zip(&draws) {
                    let log = fast_ln(*ratio);
                    (*deviance, *ratio) = (2.0 * draws * (*ratio - 1.0 - log), log);
                }
            },
        );
        let deviances = deviances.smoothed(deviances.range(), 2 * reach + 1);
        let across_bands = |row: &[f32]| nearby(&nearby(row, 1, |a, b| a + b), 1, |a, b| a + b);
        let counts = across_bands(&vec![1.0; means.width]);
        for (logs, row) in means.values.chunks_exact_mut(counts.len()).zip(deviances.values.chunks_exact(counts.len()))
        {
            let sums = across_bands(row);
            vectorised(
                #[inline(always)]
                || {
                    for ((log, sum), count) in logs.iter_mut().zip(&sums).zip(&counts) {
                        *log = fast_exp(*log * (1.0 - chance * count / sum.max(1e-9)).max(0.0));
                    }
                },
            );
        }
        means
    }
}

/// Smooths as if the table had zeros past both ends.
fn smoothed_inside(table: &Frames, reach: i64) -> Frames {
    let mut padded = Frames::zeros(table.width, widen(&table.range(), reach));
    padded.values[reach as usize * table.width..][..table.values.len()].copy_from_slice(&table.values);
    padded.smoothed(table.range(), reach)
}

/// How long a Hann-weighted mean over `reach` frames on either side lasts, for spectra of `window` samples.
pub fn cell_samples(window: usize, hop: i64, reach: i64) -> f32 {
    // A Hann window's spectra are independent when they lie this share of it apart.
    const INDEPENDENT: f32 = 0.48;
    (INDEPENDENT * window as f32).hypot(((reach + 1) * hop) as f32 * 4.0 / 3.0)
}
