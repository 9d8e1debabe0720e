//! One stage of the decomposition: medians of a spectrogram, and the soft mask that they give.

use std::ops::Range;

use crate::dsp::median::{column_medians, transpose};
use crate::dsp::{Complex, Rate, Signal, Stft, span, widen};

const TIME_MEDIAN_SECONDS: f64 = 0.2;
const FREQUENCY_MEDIAN_HZ: f64 = 500.0;
const HOPS_PER_WINDOW: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Takes {
    Sines,
    Transients,
}

/// Extracts one class from a signal, by equations 1 to 8 of Fierro et al. (2023).
#[derive(Clone)]
pub struct Extractor {
    takes: Takes,
    size: usize,
    /// The mask rises from 0 to 1 between these values of tonalness or transientness.
    beta: (f32, f32),
    time_length: usize,
    frequency_length: usize,
}

impl Extractor {
    pub fn sines(rate: Rate) -> Self {
        Self::new(Takes::Sines, rate, rate.scaled(8192), (0.7, 0.8))
    }

    pub fn transients(rate: Rate) -> Self {
        Self::new(Takes::Transients, rate, rate.scaled(512), (0.75, 0.85))
    }

    fn new(takes: Takes, rate: Rate, size: usize, beta: (f32, f32)) -> Self {
        let time_length = (TIME_MEDIAN_SECONDS * rate.hz() / (size / HOPS_PER_WINDOW) as f64).round() as usize;
        let frequency_length = (FREQUENCY_MEDIAN_HZ * size as f64 / rate.hz()).round() as usize;
        Self { takes, size, beta, time_length, frequency_length }
    }

    /// How far past a range `extract` reads.
    pub fn reach(&self) -> i64 {
        (self.size + self.time_length.div_ceil(2) * (self.size / HOPS_PER_WINDOW)) as i64
    }

    /// The class's share of `range`. All channels get one mask, from their summed power.
    pub fn extract(&self, input: &Signal, range: Range<i64>) -> Signal {
        if input.is_silent(widen(&range, self.size as i64)) {
            return Signal::zeros(input.width(), range);
        }
        let mut stft = Stft::new(self.size, self.size / HOPS_PER_WINDOW);
        let (bins, margin) = (stft.bins(), self.time_length / 2);
        let frames = stft.frames_touching(&range);
        let context = frames.start - margin as i64..frames.end + margin as i64;
        let inner = margin * bins..(margin + span(&frames)) * bins;

        // Only two channels' spectra are kept for the synthesis, which bounds the memory of wide files.
        let kept = input.width().min(2);
        let mut spectra = vec![vec![Complex::ZERO; span(&context) * bins]; kept];
        let mut magnitudes = vec![0.0; span(&context) * bins];
        for channel in (0..input.width()).rev() {
            let rows = spectra[channel % kept].chunks_exact_mut(bins).zip(magnitudes.chunks_exact_mut(bins));
            for (frame, (spectrum, power)) in context.clone().zip(rows) {
                stft.analyse(input, channel, frame * stft.hop, spectrum);
                power.iter_mut().zip(spectrum).for_each(|(power, bin)| *power += bin.norm_sqr());
            }
        }
        magnitudes.iter_mut().for_each(|power| *power = power.sqrt());

        let along_time = column_medians(&magnitudes, bins, self.time_length);
        let by_bin = transpose(&magnitudes[inner.clone()], bins);
        let mut mask = transpose(&column_medians(&by_bin, span(&frames), self.frequency_length), span(&frames));
        for (value, &horizontal) in mask.iter_mut().zip(&along_time[inner.clone()]) {
            let own = if self.takes == Takes::Sines { horizontal } else { *value };
            *value = self.soft_mask(own / (horizontal + *value + f32::MIN_POSITIVE));
        }

        let mut output = Signal::zeros(input.width(), range);
        for channel in 0..input.width() {
            let rows = spectra[channel % kept][inner.clone()].chunks_exact_mut(bins).zip(mask.chunks_exact(bins));
            for (frame, (spectrum, mask)) in frames.clone().zip(rows) {
                if channel >= kept {
                    stft.analyse(input, channel, frame * stft.hop, spectrum);
                }
                crate::dsp::stft::scale_bins(spectrum, mask);
                stft.synthesise(spectrum, &mut output, channel, frame * stft.hop);
            }
        }
        output
    }

    /// Equation 8, with sin² written as a sine about the middle of the slope, whose series vectorises.
    fn soft_mask(&self, share: f32) -> f32 {
        let position = (share - self.beta.0) / (self.beta.1 - self.beta.0);
        let x = (position.clamp(0.0, 1.0) - 0.5) * std::f32::consts::PI;
        let x2 = x * x;
        let tail = 1.0 - x2 * (1.0 / 42.0) * (1.0 - x2 * (1.0 / 72.0) * (1.0 - x2 * (1.0 / 110.0)));
        let sine = x * (1.0 - x2 * (1.0 / 6.0) * (1.0 - x2 * (1.0 / 20.0) * tail));
        if position <= 0.0 { 0.0 } else { 0.5 + 0.5 * sine }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mask_is_equation_8() {
        let extractor = Extractor::sines(Rate::REFERENCE);
        for step in 0..=200 {
            let share = step as f32 / 200.0;
            let exact = (std::f32::consts::FRAC_PI_2 * ((share - 0.7) / 0.1).clamp(0.0, 1.0)).sin().powi(2);
            assert!((extractor.soft_mask(share) - exact).abs() < 1e-5, "{share}");
        }
    }
}
