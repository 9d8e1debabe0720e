//! Signals whose right answer is known, and ways to read them.

use std::f64::consts::TAU;

pub const RATE: u32 = 44_100;

pub fn tone(hz: f64, frames: usize, rate: u32) -> Vec<f32> {
    (0..frames).map(|n| (0.5 * (TAU * hz * n as f64 / f64::from(rate) + 0.7).sin()) as f32).collect()
}

pub fn hiss(seed: u64, frames: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..frames).map(|_| (0..4).map(|_| random.f32() - 0.5).sum::<f32>() / 6.0).collect()
}

pub fn clicks(places: &[usize], frames: usize) -> Vec<f32> {
    (0..frames).map(|n| if places.contains(&n) { 0.8 } else { 0.0 }).collect()
}

pub fn sum(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

pub fn scaled(samples: &[f32], gain: f32) -> Vec<f32> {
    samples.iter().map(|x| x * gain).collect()
}

/// A tone, hiss and two clicks.
pub fn mixture(frames: usize) -> Vec<f32> {
    let steady = sum(&scaled(&tone(330.0, frames, RATE), 0.1), &scaled(&hiss(1, frames), 0.1));
    sum(&steady, &clicks(&[frames / 3, frames * 3 / 4], frames))
}

pub fn interleave(channels: &[Vec<f32>]) -> Vec<f32> {
    (0..channels[0].len()).flat_map(|n| channels.iter().map(move |channel| channel[n])).collect()
}

pub fn channel(samples: &[f32], index: usize, channels: usize) -> Vec<f32> {
    samples[index..].iter().step_by(channels).copied().collect()
}

pub fn level_db(samples: &[f32]) -> f64 {
    10.0 * (samples.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>() / samples.len() as f64 + 1e-60).log10()
}

pub fn largest_difference(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).fold(0.0, |most, (a, b)| most.max((a - b).abs()))
}

/// The places of the samples that are over half of a click's height.
pub fn loud_places(samples: &[f32]) -> Vec<usize> {
    (0..samples.len()).filter(|&n| samples[n].abs() > 0.4).collect()
}

/// How far the middle half of a tone is from `hz`, by its rising zero crossings.
pub fn cents_from(hz: f64, samples: &[f32], rate: u32) -> f64 {
    let middle = &samples[samples.len() / 4..samples.len() * 3 / 4];
    let rising = middle.windows(2).enumerate().filter(|(_, pair)| pair[0] < 0.0 && pair[1] >= 0.0);
    let times: Vec<f64> = rising.map(|(n, pair)| n as f64 + f64::from(pair[0] / (pair[0] - pair[1]))).collect();
    1200.0 * ((times.len() - 1) as f64 / (times[times.len() - 1] - times[0]) * f64::from(rate) / hz).log2()
}
