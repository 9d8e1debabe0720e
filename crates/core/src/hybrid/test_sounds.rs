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

/// Where the pulses of a train fall, if each `period` is off by up to a share of `jitter`.
pub fn uneven_places(seed: u64, period: f64, jitter: f64) -> Vec<f64> {
    let (chance, mut number) = (hiss(seed), 0);
    let next = |place: &f64| {
        number += 1;
        Some(place + period * (1.0 + jitter * f64::from(chance(number).tanh())))
    };
    std::iter::successors(Some(0.0), next).take_while(|&place| place < WHOLE.end as f64).collect()
}

/// Each pulse rings at two formants.
pub fn pulses_at(places: &[f64]) -> Signal {
    let ringing = |since: f64| [700.0, 3000.0].map(|hz| (TAU * hz * since / RATE.hz()).sin() * (-since / 60.0).exp());
    sound(|position| {
        let sounded = &places[..places.partition_point(|&place| place <= position as f64)];
        0.2 * sounded.iter().rev().take(8).flat_map(|place| ringing(position as f64 - place)).sum::<f64>() as f32
    })
}
