//! The steady tones at the end of a sound. A predictor cannot tell the close notes of a chord apart; a long window can.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;

use super::vector::{add_scaled, dot, peak};
use super::{Signal, Stft};

const MAX_TONES: usize = 64;
const MIN_WINDOW: usize = 512;
/// A tone's peak stands 20 dB over the bins that are this far off on one side, and is within 60 dB of the highest.
const PEAK_BINS: usize = 3;
const MIN_PROMINENCE: f32 = 100.0;
const MIN_POWER_SHARE: f32 = 1e-6;
/// A tone is steady if taking it out leaves no more than this share of the power at its frequency, at the very end.
const MAX_LEFT_SHARE: f32 = 0.1;
/// The sound must also have this share of their power in the last of this many parts of the window.
const MIN_END_SHARE: f32 = 0.3;
const FADE_PARTS: usize = 64;

/// A sinusoid that may decay, as the real part of a complex value that is multiplied by `step` in each sample.
pub struct Tone {
    /// At the first sample after the sound.
    value: Complex64,
    step: Complex64,
}

/// The sum of `tones` over `range`, which counts from the end of their sound.
pub fn play(tones: &[Tone], range: std::ops::Range<i32>) -> Vec<f32> {
    /// Within a block, each sample is the block's first value times a known power of the step.
    const BLOCK: usize = 128;
    let mut sum = vec![0.0; range.len()];
    for tone in tones {
        let powers = Vec::from_iter(
            std::iter::successors(Some(Complex64::ONE), |power| Some(power * tone.step)).take(BLOCK + 1),
        );
        let [real, imaginary]: [[f32; BLOCK]; 2] =
            [std::array::from_fn(|n| powers[n].re as f32), std::array::from_fn(|n| powers[n].im as f32)];
        let mut value = tone.value * tone.step.powi(range.start);
        for block in sum.chunks_mut(BLOCK) {
            add_scaled(block, &real, value.re as f32);
            add_scaled(block, &imaginary, -value.im as f32);
            value *= powers[BLOCK];
        }
    }
    sum
}

pub fn tones_at_the_end(samples: &[f32]) -> Vec<Tone> {
    // Two windows, an eighth of their length apart, must fit.
    let Some(size) = (samples.len() * 8 / 9).checked_ilog2().map(|log| 1 << log).filter(|&size| size >= MIN_WINDOW)
    else {
        return Vec::new();
    };
    let mut tones = peaks(&Signal::mono(-(samples.len() as i64), samples.to_vec()), size);
    let last = &samples[samples.len() - size / 2..];
    let left = last.iter().zip(play(&tones, -(last.len() as i32)..0)).map(|(sample, tones)| sample - tones).collect();
    let [before, after] = [last.to_vec(), left].map(|samples| {
        let mut stft = Stft::new(size / 2, size / 2);
        let mut spectrum = stft.spectrum();
        stft.analyse(&Signal::mono(0, samples), 0, size as i64 / 4, &mut spectrum);
        spectrum
    });
    tones.retain(|tone| {
        let bin = (tone.step.arg() / TAU * last.len() as f64).round() as usize;
        let power =
            |spectrum: &[super::Complex]| spectrum[bin - 1..=bin + 1].iter().map(|bin| bin.norm_sqr()).sum::<f32>();
        power(&after) < MAX_LEFT_SHARE * power(&before)
    });
    // No window sees a fade in the last few milliseconds.
    let end = &samples[samples.len() - size / FADE_PARTS..];
    let played = play(&tones, -(end.len() as i32)..0);
    if dot(end, end) < MIN_END_SHARE * dot(&played, &played) {
        tones.clear();
    }
    tones
}

/// The clear peaks of the last window of a sound that ends at position zero.
fn peaks(sound: &Signal, size: usize) -> Vec<Tone> {
    let mut stft = Stft::new(size, size);
    let (hop, centre) = (size as i64 / 8, -(size as i64) / 2);
    let (mut earlier, mut last) = (stft.spectrum(), stft.spectrum());
    stft.analyse(sound, 0, centre - hop, &mut earlier);
    stft.analyse(sound, 0, centre, &mut last);
    let power: Vec<f32> = last.iter().map(|bin| bin.norm_sqr()).collect();
    let least = MIN_POWER_SHARE * peak(&power);
    let is_clear = |&bin: &usize| {
        let floor = least.max(MIN_PROMINENCE * power[bin - PEAK_BINS].min(power[bin + PEAK_BINS]));
        power[bin] > floor && power[bin] > power[bin - 1] && power[bin] >= power[bin + 1]
    };
    let mut bins: Vec<usize> = (PEAK_BINS..power.len() - PEAK_BINS).filter(is_clear).collect();
    bins.sort_by(|&a, &b| power[b].total_cmp(&power[a]));
    let tone = |&bin: &usize| {
        let [earlier, last] = [earlier[bin], last[bin]].map(|value| Complex64::new(value.re.into(), value.im.into()));
        let change = last / earlier * Complex64::cis(-TAU * bin as f64 / 8.0);
        // In bins from the peak's own, by how far its phase has run ahead of that bin's.
        let offset = change.arg() / TAU * 8.0;
        // A swell is not carried on, and a fall of over 3 dB from one window to the next is no steady tone's.
        let decay = change.norm().clamp(0.7, 1.0).powf((hop as f64).recip());
        let step = Complex64::from_polar(decay, TAU * (bin as f64 + offset) / size as f64);
        // The sign moves time zero to the window's centre.
        let at_centre = last * if bin % 2 == 0 { 4.0 } else { -4.0 } / (size as f64 * hann_response(offset));
        (offset.abs() < 0.75).then(|| Tone { value: at_centre * step.powi(-centre as i32), step })
    };
    bins.iter().filter_map(tone).take(MAX_TONES).collect()
}

/// What a Hann window passes of a tone that lies `offset` bins away, for less than one bin.
fn hann_response(offset: f64) -> f64 {
    let angle = (TAU / 2.0 * offset).abs().max(1e-9);
    angle.sin() / angle / (1.0 - offset * offset)
}
