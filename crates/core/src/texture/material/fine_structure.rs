//! Finds where the spectrum has lasting fine structure, such as an engine's wavering harmonics. That is no plain
//! noise, and making it anew would smooth it away.

use std::ops::Range;

use super::{tone_window, window_inside};
use crate::dsp::stft::add_bin_powers;
use crate::dsp::vector::mean;
use crate::dsp::{Rate, Signal, Stft, TINY_POWER, smooth_step};

/// Structure is what differs from the mean of this many bins on either side, 65 Hz.
const NEIGHBOURS: i64 = 12;
/// It is judged over this many.
const REGION: i64 = 40;
/// The spread of the log spectrum, over what chance would give. Less keeps plain hiss as pieces, which repeat. More
/// blurs fine resonances.
const SPREAD: Range<f32> = 1.1..1.5;

/// For each of `bins`, the share that has such structure.
pub fn shares(rate: Rate, sound: &Signal, real: &Range<i64>, bins: usize) -> Vec<f32> {
    let mut stft = Stft::new(tone_window(rate), tone_window(rate) / 2);
    let mut spectrum = stft.spectrum();
    let (mut logs, count) = (vec![0.0; stft.bins()], stft.bins());
    let centres = (real.start..real.end).step_by(stft.hop as usize);
    for centre in centres.clone() {
        let mut power = vec![TINY_POWER; count];
        for channel in 0..sound.width() {
            stft.analyse(sound, channel, centre, &mut spectrum);
            add_bin_powers(&spectrum, 1.0, &mut power);
        }
        logs.iter_mut().zip(power).for_each(|(sum, power)| *sum += power.ln());
    }
    // The log of a noisy bin's power has a variance of π²/6.
    let chance = centres.count() as f32 * std::f32::consts::PI.powi(2) / 6.0;
    let off = |bin: usize| (logs[bin] - mean(&logs[window_inside(bin as i64, NEIGHBOURS, count)])).powi(2) / chance;
    let off: Vec<f32> = (0..count).map(off).collect();
    let share = |bin: usize| {
        let region = window_inside((bin * (count - 1) / (bins - 1)) as i64, REGION, count);
        smooth_step(mean(&off[region]).sqrt(), SPREAD)
    };
    (0..bins).map(share).collect()
}
