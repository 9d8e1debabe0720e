//! One stage of the decomposition: medians of a spectrogram, and the soft mask that they give.

use std::ops::Range;

use crate::dsp::median::{column_medians, transpose};
use crate::dsp::stft::add_bin_powers;
use crate::dsp::{Complex, Frames, Rate, Signal, Stft, span, widen};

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
    pub(super) size: usize,
    hop: usize,
    /// The mask rises from 0 to 1 between these values of tonalness or transientness.
    pub(super) beta: (f32, f32),
    pub(super) time_length: usize,
    pub(super) frequency_length: usize,
}

impl Extractor {
    pub fn sines(rate: Rate) -> Self {
        Self::sines_with_window(rate, rate.scaled(8192))
    }

    pub fn sines_with_window(rate: Rate, size: usize) -> Self {
        Self::new(Takes::Sines, rate, size, size / HOPS_PER_WINDOW, (0.7, 0.8))
    }

    /// The harmonic part, with the binary mask and the medians of Driedger, Müller and Ewert (2014).
    pub fn harmonic(rate: Rate) -> Self {
        Self {
            takes: Takes::Sines,
            size: rate.scaled(1024),
            hop: rate.scaled(1024) / HOPS_PER_WINDOW,
            beta: (0.5, 0.500_001),
            time_length: 20,
            frequency_length: 10,
        }
    }

    pub fn transients(rate: Rate) -> Self {
        Self::transients_with_overlap(rate, HOPS_PER_WINDOW)
    }

    /// The median along time costs the square of the overlap, for each short range that is extracted by itself.
    pub fn transients_with_overlap(rate: Rate, hops_per_window: usize) -> Self {
        Self::new(Takes::Transients, rate, rate.scaled(512), rate.scaled(512) / hops_per_window, (0.75, 0.85))
    }

    fn new(takes: Takes, rate: Rate, size: usize, hop: usize, beta: (f32, f32)) -> Self {
        let time_length = (TIME_MEDIAN_SECONDS * rate.hz() / hop as f64).round() as usize;
        let frequency_length = (FREQUENCY_MEDIAN_HZ * size as f64 / rate.hz()).round() as usize;
        Self { takes, size, hop, beta, time_length, frequency_length }
    }

    /// How far past a range `extract` reads.
    pub fn reach(&self) -> i64 {
        (self.size + self.time_length.div_ceil(2) * self.hop) as i64
    }

    pub fn hop(&self) -> i64 {
        self.hop as i64
    }

    /// `finish` of the medians along time and along frequency in each bin of `frames`, from the channels'
    /// summed power. The spectra of the first two channels come with it; more would cost too much memory.
    fn medians(
        &self,
        input: &Signal,
        frames: &Range<i64>,
        finish: impl Fn(f32, f32) -> f32,
    ) -> (Vec<f32>, Vec<Vec<Complex>>) {
        let mut stft = Stft::new(self.size, self.hop() as usize);
        let bins = stft.bins();
        let margin = self.time_length / 2;
        let kept = input.width().min(2);
        let context = widen(frames, margin as i64);
        let inner = margin * bins..(margin + span(frames)) * bins;
        let mut spectra = vec![vec![Complex::ZERO; inner.len()]; kept];
        let mut spare = stft.spectrum();
        let mut magnitudes = vec![0.0; span(&context) * bins];
        for channel in 0..input.width() {
            for (frame, power) in context.clone().zip(magnitudes.chunks_exact_mut(bins)) {
                let spectrum = match spectra.get_mut(channel).filter(|_| frames.contains(&frame)) {
                    Some(stored) => &mut stored[(frame - frames.start) as usize * bins..][..bins],
                    None => &mut spare,
                };
                stft.analyse(input, channel, frame * stft.hop, spectrum);
                add_bin_powers(spectrum, 1.0, power);
            }
        }
        magnitudes.iter_mut().for_each(|power| *power = power.sqrt());

        let along_time = column_medians(&magnitudes, bins, self.time_length, margin..margin + span(frames));
        let by_bin = transpose(&magnitudes[inner], bins);
        let mut values =
            transpose(&column_medians(&by_bin, span(frames), self.frequency_length, 0..bins), span(frames));
        values.iter_mut().zip(&along_time).for_each(|(value, &along_time)| *value = finish(along_time, *value));
        (values, spectra)
    }

    /// Equation 4, for each bin of frames that are a `hop` apart.
    pub fn transientness(&self, input: &Signal, frames: Range<i64>) -> Frames {
        let (values, _) =
            self.medians(input, &frames, |along_time, along_frequency| share(along_frequency, along_time));
        Frames::new(frames.start, self.size / 2 + 1, values)
    }

    fn mask_and_spectra(&self, input: &Signal, frames: &Range<i64>) -> (Vec<f32>, Vec<Vec<Complex>>) {
        match self.takes {
            Takes::Sines => self.medians(input, frames, |wanted, other| self.soft_mask(share(wanted, other))),
            Takes::Transients => self.medians(input, frames, |other, wanted| self.soft_mask(share(wanted, other))),
        }
    }

    /// The class's share of `range`. All channels get one mask.
    pub fn extract(&self, input: &Signal, range: Range<i64>) -> Signal {
        let mut output = Signal::zeros(input.width(), range.clone());
        if input.is_silent(widen(&range, self.size as i64)) {
            return output;
        }
        let mut stft = Stft::new(self.size, self.hop() as usize);
        let frames = stft.frames_touching(&range);
        let bins = stft.bins();
        let (mask, mut spectra) = self.mask_and_spectra(input, &frames);
        let kept = spectra.len();
        for channel in 0..input.width() {
            let rows = spectra[channel % kept].chunks_exact_mut(bins).zip(mask.chunks_exact(bins));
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
    pub(super) fn soft_mask(&self, share: f32) -> f32 {
        let position = (share - self.beta.0) / (self.beta.1 - self.beta.0);
        let x = (position.clamp(0.0, 1.0) - 0.5) * std::f32::consts::PI;
        let x2 = x * x;
        let tail = 1.0 - x2 * (1.0 / 42.0) * (1.0 - x2 * (1.0 / 72.0) * (1.0 - x2 * (1.0 / 110.0)));
        let sine = x * (1.0 - x2 * (1.0 / 6.0) * (1.0 - x2 * (1.0 / 20.0) * tail));
        if position <= 0.0 { 0.0 } else { 0.5 + 0.5 * sine }
    }
}

pub(super) fn share(wanted: f32, other: f32) -> f32 {
    wanted / (wanted + other + f32::MIN_POSITIVE)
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
