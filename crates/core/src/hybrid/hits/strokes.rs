//! Strokes: onsets that are too soft, or too close to others, to be hits. A drum roll, a shaker and a fire have them.
//!
//! A stroke is a rise in several bands at once, over all that came in the 12 ms before it. What is closer is grain.

use std::ops::Range;

use super::detector::HOP;
use super::surprise::summits;
use crate::dsp::stft::bin_powers;
use crate::dsp::vector::{fast_ln, peak, sum};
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

pub struct Strokes {
    rate: Rate,
    bands: Vec<Range<f32>>,
    /// For each frame and band, by how many dB it rises more than chance would.
    rises: Frames,
}

impl Strokes {
    pub fn new(rate: Rate, input: &Signal, channel: usize, frames: Range<i64>) -> Self {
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
        Self { rate, bands, rises }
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
}
