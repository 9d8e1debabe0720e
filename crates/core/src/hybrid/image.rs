//! Restores the image of a stereo pair.
//!
//! Each channel is split by itself, so a sound that is a tone in one may be noise in the other, and the two then
//! come out less alike than they were. In each band, the pair is mixed just enough to have the input's coherence.
//! Tones are mixed only where the channels are related, since the one would be heard in the other.

use std::ops::Range;

use rayon::prelude::*;

use super::covariance;
use super::reach::InputReach;
use super::reach::OutputReach;
use super::reach::Reach;
use crate::dsp::stft::LEAST_OVERLAP;
use crate::dsp::{Bands, Complex, Frames, Rate, Signal, Stft, TINY_POWER, smooth_step, span, widen};
use crate::time_map::{OutputTime, Timing};

const HOP: usize = 640;
const MIN_BAND_BINS: usize = 2;
const BAND_OCTAVES: f32 = 1.0 / 7.0;
/// Images are taken over this many frames on either side, of the input and then of the output.
const INPUT_FRAMES: i64 = 2;
const OUTPUT_FRAMES: i64 = 8;
/// Channels are related by the square of their coherence over this many frames on either side, 0.3 s.
const RELATION_FRAMES: i64 = 19;
/// Lower values bleed one channel's tone into the other, and higher ones widen a source in a room.
const RELATED: Range<f32> = 0.08..0.2;
/// A band is noise if that is this share of its power. Less mixes tones, and more leaves the image of noise beside them
/// unmended.
const NOISY: Range<f32> = 0.4..0.8;

fn transform(rate: Rate) -> (Stft, Bands) {
    let stft = Stft::new(LEAST_OVERLAP * rate.scaled(HOP), rate.scaled(HOP));
    let bands = Bands::new(stft.bins(), MIN_BAND_BINS, BAND_OCTAVES);
    (stft, bands)
}

/// The covariance of a pair in each frame.
pub struct Images {
    input: Frames,
    noise: Frames,
}

impl Images {
    pub fn new(rate: Rate, start: i64) -> Self {
        let (stft, bands) = transform(rate);
        let first = start.div_euclid(stft.hop);
        let table = Frames::zeros(covariance::width(2, bands.count()), first..first).part_of(first..i64::MAX);
        Self { input: table.clone(), noise: table }
    }

    pub fn tables(&mut self) -> [&mut Frames; 2] {
        [&mut self.input, &mut self.noise]
    }

    /// Measures every frame whose window lies within `noise`.
    pub fn advance(&mut self, rate: Rate, input: &Signal, noise: &Signal) {
        self.tables().into_par_iter().zip([input, noise]).for_each(|(table, signal)| {
            let (mut stft, bands) = transform(rate);
            let mut spectra = stft.spectra(2);
            let done = table.range().end;
            let frames = done..done.max((noise.end() - stft.size as i64 / 2).div_euclid(stft.hop) + 1);
            table.append(&Frames::from_fn(table.width, frames, |frame, row| {
                stft.analyse_all(signal, frame * stft.hop, &mut spectra);
                covariance::measure(&bands, &spectra, row);
            }));
        });
    }

    pub fn discard_before(&mut self, rate: Rate, position: i64) {
        let frame = position.div_euclid(rate.scaled(HOP) as i64);
        self.tables().into_iter().for_each(|table| table.discard_before(frame));
    }
}

pub struct Image {
    rate: Rate,
    /// The channels' holds differ, so their relation is read along the timing itself.
    timing: Timing,
}

impl Image {
    pub fn new(rate: Rate, timing: &Timing) -> Self {
        Self { rate, timing: timing.clone() }
    }

    /// How far past a range `corrections` reads.
    pub fn reach(&self) -> Reach {
        let hop = self.rate.scaled(HOP) as i64;
        Reach { output: OutputReach(hop * (OUTPUT_FRAMES + 5)), input: InputReach(hop * (RELATION_FRAMES + 5)) }
    }

    /// What must be added to `range` of each pair of channels in `parts`, for their sum to have the input's image.
    pub fn corrections(&self, parts: &Signal, Images { input: source, noise }: &Images, range: Range<i64>) -> Signal {
        let (mut stft, bands) = transform(self.rate);
        let bins = stft.bins();
        let hop = stft.hop;
        let frames = stft.frames_touching(&range);
        let context = widen(&frames, OUTPUT_FRAMES);
        let width = source.width;
        let mapped = |frame: i64| self.timing.input_at(OutputTime::at(frame * hop)).0 / hop as f64;
        let read = |frames: &Range<i64>| mapped(frames.start).floor() as i64..mapped(frames.end).floor() as i64 + 2;
        let target = source.smoothed(read(&context), INPUT_FRAMES);
        let (relation, noise) =
            (source.smoothed(read(&frames), RELATION_FRAMES), noise.smoothed(read(&frames), INPUT_FRAMES));

        let mut sum = parts.select(0..2, parts.range());
        (2..parts.width())
            .step_by(2)
            .for_each(|first| sum.add_scaled(&parts.select(first..first + 2, parts.range()), 1.0));
        let mut spectra = vec![Complex::ZERO; span(&frames) * parts.width() * bins];
        let mut whole = stft.spectra(2);
        let mut slots = spectra.chunks_exact_mut(parts.width() * bins);
        let covariances = Frames::from_fn(2 * width, context, |frame, row| {
            stft.analyse_all(&sum, frame * hop, &mut whole);
            let slot = if frames.contains(&frame) { slots.next().unwrap_or_default() } else { &mut [] };
            for (channel, spectrum) in slot.chunks_exact_mut(bins).enumerate() {
                match parts.width() {
                    2 => spectrum.copy_from_slice(&whole[channel]),
                    _ => stft.analyse(parts, channel, frame * hop, spectrum),
                }
            }
            target.interpolate(mapped(frame), &mut row[..width]);
            covariance::measure(&bands, &whole, &mut row[width..]);
        });
        let covariances = covariances.smoothed(frames.clone(), OUTPUT_FRAMES);

        let mut corrections = Signal::zeros(parts.width(), range);
        let [mut lasting, mut all_now, mut noise_now] = [(); 3].map(|()| vec![0.0; width]);
        let frame_spectra = spectra.chunks_exact_mut(parts.width() * bins);
        for (frame, spectra) in frames.zip(frame_spectra) {
            let (wanted, present) = covariances.row(frame).split_at(width);
            relation.interpolate(mapped(frame), &mut lasting);
            target.interpolate(mapped(frame), &mut all_now);
            noise.interpolate(mapped(frame), &mut noise_now);
            for (band, band_bins) in bands.nearest_bins().enumerate() {
                let related = smooth_step(covariance::coherence_squared(&lasting, band), RELATED);
                let noisy = [band, bands.count() + band]
                    .map(|at| smooth_step(noise_now[at] / (all_now[at] + TINY_POWER), NOISY));
                let [a, b, c, d] = covariance::steering(present, wanted, band, related);
                let [a, b, c, d] = [a - 1.0, b, c, d - 1.0].map(|change| change * related.max(noisy[0].min(noisy[1])));
                for pair in spectra.chunks_exact_mut(2 * bins) {
                    let (left, right) = pair.split_at_mut(bins);
                    for (left, right) in left[band_bins.clone()].iter_mut().zip(&mut right[band_bins.clone()]) {
                        (*left, *right) = (a * *left + b * *right, d * *right + c * *left);
                    }
                }
            }
            for (channel, spectrum) in spectra.chunks_exact_mut(bins).enumerate() {
                stft.synthesise(spectrum, &mut corrections, channel, frame * hop);
            }
        }
        corrections
    }
}
