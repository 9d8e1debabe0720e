//! What dilato accepts.

use std::ops::RangeInclusive;

use crate::error::{ProcessError, SetupError};
use crate::options::Options;

pub const FACTORS: RangeInclusive<f64> = 0.05..=10_000.0;
pub const RATES: RangeInclusive<u32> = 8_000..=384_000;
pub const CHANNELS: RangeInclusive<usize> = 1..=32;
pub const BEAMS: RangeInclusive<usize> = 1..=16;
pub const SEMITONES: RangeInclusive<f64> = -36.0..=36.0;
pub const FORMANT_SEMITONES: RangeInclusive<f64> = -24.0..=24.0;
pub const FOLLOW_SHARES: RangeInclusive<f64> = 0.0..=1.0;
pub const TEXTURE_SECONDS: RangeInclusive<f64> = 0.05..=20.0;
pub const BLUR_SECONDS: RangeInclusive<f64> = 0.0..=10.0;
pub const GAINS_DB: RangeInclusive<f32> = f32::NEG_INFINITY..=60.0;
pub const THREADS: RangeInclusive<usize> = 1..=1024;
/// 240 dB over full scale. Beyond it, powers overflow 32-bit floats.
const MAX_SAMPLE: f32 = 1e12;

pub fn is_usable(sample: f32) -> bool {
    sample.abs() <= MAX_SAMPLE
}

/// `first` is the number of the first of the interleaved frames.
pub fn check_samples(samples: &[f32], channels: usize, first: u64) -> Result<(), ProcessError> {
    match samples.iter().position(|&sample| !is_usable(sample)) {
        _ if !samples.len().is_multiple_of(channels) => Err(ProcessError::PartialFrame),
        Some(index) => Err(ProcessError::NotFinite { frame: first + (index / channels) as u64 }),
        None => Ok(()),
    }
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

pub fn check_options(options: &Options) -> Result<(), SetupError> {
    check("the pitch shift", options.pitch_semitones, SEMITONES)?;
    check("the formant shift", options.formant_semitones, FORMANT_SEMITONES)?;
    check("the share by which the pitch follows", options.pitch_follow, FOLLOW_SHARES)?;
    check("the beam width", options.beam, BEAMS)?;
    check("the number of threads", options.threads.unwrap_or(1), THREADS)?;
    options.texture.map_or(Ok(()), |seconds| check("the texture's time", seconds, TEXTURE_SECONDS))?;
    check("the blur's time", options.blur_seconds, BLUR_SECONDS)?;
    options.gains.decibels().into_iter().try_for_each(|gain| check("a gain", gain, GAINS_DB))
}
