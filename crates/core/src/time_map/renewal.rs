//! How much of the noise is made anew, by how far the speed is from the input's own.
//!
//! Stretched noise holds each of its accidents for longer, which nobody hears at 1.04x and which rings at 2x. New noise
//! lacks all that the description missed, at any factor. So the one gives way to the other by degrees.

use std::ops::Range;

use super::{OutputTime, Timing};
use crate::dsp::{Rate, smooth_step};

/// The octaves of the factor over which that happens. Nothing rings when it is sped up, so there it takes longer.
const SLOWER_OCTAVES: Range<f32> = 0.33..1.0;
const FASTER_OCTAVES: Range<f32> = 0.33..2.0;
/// The factor is taken over this far on either side. After a sudden change, carried frames take that long to overlap.
const REACH: usize = 1024;

/// The share of the noise's power that is made anew.
pub fn renewal(factor: f64) -> f32 {
    let octaves = factor.log2() as f32;
    smooth_step(octaves.abs(), if octaves > 0.0 { SLOWER_OCTAVES } else { FASTER_OCTAVES })
}

impl Timing {
    /// Whether it stays so near to 1x that no noise is made anew.
    pub(crate) fn renews_nothing(&self) -> bool {
        self.factors().all(|factor| renewal(factor) == 0.0)
    }

    /// That of the mean factor around a position of the output.
    pub(crate) fn renewal_at(&self, rate: Rate, position: i64) -> f32 {
        let reach = rate.scaled(REACH) as i64;
        let [first, last] = [position - reach, position + reach].map(|end| self.input_at(OutputTime::at(end)).0);
        renewal(2.0 * reach as f64 / (last - first))
    }
}
