//! What dilato accepts.

use std::ops::RangeInclusive;

use crate::error::SetupError;

pub const FACTORS: RangeInclusive<f64> = 0.05..=10_000.0;
pub const RATES: RangeInclusive<u32> = 8_000..=384_000;
pub const CHANNELS: RangeInclusive<usize> = 1..=32;
pub const BEAMS: RangeInclusive<usize> = 1..=16;
pub const SEMITONES: RangeInclusive<f64> = -36.0..=36.0;
pub const GAINS_DB: RangeInclusive<f32> = f32::NEG_INFINITY..=60.0;
/// 240 dB over full scale. Beyond it, powers overflow 32-bit floats.
const MAX_SAMPLE: f32 = 1e12;

pub fn is_usable(sample: f32) -> bool {
    sample.abs() <= MAX_SAMPLE
}

pub fn check<T: PartialOrd + Copy + std::fmt::Display>(
    what: &'static str,
    value: T,
    limits: RangeInclusive<T>,
) -> Result<(), SetupError> {
    if limits.contains(&value) {
        return Ok(());
    }
    Err(SetupError::OutOfRange {
        what,
        detail: format!("is {value}, but must be from {} to {}", limits.start(), limits.end()),
    })
}

pub fn check_stream(rate: u32, channels: usize) -> Result<(), SetupError> {
    check("the sample rate", rate, RATES)?;
    check("the number of channels", channels, CHANNELS)
}
