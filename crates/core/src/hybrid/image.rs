//! Restores the image of a stereo pair.
//!
//! Each channel is split by itself, so a sound that is a tone in one may be noise in the other, and the two then
//! come out less alike than they were. In each band, the pair is mixed just enough to have the input's coherence.
//! Tones are mixed only where the channels are related, since the one would be heard in the other.

use std::borrow::Cow;
use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::covariance::{self, PairBand};
use super::reach::{InputReach, OutputReach, Reach};
use crate::dsp::vector::vectorised;
use crate::dsp::{Bands, Complex, Frames, Rate, Signal, Stft, TINY_POWER, smooth_step, widen};
use crate::time_map::{OutputTime, Timing};

const HOP: usize = 1024;
const MIN_BAND_BINS: usize = 2;
const BAND_OCTAVES: f32 = 1.0 / 7.0;
/// Images are taken over this many frames on either side, of the input and then of the output.
const INPUT_FRAMES: i64 = 1;
const OUTPUT_FRAMES: i64 = 5;
/// Channels are related by the square of their coherence over this many frames on either side, 0.3 s.
const RELATION_FRAMES: i64 = 12;
/// Lower values bleed one channel's tone into the other, and higher ones widen a source in a room.
const RELATED: Range<f32> = 0.08..0.2;
/// A band is noise if that is this share of its power. Less mixes tones, and more leaves the image of noise beside them
/// unmended.
const NOISY: Range<f32> = 0.4..0.8;

fn transform(rate: Rate) -> (Stft, Bands) {
    let stft = Stft::sparse(rate.scaled(2 * HOP), rate.scaled(HOP));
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
        Reach { output: OutputReach(hop * (OUTPUT_FRAMES + 3)), input: InputReach(hop * (RELATION_FRAMES + 4)) }
    }

    /// What must be added to `range` of each pair of channels in `parts`, for their sum to have the input's image.
    pub fn corrections(&self, parts: &Signal, Images { input: source, noise }: &Images, range: Range<i64>) -> Signal {
        let (mut stft, bands) = transform(self.rate);
        let hop = stft.hop;
        let frames = stft.frames_touching(&range);
        let context = widen(&frames, OUTPUT_FRAMES);
        let width = source.width;
        let mapped = |frame: i64| self.timing.input_at(OutputTime::at(frame * hop)).0 / hop as f64;
        let read = |frames: &Range<i64>| mapped(frames.start).floor() as i64..mapped(frames.end).floor() as i64 + 2;
        let target = source.smoothed(read(&context), INPUT_FRAMES);
        let (relation, noise) =
            (source.smoothed(read(&frames), RELATION_FRAMES), noise.smoothed(read(&frames), INPUT_FRAMES));

        let mut sum = Cow::Borrowed(parts);
        for first in (2..parts.width()).step_by(2) {
            sum.to_mut().channels.truncate(2);
            sum.to_mut().add_scaled(&parts.select(first..first + 2, parts.range()), 1.0);
        }
        // The spectra of the sum in the next frames, in a ring, and the wanted and the present covariance around one.
        let mut ahead = vec![stft.spectra(2); OUTPUT_FRAMES as usize + 1];
        let slot = |frame: i64| frame.rem_euclid(OUTPUT_FRAMES + 1) as usize;
        let mut covariances = Frames::zeros(2 * width, 0..0);
        let mut part_spectra = stft.spectra(parts.width());

        let mut corrections = Signal::zeros(parts.width(), range);
        let [mut lasting, mut all_now, mut noise_now] = [(); 3].map(|()| vec![0.0; width]);
        let band_bins = Vec::from_iter(bands.nearest_bins());
        let mut changes = [(); 4].map(|()| vec![Complex::ZERO; bands.count()]);
        for frame in frames {
            covariances.slide_to(widen(&(frame..frame + 1), OUTPUT_FRAMES), |frame, row| {
                stft.analyse_all(&sum, frame * hop, &mut ahead[slot(frame)]);
                target.interpolate(mapped(frame), &mut row[..width]);
                covariance::measure(&bands, &ahead[slot(frame)], &mut row[width..]);
            });
            let smooth = covariances.smoothed(frame..frame + 1, OUTPUT_FRAMES);
            let (wanted, present) = smooth.values.split_at(width);
            relation.interpolate(mapped(frame), &mut lasting);
            target.interpolate(mapped(frame), &mut all_now);
            noise.interpolate(mapped(frame), &mut noise_now);
            find_changes([present, wanted, &lasting, &all_now, &noise_now], &mut changes);
            if parts.width() > 2 {
                stft.analyse_all(parts, frame * hop, &mut part_spectra);
            }
            let spectra = if parts.width() > 2 { &mut part_spectra } else { &mut ahead[slot(frame)] };
            for [left, right] in spectra.as_chunks_mut().0 {
                Arch::new().dispatch(Mix { bands: &band_bins, changes: &changes, left, right });
            }
            for (channel, spectrum) in spectra.iter_mut().enumerate() {
                stft.synthesise(spectrum, &mut corrections, channel, frame * hop);
            }
        }
        corrections
    }
}

/// The four entries of each band's steering matrix, less no change. The rows are the output's covariance, the one that
/// it should have, and the input's: over a long time, now, and of its noise now.
fn find_changes([present, wanted, lasting, all_now, noise_now]: [&[f32]; 5], changes: &mut [Vec<Complex>; 4]) {
    vectorised(
        #[inline(always)]
        || {
            let count = present.len() / 4;
            let (present, wanted) = (PairBand::reader(present, count), PairBand::reader(wanted, count));
            let (all_now, noise_now) = (PairBand::reader(all_now, count), PairBand::reader(noise_now, count));
            let lasting = PairBand::reader(lasting, count);
            let [a, b, c, d] = changes.each_mut().map(|entries| &mut entries[..count]);
            for band in 0..count {
                let related = smooth_step(lasting(band).coherence().norm_sqr(), RELATED);
                let noise_share =
                    |side: usize| noise_now(band).powers[side] / (all_now(band).powers[side] + TINY_POWER);
                let share = related.max(smooth_step(noise_share(0).min(noise_share(1)), NOISY));
                let matrix = covariance::steering(present(band), wanted(band), related);
                (a[band], d[band]) = ((matrix[0] - 1.0) * share, (matrix[3] - 1.0) * share);
                (b[band], c[band]) = (matrix[1] * share, matrix[2] * share);
            }
        },
    );
}

/// Multiplies the bins of each band by its matrix.
struct Mix<'a> {
    bands: &'a [Range<usize>],
    changes: &'a [Vec<Complex>; 4],
    left: &'a mut [Complex],
    right: &'a mut [Complex],
}

impl WithSimd for Mix<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (band, bins) in self.bands.iter().enumerate() {
            let [a, b, c, d] = self.changes.each_ref().map(|entries| entries[band]);
            let (left, last_left) = S::as_mut_simd_c32s(&mut self.left[bins.clone()]);
            let (right, last_right) = S::as_mut_simd_c32s(&mut self.right[bins.clone()]);
            for (left, right) in left.iter_mut().zip(right) {
                (*left, *right) = (
                    simd.mul_add_e_c32s(simd.splat_c32s(a), *left, simd.mul_e_c32s(simd.splat_c32s(b), *right)),
                    simd.mul_add_e_c32s(simd.splat_c32s(d), *right, simd.mul_e_c32s(simd.splat_c32s(c), *left)),
                );
            }
            for (left, right) in last_left.iter_mut().zip(last_right) {
                (*left, *right) = (a * *left + b * *right, d * *right + c * *left);
            }
        }
    }
}
