//! How much more a power strays by chance than that of a hiss would.
//!
//! Crackle is a few snaps in each cell, and their number varies. A spectrum that followed that would ring, and fill the
//! quiet between the snaps. Snaps move all bands together, which the chance of a hiss does not. So the measure is the
//! covariance between bands of the quickest changes in their levels.

use super::levels;
use crate::dsp::vector::{dot, fast_ln};
use crate::dsp::{Frames, Rate, Signal, TINY_POWER};
use crate::time_map::TimeMap;

/// Frames of the levels that are this far apart, 3 ms, are independent.
const APART: i64 = 2;
/// Lower bands are too narrow to show it.
const FIRST_BAND: usize = 4;
/// Neighbours overlap, so each band is compared with the next but one.
const BAND_DISTANCE: usize = 2;
/// In nepers. One edge must not count for more than a few snaps.
const MAX_CHANGE: f32 = 2.0;
/// The measure has one value for this many frames, smoothed over this many values on either side: about 50 ms in all.
const BLOCK_FRAMES: i64 = 4;
const SMOOTHING_BLOCKS: i64 = 8;
/// The covariance counts as this many times its square: more than itself for crackle, and less for the ripple of a
/// voice. A lower weight makes crackle ring, and a higher one blurs a breathy voice.
const WEIGHT: f32 = 14.0;

pub struct Graininess {
    block: i64,
    seconds: Frames,
}

impl Graininess {
    pub fn new(rate: Rate, noise: &Signal, map: &TimeMap) -> Self {
        let frames = levels::frames_within(rate, noise.range());
        let hop = levels::hop(rate);
        let logs = levels::measure(rate, noise, frames.clone()).map(|power| fast_ln(power + TINY_POWER));
        let blocks = frames.start.div_euclid(BLOCK_FRAMES)..frames.end.div_euclid(BLOCK_FRAMES) + 1;
        let onsets: Vec<i64> = map.holds().map(|hold| hold.onset.position.div_euclid(hop)).collect();
        let mut changes = vec![0.0; logs.width - FIRST_BAND];
        let covariances = Frames::from_fn(1, blocks.clone(), |block, sum| {
            for frame in block * BLOCK_FRAMES..(block + 1) * BLOCK_FRAMES {
                if onsets.iter().any(|onset| (frame - onset).abs() <= 2 * APART) {
                    continue;
                }
                // Measured against both sides, a steady swell or decay is no change.
                let [before, now, after] = [-APART, 0, APART].map(|offset| &logs.row(frame + offset)[FIRST_BAND..]);
                for (band, change) in changes.iter_mut().enumerate() {
                    *change = (now[band] - f32::midpoint(before[band], after[band])).clamp(-MAX_CHANGE, MAX_CHANGE);
                }
                sum[0] += dot(&changes, &changes[BAND_DISTANCE..]) / (changes.len() - BAND_DISTANCE) as f32;
            }
        });
        let cell_seconds = (APART * hop) as f32 / rate.hz() as f32;
        let seconds = covariances
            .smoothed(blocks, SMOOTHING_BLOCKS)
            .map(|sum| WEIGHT * (sum / BLOCK_FRAMES as f32).max(0.0).powi(2) * cell_seconds);
        Self { block: BLOCK_FRAMES * hop, seconds }
    }

    /// The variance that grain adds to a power at `position`, times the seconds over which that power is taken.
    pub fn at(&self, position: i64) -> f32 {
        self.seconds.row(position.div_euclid(self.block))[0]
    }
}
