//! Sounds for the tests of single stages.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::dsp::random::gaussian_noise;
use crate::dsp::{Rate, Signal};

pub const RATE: Rate = Rate::REFERENCE;
/// What the tests look at. The sounds go on far to either side.
pub const JUDGED: Range<i64> = 30_000..70_000;
const WHOLE: Range<i64> = 0..120_000;

pub fn sound(sample: impl Fn(i64) -> f32) -> Signal {
    Signal::mono(WHOLE.start, WHOLE.map(sample).collect())
}

/// At unit level.
pub fn hiss(seed: u64) -> impl Fn(i64) -> f32 {
    let noise = gaussian_noise(seed, WHOLE);
    move |position| noise.at(0, position)
}

pub fn sine(hz: f64, position: i64) -> f32 {
    (TAU * hz * position as f64 / RATE.hz()).sin() as f32
}

/// Jumps to one at `start`, and falls by a factor of e in `samples`.
pub fn decay(start: i64, samples: f32, position: i64) -> f32 {
    if position < start { 0.0 } else { ((start - position) as f32 / samples).exp() }
}
