//! Reshapes the stretched sines and noise, band by band, to the level that the input had at the mapped time.
//!
//! This removes what the long windows smear ahead of a rise (Fierro et al. 2023, section 4.2), and
//! restores the power that the parts lose when they no longer add in phase.

use std::ops::Range;

use super::covariance;
use super::track::{Resolution, Track};
use crate::dsp::stft::scale_bins;
use crate::dsp::{Bands, Complex, Frames, Rate, Signal, Stft, span, widen};
use crate::time_map::{Hold, Span, TimeMap};

const WINDOW: usize = 2048;
const MIN_BAND_BINS: usize = 2;
const BAND_OCTAVES: f32 = 1.0 / 7.0;
/// Levels are compared over this many output frames on either side, so that the grain passes untouched.
const SMOOTHING_FRAMES: i64 = 8;
/// 6 dB. More would raise what the branches got wrong.
const MAX_GAIN: f32 = 2.0;

pub struct Envelope {
    resolution: Resolution,
    bands: Bands,
}

impl Envelope {
    pub fn new(rate: Rate) -> Self {
        let window = rate.scaled(WINDOW);
        let resolution = Resolution { window, hop: window / 4, smoothing: 0 };
        Self { resolution, bands: Bands::new(window / 2 + 1, MIN_BAND_BINS, BAND_OCTAVES) }
    }

    /// How far past a range `reshape` reads the stretched sound; it reads no further in the input.
    pub fn reach(&self) -> i64 {
        self.resolution.window as i64 + (SMOOTHING_FRAMES + 2) * self.resolution.hop as i64
    }

    /// `range` of `stretched`, whose first channels are brought to the level of `body`, the input less
    /// its events. A second set of channels, if there is one, gets the same gains.
    pub fn reshape(&self, stretched: &Signal, body: &Signal, map: &TimeMap, range: Range<i64>) -> Signal {
        let mut output = Signal::zeros(stretched.width(), range.clone());
        // Each span between hits is taken by itself, or a hit's gains and their ringing would reach back before it.
        for Span { output: span, .. } in map.spans(range.clone(), |hold| hold.onset.whole) {
            let own = range.start.max(span.start)..range.end.min(span.end);
            let context = widen(&own, self.reach());
            let alone = stretched.slice(context.start.max(span.start)..context.end.min(span.end));
            output.add_scaled(&self.reshape_span(&alone, body, map, own), 1.0);
        }
        output
    }

    fn reshape_span(&self, stretched: &Signal, body: &Signal, map: &TimeMap, range: Range<i64>) -> Signal {
        let mut output = Signal::zeros(stretched.width(), range.clone());
        let mut stft = Stft::new(self.resolution.window, self.resolution.hop);
        let (count, bins, hop, channels) = (self.bands.count(), stft.bins(), stft.hop, body.width());
        // A stereo pair's cross term is restored as well.
        let (frames, width) = (stft.frames_touching(&range), if channels == 2 { 4 } else { channels } * count);
        let context = widen(&frames, SMOOTHING_FRAMES);
        let samples = (context.start * hop).max(stretched.start)..(context.end * hop).min(stretched.end());
        let target = Track::new(body, map, samples, self.resolution, width, |spectra, row| {
            covariance::measure(&self.bands, spectra, row)
        });

        let mut spectra = vec![Complex::ZERO; span(&context) * channels * bins];
        let mut slots = spectra.chunks_exact_mut(bins);
        let levels = Frames::from_fn(2 * width, context.clone(), |frame, row| {
            let mut own: Vec<&mut [Complex]> = slots.by_ref().take(channels).collect();
            own.iter_mut().enumerate().for_each(|(channel, slot)| stft.analyse(stretched, channel, frame * hop, slot));
            // The gaps left for the holds say nothing about the level.
            let near = widen(&(frame * hop..frame * hop), stft.size as i64 * 3 / 8);
            let mut gaps = map.holds().map(Hold::output).filter(|gap| !gap.is_empty());
            if stretched.range().contains(&(frame * hop))
                && !gaps.any(|gap| gap.end > near.start && gap.start < near.end)
            {
                target.read(frame * hop, &mut row[..width]);
                covariance::measure(&self.bands, &own, &mut row[width..]);
            }
        });
        let levels = levels.smoothed(frames.clone(), SMOOTHING_FRAMES);

        let (mut band_gains, mut gains) = (vec![0.0; channels * count], vec![0.0; bins]);
        let mut second_set = vec![Complex::ZERO; (stretched.width() - channels) * bins];
        let kept = spectra.chunks_exact_mut(channels * bins).skip(SMOOTHING_FRAMES as usize);
        for (frame, kept) in frames.zip(kept) {
            let (wanted, present) = levels.row(frame).split_at(width);
            for ((gain, wanted), present) in band_gains.iter_mut().zip(wanted).zip(present) {
                *gain = if *present > 0.0 { (wanted / present).sqrt().min(MAX_GAIN) } else { 1.0 };
            }
            for (channel, spectrum) in (channels..).zip(second_set.chunks_exact_mut(bins)) {
                stft.analyse(stretched, channel, frame * hop, spectrum);
            }
            for (first, set) in [(0, kept), (channels, &mut second_set)] {
                if channels == 2 && !set.is_empty() {
                    self.steer(set, present, wanted);
                }
                for (channel, spectrum) in set.chunks_exact_mut(bins).enumerate() {
                    self.bands.spread(&band_gains[channel * count..][..count], &mut gains);
                    scale_bins(spectrum, &gains);
                    stft.synthesise(spectrum, &mut output, first + channel, frame * hop);
                }
            }
        }
        output
    }

    fn steer(&self, pair: &mut [Complex], present: &[f32], wanted: &[f32]) {
        let (left, right) = pair.split_at_mut(self.bands.bins());
        for (band, bins) in self.bands.nearest_bins().enumerate() {
            let [a, b, c, d] = covariance::steering(present, wanted, band);
            for (left, right) in left[bins.clone()].iter_mut().zip(&mut right[bins]) {
                (*left, *right) = (a * *left + b * *right, d * *right + c * *left);
            }
        }
    }
}
