//! Synthetic textures. The corpora hold little perfectly steady noise, and few kinds of crackle.

use dilato_core::dsp::random::{gaussian, gaussian_noise};
use dilato_core::dsp::{Bands, Rate, Signal, Stft, TINY_POWER};
use fastrand::Rng;

const WINDOW: usize = 1024;

pub fn log_uniform(random: &mut Rng, low: f32, high: f32) -> f32 {
    low * (high / low).powf(random.f32())
}

fn power(samples: &[f32]) -> f32 {
    samples.iter().map(|x| x * x).sum::<f32>() / samples.len() as f32
}

fn hertz(bin: usize) -> f32 {
    bin.max(1) as f32 * Rate::REFERENCE.hz() as f32 / WINDOW as f32
}

/// Filters by a gain for each bin.
fn shaped(signal: &Signal, gain: impl Fn(usize) -> f32) -> Vec<f32> {
    let mut stft = Stft::new(WINDOW, WINDOW / 4);
    let gains: Vec<f32> = (0..stft.bins()).map(gain).collect();
    let mut output = Signal::zeros(1, signal.range());
    let mut spectrum = stft.spectrum();
    for frame in stft.frames_touching(&signal.range()) {
        stft.analyse(signal, 0, frame * stft.hop, &mut spectrum);
        dilato_core::dsp::stft::scale_bins(&mut spectrum, &gains);
        stft.synthesise(&mut spectrum, &mut output, 0, frame * stft.hop);
    }
    output.channels.remove(0)
}

/// Steady Gaussian noise, from white to brown above a random corner.
pub fn hiss(random: &mut Rng, length: usize) -> Vec<f32> {
    let corner_hz = log_uniform(random, 60.0, 8000.0);
    let slope = (random.f32() * 1.6 - 0.4).max(0.0);
    let level = log_uniform(random, 0.003, 0.1);
    shaped(&gaussian_noise(random.u64(..), 0..length as i64), |bin| level * (1.0 + hertz(bin) / corner_hz).powf(-slope))
}

/// Dense patter, at about the level of the bed.
pub fn add_crackle(random: &mut Rng, bed: &mut [f32]) {
    add_bursts(random, bed, [15.0, 1000.0], [0.15, 80.0]);
}

/// Snaps with quiet between them. Most come too closely to be pulled apart.
pub fn add_snaps(random: &mut Rng, bed: &mut [f32]) {
    add_bursts(random, bed, [100.0, 1500.0], [3.0, 30_000.0]);
}

/// Adds short bursts at random times and sizes, within limits on their rate and on their power over the bed's.
/// They stand out most in one region of the spectrum, usually the top, as they do in fire and rain.
fn add_bursts(random: &mut Rng, bed: &mut [f32], rates: [f32; 2], powers: [f32; 2]) {
    let per_second = log_uniform(random, rates[0], rates[1]);
    let decay_samples = log_uniform(random, 3.0, 140.0);
    let size_spread = 0.2 + 0.8 * random.f32();
    let mut bursts = vec![0.0; bed.len()];
    let mut start = 0.0;
    while (start as usize) < bursts.len() {
        let decay = decay_samples * log_uniform(random, 0.6, 1.6);
        let size = (size_spread * gaussian(random.u64(..))).exp();
        for (age, sample) in bursts[start as usize..].iter_mut().take((8.0 * decay) as usize).enumerate() {
            *sample += size * (-(age as f32) / decay).exp() * gaussian(random.u64(..));
        }
        start -= (1.0 - random.f32()).ln() * Rate::REFERENCE.hz() as f32 / per_second;
    }
    let peak_hz = log_uniform(random, 1500.0, 16_000.0);
    let order = 1.5 * random.f32();
    let falls_above = random.f32() < 0.3;
    let level = (log_uniform(random, powers[0], powers[1]) / power(&bursts)).sqrt();
    let bed_amplitude = mean_amplitudes(bed);
    let crackle = shaped(&Signal::mono(0, bursts), |bin| {
        let ratio = hertz(bin) / peak_hz;
        let emphasis = if falls_above { ratio.min(ratio.recip()) } else { ratio.min(1.0) };
        level * emphasis.powf(order) * bed_amplitude[bin]
    });
    bed.iter_mut().zip(&crackle).for_each(|(bed, crackle)| *bed += crackle);
}

/// The smooth long-term spectrum, as the gains that would give it to white noise.
fn mean_amplitudes(samples: &[f32]) -> Vec<f32> {
    let signal = Signal::mono(0, samples.to_vec());
    let mut stft = Stft::new(WINDOW, WINDOW);
    let mut spectrum = stft.spectrum();
    let mut power = vec![0.0; stft.bins()];
    let frames = signal.end() / stft.hop;
    for frame in 0..frames {
        stft.analyse(&signal, 0, frame * stft.hop, &mut spectrum);
        dilato_core::dsp::stft::add_bin_powers(&spectrum, 1.0, &mut power);
    }
    let bands = Bands::new(stft.bins(), 4, 1.0);
    let mut pooled = vec![0.0; bands.count()];
    bands.pool(&power, &mut pooled);
    // Interpolating decibels follows a steep spectrum better than interpolating powers.
    pooled.iter_mut().for_each(|power| *power = (*power / (frames as f32 * stft.white_power()) + TINY_POWER).ln());
    bands.spread(&pooled, &mut power);
    power.iter().map(|log_power| (0.5 * log_power).exp()).collect()
}

/// Adds `other` at a random level within 12 dB of the bed's.
pub fn mix(random: &mut Rng, bed: &mut [f32], other: &[f32]) {
    let gain = log_uniform(random, 0.25, 4.0) * (power(bed) / (power(other) + 1e-20)).sqrt();
    bed.iter_mut().zip(other).for_each(|(bed, other)| *bed += gain * other);
}
