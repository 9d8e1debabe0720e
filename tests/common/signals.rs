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

/// Harmonics of a pitch that moves. `hz` and `level` are functions of the time in seconds, which runs `factor` times
/// as slowly, so that a larger factor gives the true slow sound. `level` also takes a harmonic's frequency.
pub fn moving(seconds: f64, factor: f64, hz: impl Fn(f64) -> f64, level: impl Fn(f64, f64) -> f64) -> Vec<f32> {
    let mut phase = 0.0;
    let sample = |n: usize| {
        let time = n as f64 / f64::from(RATE) / factor;
        phase += TAU * hz(time) / f64::from(RATE);
        let harmonics = (1..).map(f64::from).take_while(|k| k * hz(time) < 6000.0);
        harmonics.map(|k| level(time, k * hz(time)) * (k * phase).sin()).sum::<f64>() as f32
    };
    (0..(seconds * factor * f64::from(RATE)).round() as usize).map(sample).collect()
}

/// The magnitudes of a windowed transform of `samples`, up to half the rate.
pub fn spectrum(samples: &[f32]) -> Vec<f32> {
    let window = |n: usize| (std::f32::consts::PI * n as f32 / samples.len() as f32).sin().powi(2);
    let mut bins: Vec<rustfft::num_complex::Complex32> =
        (0..samples.len()).map(|n| (samples[n] * window(n)).into()).collect();
    rustfft::FftPlanner::new().plan_fft_forward(bins.len()).process(&mut bins);
    bins[..bins.len() / 2].iter().map(|bin| bin.norm() * 4.0 / samples.len() as f32).collect()
}

/// The level between two frequencies, in dB against a full-scale sine.
pub fn band_db(samples: &[f32], hz: std::ops::Range<f64>) -> f64 {
    let [low, high] = [hz.start, hz.end].map(|hz| (hz / f64::from(RATE) * samples.len() as f64) as usize);
    10.0 * (spectrum(samples)[low..high].iter().map(|&bin| f64::from(bin).powi(2)).sum::<f64>() / 1.5 + 1e-30).log10()
}

/// How far the spectrogram of `found` is from that of `wanted`, in dB against the latter.
pub fn distance_db(found: &[f32], wanted: &[f32]) -> f64 {
    let [found, wanted] = [found, wanted].map(|sound| sound.chunks_exact(4096).flat_map(spectrum).collect::<Vec<_>>());
    level_db(&sum(&found, &scaled(&wanted, -1.0))) - level_db(&wanted)
}

/// `sound` from `start` on, dying away by a factor of e in `decay` frames, in silence of `frames`.
pub fn struck(sound: &[f32], start: usize, decay: f32, frames: usize) -> Vec<f32> {
    let ringing = sound.iter().zip(0..).map(|(x, n)| x * (n as f32 / -decay).exp());
    std::iter::repeat_n(0.0, start).chain(ringing).chain(std::iter::repeat(0.0)).take(frames).collect()
}

pub fn peak(samples: &[f32]) -> f32 {
    samples.iter().fold(0.0, |peak, x| peak.max(x.abs()))
}

/// Bursts of noise, no two alike, that fall by a factor of e in `decay` frames, over a hiss 54 dB under their start.
pub fn strokes(starts: &[usize], decay: f32, frames: usize) -> Vec<f32> {
    let level = |n: usize| {
        starts.iter().filter(|&&start| start <= n).map(|start| ((n - start) as f32 / -decay).exp()).sum::<f32>()
    };
    hiss(7, frames).iter().enumerate().map(|(n, x)| 2.0 * x * (0.002 + level(n))).collect()
}

/// Snaps of a millisecond that come at random, in silence.
pub fn snaps(seed: u64, per_second: u32, frames: usize) -> Vec<f32> {
    let (mut random, mut level) = (fastrand::Rng::with_seed(seed), 0.0);
    let snap = |x: &f32| {
        level = 0.96 * level + if random.u32(..RATE) < per_second { 1.0 + 2.0 * random.f32() } else { 0.0 };
        level * x
    };
    hiss(seed + 100, frames).iter().map(snap).collect()
}

pub fn correlation(a: &[f32], b: &[f32]) -> f64 {
    let product = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| f64::from(a * b)).sum::<f64>();
    product(a, b) / (product(a, a) * product(b, b)).sqrt()
}
