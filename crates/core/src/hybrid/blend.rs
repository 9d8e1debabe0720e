//! The gains by which the carried recording gives way to the three branches, as the factor moves away from one.

use std::ops::Range;

use super::guidance::STEP;
use super::held;
use crate::dsp::{Rate, Signal, span};
use crate::time_map::{TimeMap, Timing};

/// For each sample.
pub struct Blend {
    /// Of each channel. It is silent where the input is played as it is.
    pub carried: Signal,
    /// The sines and the transients are in phase with what is carried, so they make up its amplitude.
    pub model: Signal,
    /// The new noise is unrelated to it, and makes up its power. This has one channel, for all.
    pub noise: Signal,
}

impl Blend {
    /// Unless all of `range` is made anew.
    pub fn new(rate: Rate, maps: &[TimeMap], range: Range<i64>) -> Option<Self> {
        let renewals = renewals(rate, maps[0].timing(), range.clone());
        if renewals.iter().all(|&share| share == 1.0) {
            return None;
        }
        let carried = |map: &TimeMap| {
            let stretched = held::stretched_shares(rate, map, range.clone());
            let gain = |(new, stretched): (&f32, f32)| (1.0 - new).sqrt() * (1.0 - (1.0 - stretched).sqrt());
            Vec::from_iter(renewals.iter().zip(stretched).map(gain))
        };
        let carried = Signal::new(range.start, maps.iter().map(carried).collect());
        let model = carried.channels.iter().map(|gains| gains.iter().map(|gain| 1.0 - gain).collect()).collect();
        let noise = Signal::mono(range.start, renewals.iter().map(|share| share.sqrt()).collect());
        Some(Self { model: Signal::new(range.start, model), carried, noise })
    }
}

/// For each sample of `range`, the share of the power that the timing asks to be made anew.
fn renewals(rate: Rate, timing: &Timing, range: Range<i64>) -> Vec<f32> {
    let step = rate.scaled(STEP) as i64;
    let mut shares = Vec::with_capacity(span(&range));
    let first = range.start.div_euclid(step) * step;
    let mut to = timing.renewal_at(rate, first);
    for start in (first..range.end).step_by(step as usize) {
        let from = std::mem::replace(&mut to, timing.renewal_at(rate, start + step));
        let inside = (range.start - start).max(0) as i32..(range.end - start).min(step) as i32;
        shares.extend(inside.map(|n| from + (to - from) * (n as f32 / step as f32)));
    }
    shares
}
