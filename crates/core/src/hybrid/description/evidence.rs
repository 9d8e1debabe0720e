//! Turns the ratios between measured and expected power into corrections, as far as they pass chance.
//!
//! The mean `r` of `n` independent powers of noise, each over its true value, strays from 1. Its deviance
//! `2 n (r - 1 - ln r)` is then about 1, whatever `n` is. A deviance far above that says that the expected power was
//! wrong.

use crate::dsp::vector::{fast_exp, fast_ln, vectorised};
use crate::dsp::{Frames, span};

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
        let (mut means, hertz) = (weighted.smoothed_inside(reach), hertz.smoothed_inside(reach));
        let mut draws = hertz.values;
        vectorised(
            #[inline(always)]
            || {
                for (mean, hertz) in means.values.iter_mut().zip(&mut draws) {
                    (*mean, *hertz) = (((*mean + 1e-6) / (*hertz + 1e-6)).max(MIN_RATIO), (*hertz * seconds).max(1.0));
                }
            },
        );
        Self { means, draws, reach }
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
        let across_bands = |table: Frames| table.summed_across(1).summed_across(1);
        let sums = across_bands(deviances.smoothed(deviances.range(), 2 * reach + 1));
        let counts =
            across_bands(Frames::new(0, means.width, vec![1.0; means.width])).values.repeat(span(&sums.range()));
        vectorised(
            #[inline(always)]
            || {
                for ((log, sum), count) in means.values.iter_mut().zip(&sums.values).zip(&counts) {
                    *log = fast_exp(*log * (1.0 - chance * count / sum.max(1e-9)).max(0.0));
                }
            },
        );
        means
    }
}

/// How long a Hann-weighted mean over `reach` frames on either side lasts, for spectra of `window` samples.
pub fn cell_samples(window: usize, hop: i64, reach: i64) -> f32 {
    // A Hann window's spectra are independent when they lie this share of it apart.
    const INDEPENDENT: f32 = 0.48;
    (INDEPENDENT * window as f32).hypot(((reach + 1) * hop) as f32 * 4.0 / 3.0)
}
