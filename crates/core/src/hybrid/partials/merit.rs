//! How well a view shows a band, in nepers of sharpness.

use std::ops::Range;

use super::harmonics::{LEAST_PERIODS, Series};
use super::view::{Focus, LONGEST, View};
use crate::dsp::{Rate, smooth_step};

/// Of two views that are about as sharp, this length is preferred: it follows a voice and still resolves it.
pub const PREFERRED: usize = 1024;
/// The merit that a view loses for each octave under that length, and for each of up to two over it. A short window
/// makes one wavering line of a tone in a room or of a section of players, so it costs more. Higher costs blur quick
/// birdsong and leave close notes unresolved.
const OCTAVE_COSTS: [f32; 2] = [0.09, 0.03];
const MAX_OCTAVES: f32 = 2.0;
/// How sharp a single bin of noise looks. Less lets short windows win narrow bands by chance, and more blurs a low
/// glide with a long one.
const CHANCE_SHARPNESS: f32 = 0.7;
/// A bend has been fitted to the sound, so it looks a little sharper by chance.
const BENT_WEIGHT: f32 = 0.97;
/// So has a period, which costs this for each length. Less takes a choir for one rough voice.
const PERIOD_COSTS: [f32; 2] = [0.2, 0.4];
/// What is sharper is a few pure tones and no series. An even axis reads those more exactly.
const MAX_SERIES_SHARPNESS: f32 = 1.8;
/// A period's clearness is its harmonics' contrast within this range. It is mostly that of the whole sound, since one
/// band has few harmonics, but the band must have a little of its own.
const CONTRASTS: Range<f32> = 0.55..3.5;
const BAND_SHARE: f32 = 0.4;
const OWN_CONTRAST: Range<f32> = 0.0..0.5;
/// Over the fewest periods, even a perfect series fills three bins of four and does not look sharp. So its clearness
/// counts by this much there, and falls by this power of their number.
const CLEARNESS_WEIGHT: f32 = 0.9;
const CLEARNESS_FALL: f32 = 2.5;
/// A window of so many periods comes to part the harmonics. A shorter one takes formants for tones.
const PARTING_PERIODS: Range<f32> = 2.5..4.0;

/// Of the view at `centre`. A long one serves several frames.
#[derive(Clone, Copy)]
pub struct Judgement {
    pub centre: i64,
    pub merit: f32,
    pub magnitude: f32,
    /// Of the period that the view follows, if it does.
    pub clearness: f32,
}

/// For the views of one length.
pub struct Judge {
    weight: f32,
    length_cost: f32,
}

/// A long window also blurs the level, which sharpness does not show.
fn weight(length: f32) -> f32 {
    (LONGEST as f32 / length).powf(0.21)
}

impl Judge {
    /// `size` is that at 44.1 kHz.
    pub fn new(size: usize) -> Self {
        let octaves = (size as f32 / PREFERRED as f32).log2().min(MAX_OCTAVES);
        Self { weight: weight(size as f32), length_cost: OCTAVE_COSTS[usize::from(octaves > 0.0)] * octaves.abs() }
    }

    pub fn judge(&self, rate: Rate, view: &View, band: &Range<f32>) -> Judgement {
        let bins = view.bins(band);
        let Focus { magnitude, sharpness } = view.focus(bins.clone());
        let plain = Judgement { centre: view.centre, merit: 0.0, magnitude, clearness: 0.0 };
        let Some(series) = &view.series else {
            // Few bins look sharp by chance.
            let sharpness = sharpness - CHANCE_SHARPNESS / (bins.len() as f32).sqrt();
            let weight = self.weight * if view.glide == 0.0 { 1.0 } else { BENT_WEIGHT };
            return Judgement { merit: sharpness * weight - self.length_cost, ..plain };
        };
        // A band with no harmonic is left to the other views.
        let Some(clearness) = clearness(series, band) else {
            return Judgement { merit: -9.0, magnitude: 0.0, ..plain };
        };
        let length = view.length * PREFERRED as f32 / rate.scaled(PREFERRED) as f32;
        let few = (LEAST_PERIODS as f32 / series.short_spacing() as f32).powf(CLEARNESS_FALL);
        let merit = sharpness.min(MAX_SERIES_SHARPNESS) * weight(length) + CLEARNESS_WEIGHT * few * clearness
            - PERIOD_COSTS[series.length as usize];
        Judgement { merit, clearness, ..plain }
    }
}

fn clearness(series: &Series, band: &Range<f32>) -> Option<f32> {
    let own = series.contrast(band)?;
    let contrast = series.whole_contrast + BAND_SHARE * (own - series.whole_contrast);
    Some((contrast.min(CONTRASTS.end) - CONTRASTS.start).max(0.0) * smooth_step(own, OWN_CONTRAST))
}

/// What a window of so many periods loses, where the period has that `clearness`.
pub fn unresolved_cost(periods: f32, clearness: f32) -> f32 {
    clearness * (1.0 - smooth_step(periods, PARTING_PERIODS))
}

/// A running mean in which frames count by their level, so that the gaps in a train of pulses say nothing.
#[derive(Clone, Default)]
pub struct Merit {
    pub mean: f32,
    weight: f32,
}

impl Merit {
    pub fn add(&mut self, merit: f32, level: f32, memory: f32) {
        self.weight = memory * self.weight + level + f32::MIN_POSITIVE;
        self.mean += (merit - self.mean) * ((level + f32::MIN_POSITIVE) / self.weight);
    }
}
