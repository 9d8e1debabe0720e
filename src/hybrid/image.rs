//! Restores the image of a stereo pair.
//!
//! Each channel is split by itself, so a sound that is a tone in one may be noise in the other, and the two then
//! come out less alike than they were. In each band, the pair is mixed just enough to have the input's coherence.
//! Tones are mixed only where the channels are related, since the one would be heard in the other.

use std::ops::Range;

use super::covariance;
use super::track::{Resolution, Track};
use crate::dsp::{Bands, Complex, Frames, Rate, Signal, Stft, TINY_POWER, smooth_step, span, widen};
use crate::time_map::{TimeMap, Timing};

const WINDOW: usize = 2048;
const MIN_BAND_BINS: usize = 2;
const BAND_OCTAVES: f32 = 1.0 / 7.0;
/// Images are taken over this many frames on either side, of the input and then of the output.
const INPUT_FRAMES: i64 = 2;
const OUTPUT_FRAMES: i64 = 10;
/// Channels are related by the square of their coherence over this many frames on either side, 0.3 s.
const RELATION_FRAMES: i64 = 24;
const RELATED: Range<f32> = 0.08..0.2;
/// A band is noise if that is this share of its power.
const NOISY: Range<f32> = 0.4..0.8;

pub struct Image {
    resolution: Resolution,
    bands: Bands,
    /// The channels' holds differ, so their relation is read along the timing itself.
    map: TimeMap,
}

impl Image {
    pub fn new(rate: Rate, timing: &Timing) -> Self {
        let window = rate.scaled(WINDOW);
        Self {
            resolution: Resolution { window, hop: window / 4, smoothing: INPUT_FRAMES },
            bands: Bands::new(window / 2 + 1, MIN_BAND_BINS, BAND_OCTAVES),
            map: TimeMap::new(timing.clone()),
        }
    }

    /// How far `corrections` reads the input, beyond the part of it that `reach` covers.
    pub fn input_reach(&self) -> i64 {
        self.relation().reach()
    }

    fn relation(&self) -> Resolution {
        Resolution { smoothing: RELATION_FRAMES, ..self.resolution }
    }

    /// How far past a range `corrections` reads the output.
    pub fn reach(&self) -> i64 {
        self.resolution.window as i64 + (OUTPUT_FRAMES + 2) * self.resolution.hop as i64
    }

    /// What must be added to `range` of each pair of channels in `parts`, for their sum to have the image of `source`,
    /// whose noise part is `noise`.
    pub fn corrections(&self, parts: &Signal, source: &Signal, noise: &Signal, range: Range<i64>) -> Signal {
        let mut stft = Stft::new(self.resolution.window, self.resolution.hop);
        let (bins, hop, frames) = (stft.bins(), stft.hop, stft.frames_touching(&range));
        let (context, width) = (widen(&frames, OUTPUT_FRAMES), covariance::width(2, self.bands.count()));
        let centres = context.start * hop..context.end * hop;
        let measure = |spectra: &[Vec<Complex>], row: &mut [f32]| covariance::measure(&self.bands, spectra, row);
        let track = |signal, resolution| {
            Track::new(
                (signal, 0..2),
                &self.map,
                self.map.spans(centres.clone()),
                centres.clone(),
                resolution,
                width,
                measure,
            )
        };
        let (target, relation, noise) =
            (track(source, self.resolution), track(source, self.relation()), track(noise, self.resolution));

        let mut spectra = vec![Complex::ZERO; span(&context) * parts.width() * bins];
        let (mut slots, mut whole) = (spectra.chunks_exact_mut(parts.width() * bins), stft.spectra(2));
        let covariances = Frames::from_fn(2 * width, context.clone(), |frame, row| {
            whole.iter_mut().for_each(|sum| sum.fill(Complex::ZERO));
            for (channel, spectrum) in slots.next().unwrap_or_default().chunks_exact_mut(bins).enumerate() {
                stft.analyse(parts, channel, frame * hop, spectrum);
                whole[channel % 2].iter_mut().zip(&*spectrum).for_each(|(sum, bin)| *sum += bin);
            }
            target.read(frame * hop, &mut row[..width]);
            measure(&whole, &mut row[width..]);
        });
        let covariances = covariances.smoothed(frames.clone(), OUTPUT_FRAMES);

        let mut corrections = Signal::zeros(parts.width(), range);
        let [mut lasting, mut all_now, mut noise_now] = [(); 3].map(|()| vec![0.0; width]);
        let own = spectra.chunks_exact_mut(parts.width() * bins).skip(OUTPUT_FRAMES as usize);
        for (frame, spectra) in frames.zip(own) {
            let (wanted, present) = covariances.row(frame).split_at(width);
            relation.read(frame * hop, &mut lasting);
            target.read(frame * hop, &mut all_now);
            noise.read(frame * hop, &mut noise_now);
            for (band, own) in self.bands.nearest_bins().enumerate() {
                let related = smooth_step(covariance::coherence_squared(&lasting, band), RELATED);
                let noisy = [band, self.bands.count() + band]
                    .map(|at| smooth_step(noise_now[at] / (all_now[at] + TINY_POWER), NOISY));
                let [a, b, c, d] = covariance::steering(present, wanted, band, related);
                let [a, b, c, d] = [a - 1.0, b, c, d - 1.0].map(|change| change * related.max(noisy[0].min(noisy[1])));
                for pair in spectra.chunks_exact_mut(2 * bins) {
                    let (left, right) = pair.split_at_mut(bins);
                    for (left, right) in left[own.clone()].iter_mut().zip(&mut right[own.clone()]) {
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
