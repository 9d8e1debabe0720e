//! Strokes: onsets that are too soft, or too close to others, to be hits. A drum roll, a shaker and a fire have them.
//!
//! A stroke is a rise in several bands at once, over all that came in the 12 ms before it. What is closer is grain.

use std::ops::Range;

use super::detector::HOP;
use super::surprise::summits;
use crate::dsp::stft::bin_powers;
use crate::dsp::vector::{dot, fast_ln, peak, sum, weighted_sum};
use crate::dsp::{DB_PER_NEPER, Frames, Rate, Signal, Stft, TINY_POWER, power_ratio, widen};

const WINDOW: usize = 256;
const EDGES_HZ: [f32; 12] =
    [350.0, 900.0, 1500.0, 2200.0, 3000.0, 4000.0, 5200.0, 6600.0, 8300.0, 10_500.0, 13_000.0, 16_000.0];
/// 12 ms, in frames. Closer onsets count as one.
pub const MIN_GAP: usize = 8;
/// The frames that lie this far before an onset are clear of it.
const BEFORE: Range<i64> = 3..9;
/// A band's rise counts by how far it passes this. Less adds up the chance of a hiss, and more loses soft strokes.
const CHANCE_DB: f32 = 1.5;
/// It counts by no more than this, so that one tone alone is no stroke. Less would lose a stroke in a few bands.
const MAX_BAND_DB: f32 = 8.0;
/// What the bands' rises must add up to. Less pulls a sizzle apart into single snaps. More leaves a soft roll to the
/// network, which makes crackle of it.
const STROKE_DB: f32 = 22.0;
/// A band this far under the loudest goes unheard. Lower finds strokes in a codec's noise, and higher loses a shaker
/// over a bass.
const MASKED_DB: f32 = -45.0;
/// Two pulses of a buzz are at least this alike in their waveforms. Less takes a roll for a tone, and more chops a
/// rough engine into strokes.
const MIN_LIKENESS: f32 = 0.6;
/// The shortest and the longest period of a buzz. Under 20 a second, pulses have no pitch.
const PERIODS_MS: [f64; 2] = [9.0, 50.0];

pub struct Strokes<'a> {
    rate: Rate,
    input: (&'a Signal, usize),
    bands: Vec<Range<f32>>,
    /// For each frame and band, by how many dB it rises more than chance would.
    rises: Frames,
}

impl<'a> Strokes<'a> {
    pub fn new(rate: Rate, input: &'a Signal, channel: usize, frames: Range<i64>) -> Self {
        let mut stft = Stft::new(rate.scaled(WINDOW), rate.scaled(HOP));
        let bands = rate.bands(&EDGES_HZ);
        let mut spectrum = stft.spectrum();
        let size = stft.size as f32;
        let bin = |frequency: f32| (frequency * size).round() as usize;
        let band_bins = Vec::from_iter(bands.iter().map(|band| bin(band.start)..bin(band.end)));
        let mut in_bins = vec![0.0; stft.bins()];
        let powers = Frames::from_fn(bands.len(), widen(&frames, BEFORE.end + 2), |frame, row| {
            stft.analyse(input, channel, frame * stft.hop, &mut spectrum);
            bin_powers(&spectrum, 1.0, &mut in_bins);
            row.iter_mut().zip(&band_bins).for_each(|(power, bins)| *power = sum(&in_bins[bins.clone()]));
        });
        let masked = power_ratio(MASKED_DB);
        let rises = Frames::from_fn(bands.len(), frames, |frame, row| {
            let floor = masked * peak(powers.row(frame)) + TINY_POWER;
            for (band, rise) in row.iter_mut().enumerate() {
                let after = f32::midpoint(powers.row(frame)[band], powers.row(frame + 1)[band]);
                let before = BEFORE.map(|back| powers.row(frame - back)[band]).fold(0.0, f32::max);
                let decibels = fast_ln((after + floor) / (before + floor)) * DB_PER_NEPER;
                *rise = (decibels - CHANCE_DB).max(0.0);
            }
        });
        Self { rate, input: (input, channel), bands, rises }
    }

    /// The bands' rises in a frame, added up.
    fn breadth(&self, frame: i64) -> f32 {
        self.rises.row(frame).iter().map(|rise| rise.min(MAX_BAND_DB)).sum()
    }

    /// The frames in which a stroke starts, each with the frequencies that rise.
    pub fn frames(&self) -> Vec<(i64, Range<f32>)> {
        let strength = |frame: i64| if self.breadth(frame) > STROKE_DB { sum(self.rises.row(frame)) } else { 0.0 };
        let strengths: Vec<f32> = self.rises.range().map(strength).collect();
        let risen = |frame: i64| {
            let rises = self.rises.row(frame);
            let bands = self.bands.iter().cloned();
            let risen = bands.zip(rises).filter(|(_, rise)| **rise > peak(rises) / 2.0).map(|(band, _)| band);
            Some((frame, risen.reduce(|low, high| low.start..high.end)?))
        };
        summits(&strengths, MIN_GAP).filter_map(|index| risen(self.rises.first + index as i64)).collect()
    }

    /// Whether the sound rises at all near a position.
    pub fn stirs_at(&self, position: i64) -> bool {
        let frame = position.div_euclid(self.rate.scaled(HOP) as i64);
        (frame - 1..frame + BEFORE.start).any(|frame| self.breadth(frame) > STROKE_DB / 3.0)
    }

    /// Whether the waveform at `position` is one of three alike at even distances. That is a buzz, which is a tone.
    pub fn is_periodic(&self, position: i64) -> bool {
        let [shortest, longest] = PERIODS_MS.map(|period| self.rate.samples(period));
        let rate = self.rate;
        let pulse = position - rate.samples(1.0)..position + rate.samples(5.0);
        let step = rate.samples(0.1).max(1) as usize;
        // Differences over 0.1 ms hide the low tones, and the top that depends on where the samples fall.
        let reach = 2 * longest + longest / 8;
        let samples = self.input.0.read(self.input.1, widen(&pulse, reach));
        let sound: Vec<f32> = samples.windows(2 * step + 1).map(|x| x[0] - 2.0 * x[step] + x[2 * step]).collect();
        let length = (pulse.end - pulse.start) as usize - 2 * step;
        let at = |lag: i64| &sound[(reach + lag) as usize..][..length];
        let own_energy = dot(at(0), at(0));
        let is_alike = |lag: &i64| {
            let product = 2.0 * dot(at(0), at(*lag));
            product > MIN_LIKENESS * own_energy && product > MIN_LIKENESS * (own_energy + dot(at(*lag), at(*lag)))
        };
        // One pass finds the few lags whose product is high enough.
        let pulse_taps = Vec::from_iter(at(0).iter().copied().enumerate());
        let lags = [-longest, shortest].into_iter().flat_map(|first| {
            let mut products = vec![0.0; (longest - shortest + 1) as usize];
            weighted_sum(&mut products, &sound[(reach + first) as usize..], &pulse_taps);
            (first..).zip(products).filter(|(_, product)| 2.0 * product > MIN_LIKENESS * own_energy).map(|(lag, _)| lag)
        });
        let goes_on = |lag: i64| {
            let play = lag.abs() / 16;
            [-lag, 2 * lag].into_iter().flat_map(|third| third - play..=third + play).any(|third| is_alike(&third))
        };
        lags.filter(is_alike).any(goes_on)
    }
}
