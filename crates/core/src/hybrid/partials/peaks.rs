//! Reads a sinusoid from each peak of a view.
//!
//! The bins from one valley to the next add up to that peak's value at the window's centre, however much it glides
//! or decays. So a peak that a glide has widened still gives one sinusoid, with all of its level.

use std::f32::consts::TAU;
use std::ops::Range;

use super::Partial;
use super::harmonics::Harmonic;
use super::view::View;
use crate::dsp::vector::{fast_ln, peak, vectorised};
use crate::dsp::{Complex, DB_PER_NEPER, TINY_POWER, smooth_step};

/// Noise at the edge of a band has deep valleys on one side only, and is no tone for that. So as the sides come to
/// differ by this much, only the higher one counts, and that with a cost. Lower values lose the first harmonic over a
/// steep slope.
const EDGE_DB: Range<f32> = 14.0..26.0;
const EDGE_COST_DB: f32 = 5.0;
/// Peaks 80 dB under a view's highest are left to the noise. Lower ones are mostly the window's leakage.
pub const MIN_POWER_SHARE: f32 = 1e-8;
/// How far a level may be carried down and up from the window's centre, in nepers. Onwards, towards a hit, a fall
/// would leave a gap before it. Backwards, a fall is the note's own rise.
const GROWTH_ONWARDS: [f32; 2] = [-0.1, 0.5];
const GROWTH_BACKWARDS: [f32; 2] = [-3.0, 0.7];

pub struct Peak {
    /// In cycles a sample.
    pub frequency: f32,
    /// In dB over the valleys near it.
    pub prominence: f32,
    /// The power of its highest bin, on a scale that is the same for a tone in any view.
    pub power: f32,
    pub bins: Range<usize>,
    pub harmonic: Option<Harmonic>,
}

/// The peaks whose highest bins lie in `frequencies`, rising.
pub fn find(view: &View, frequencies: &Range<f32>) -> Vec<Peak> {
    const MARGIN_BINS: usize = 32;
    let power = &view.power[..];
    let band_bins = view.bins(frequencies);
    let searched = band_bins.start.saturating_sub(MARGIN_BINS)..(band_bins.end + MARGIN_BINS).min(power.len());
    if searched.is_empty() {
        return Vec::new();
    }
    // Valleys and tops by turns, from a valley to a valley. They come in no pattern, so the loop has no branch.
    let mut extremes = vec![0; searched.len() + 3];
    extremes[0] = searched.start as u32;
    let (mut found, mut rising) = (1, true);
    for (bin, pair) in searched.clone().zip(power[searched.clone()].windows(2)) {
        let rises = pair[1] > pair[0];
        extremes[found] = bin as u32;
        found += usize::from(rises != rising);
        rising = rises;
    }
    extremes.truncate(found);
    extremes.extend(std::iter::repeat_n(searched.end as u32 - 1, 1 + usize::from(rising)));
    let mut logs = Vec::from_iter(extremes.iter().map(|&bin| power[bin as usize]));
    vectorised(
        #[inline(always)]
        || logs.iter_mut().for_each(|power| *power = fast_ln(*power + TINY_POWER)),
    );
    let least = peak(power) * MIN_POWER_SHARE + TINY_POWER;
    let bin_width = (view.size() as f32).recip();
    let mut peaks = Vec::with_capacity(extremes.len() / 2);
    for index in (1..extremes.len()).step_by(2) {
        let top = extremes[index] as usize;
        if !band_bins.contains(&top) || power[top] <= least {
            continue;
        }
        // Each side is the mean of two valleys. One leaves the height to chance, and more reach into other formants.
        let below = 0.5 * (logs[index - 1] + logs[index.saturating_sub(3)]);
        let above = 0.5 * (logs[index + 1] + logs[(index + 3).min(logs.len() - 1)]);
        let step_db = (below - above).abs() * DB_PER_NEPER;
        let is_edge = step_db > EDGE_DB.start;
        let edge_db = if is_edge { (step_db / 2.0 + EDGE_COST_DB) * smooth_step(step_db, EDGE_DB) } else { 0.0 };
        peaks.push(Peak {
            frequency: top as f32 * bin_width,
            prominence: (logs[index] - 0.5 * (below + above)) * DB_PER_NEPER - edge_db,
            power: power[top] * bin_width * bin_width,
            bins: extremes[index - 1] as usize..extremes[index + 1] as usize + 1,
            harmonic: None,
        });
    }
    peaks
}

impl Peak {
    /// The sinusoid at `position`, which may lie beside the view's centre.
    pub fn partial(&self, view: &View, position: i64) -> Partial {
        let size = view.length;
        let (first, last) = (self.bins.start, self.bins.end - 1);
        let (mut sum, mut moment) = (Complex::ZERO, Complex::ZERO);
        let mut power = TINY_POWER;
        let mut power_moment = 0.0;
        for bin in self.bins.clone() {
            // A valley is shared with the next peak, and the sign moves time zero to the window's centre.
            let share = if bin == first || bin == last { 0.5 } else { 1.0 };
            let share = share * self.harmonic.map_or(1.0, |harmonic| harmonic.share(bin.abs_diff((first + last) / 2)));
            let value = view.spectrum[bin] * if bin % 2 == 0 { share } else { -share };
            let offset = bin as f32 - self.frequency * size;
            (sum, moment) = (sum + value, moment + value * offset);
            (power, power_moment) = (power + share * view.power[bin], power_moment + share * view.power[bin] * offset);
        }
        let (value, resolution) = (sum * (2.0 / view.size() as f32), size.recip());
        let (harmonic, freedom) = self.harmonic.map_or((0, 1.0), |harmonic| (harmonic.number, harmonic.freedom));
        if self.frequency == 0.0 {
            // An offset from zero has a level and no phase.
            return Partial { frequency: 0.0, value: value.re.into(), resolution, glide: 0.0, clarity: 0.0, harmonic };
        }
        let frequency = self.frequency + freedom * power_moment / power * resolution;
        let growth = -TAU * resolution * (moment * sum.conj()).im / (sum.norm_sqr() + TINY_POWER);
        let away = (position - view.centre) as f32;
        if away == 0.0 {
            return Partial { frequency, value, resolution, glide: view.glide, clarity: 0.0, harmonic };
        }
        let limits = if away > 0.0 { GROWTH_ONWARDS } else { GROWTH_BACKWARDS };
        let gain = (growth * away).clamp(limits[0], limits[1]).exp();
        let cycles = (f64::from(frequency) * f64::from(away * (1.0 + 0.5 * view.glide * away))).fract() as f32;
        let frequency = frequency * (1.0 + view.glide * away);
        Partial {
            frequency,
            value: value * Complex::from_polar(gain, TAU * cycles),
            resolution,
            glide: view.glide,
            clarity: 0.0,
            harmonic,
        }
    }
}
