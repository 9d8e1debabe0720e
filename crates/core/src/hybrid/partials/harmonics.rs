//! The views that follow the sound's period. Their time axis puts each pulse the same distance from the next, so that
//! harmonics stay lines as far up as the pulses are alike, in a glide and in a rough voice too.
//!
//! Their places are known, so they need not stand out as far as a peak that is searched for. The bins between them hold
//! what differs from pulse to pulse.

use std::ops::Range;

use super::peaks::{MIN_POWER_SHARE, Peak};
use super::view::{Oversampled, View};
use crate::dsp::vector::{dot, fast_ln, nearby, peak, sum, vectorised};
use crate::dsp::{DB_PER_NEPER, Rate, TINY_POWER, rise_db};
use crate::hybrid::period::{Periods, are_alike};

/// The time axis is straight between so many points in each period.
const KNOTS: usize = 4;
/// The short window spans about this many samples, in an even number of periods. Four are the fewest that leave a bin between
/// two harmonics.
const WINDOW: usize = 1200;
pub const LEAST_PERIODS: usize = 4;
/// A higher note has few harmonics, which the other views part well enough.
const SHORTEST_PERIOD: usize = 80;
/// A searched peak has about this height by chance alone, and a harmonic is given it for lying where it should.
const IN_PLACE_DB: f32 = 10.0;
/// As harmonics come to stand this far over the bins between them, those are their own roughness and go with them; for
/// each length. Lower values take in the rain behind a voice, and higher ones make a rough voice breathy.
const ROUGH_DB: [Range<f32>; 2] = [8.0..23.0, 20.0..35.0];
/// No harmonic counts for a higher contrast, in nepers, and those up to this frequency show a period best.
const MAX_CONTRAST: f32 = 4.0;
const TELLING_HZ: f32 = 4000.0;
/// What lies 50 dB under a harmonic near it has no contrast. Else the errors of reading one pure tone would be a series.
const UNHEARD: f32 = 0.003;
/// A longer period than this gets no long view, whose window would blur a syllable.
const LONGEST_PERIOD: usize = 1200;

/// A short window follows a rough voice. A long one leaves the noise between the harmonics to the noise.
#[derive(Clone, Copy, PartialEq)]
pub enum Length {
    Short,
    Long,
}

impl Length {
    /// How many periods its window spans.
    pub fn count(self, rate: Rate, period: f32) -> usize {
        let pairs = ((rate.scaled(WINDOW) as f32 / period / 2.0).round() as usize).max(LEAST_PERIODS / 2);
        pairs * if self == Self::Long { 4 } else { 2 }
    }

    /// And how many samples, if the period is worth such a view.
    pub fn size(self, rate: Rate, period: f32) -> Option<i64> {
        let is_in_reach = self == Self::Short || period < rate.scaled(LONGEST_PERIOD) as f32;
        is_in_reach.then(|| (self.count(rate, period) as f32 * period) as i64)
    }
}

/// The period at a position, unless it is too short for a view.
pub fn period_at(rate: Rate, periods: &Periods, position: i64) -> Option<f32> {
    periods.around(position).filter(|&period| period > rate.scaled(SHORTEST_PERIOD) as f32)
}

/// Takes the view at `centre`, where the sound has about that `period`.
pub fn look(
    view: &mut View,
    rate: Rate,
    sound: &Oversampled,
    periods: &Periods,
    centre: i64,
    period: f32,
    length: Length,
) {
    let period = periods.around(centre).filter(|&own| are_alike(rate, own, period)).unwrap_or(period);
    let count = length.count(rate, period);
    let samples = count as f32 * period;
    // Transforms are quick at powers of two, and at three times those.
    let size = (samples as usize).next_power_of_two();
    let size = if samples as usize <= size / 4 * 3 { size / 4 * 3 } else { size };
    if view.size() != size {
        *view = View::new(size);
    }
    let origin = centre as f64;
    let later = |at: f32| periods.next(origin + f64::from(at), period).map_or(at + period, |at| (at - origin) as f32);
    let earlier = |at: f32| periods.last(origin + f64::from(at), period).map_or(at - period, |at| (at - origin) as f32);
    let [first, last] = [earlier(-period / 2.0), later(period / 2.0)];
    let glide = -(first + last) / (2.0 * period * period);
    // The middle period is bent evenly, and the others follow it by their lags.
    let middle = count * KNOTS / 2;
    let mut knots = vec![0.0; 2 * middle + 1];
    for (knot, at) in knots.iter_mut().enumerate().skip(middle - KNOTS / 2).take(KNOTS) {
        let even = (knot as f32 - middle as f32) * period / KNOTS as f32;
        *at = even * (1.0 - 0.5 * glide * even);
    }
    (middle + KNOTS / 2..knots.len()).for_each(|knot| knots[knot] = later(knots[knot - KNOTS]));
    (0..middle - KNOTS / 2).rev().for_each(|knot| knots[knot] = earlier(knots[knot + KNOTS]));
    view.look_through(sound, centre, &knots, glide);
    (view.length, view.series) = (samples, Some(Series::new(rate, &view.power, length, period)));
}

/// How a peak of this view is read.
#[derive(Clone, Copy)]
pub struct Harmonic {
    pub number: u16,
    /// From 0 to 1: how far its own bins may move its frequency. Over few periods they are mostly its neighbours'.
    pub freedom: f32,
    /// From 0 to 1: how far the bins between it and its neighbours belong to it.
    roughness: f32,
}

impl Harmonic {
    /// What a bin that lies so far from it counts for.
    pub fn share(self, bins_away: usize) -> f32 {
        if bins_away < 2 { 1.0 } else { self.roughness }
    }
}

/// What a view shows of each harmonic, by its number less one.
pub struct Series {
    /// The periods that the window spans, which is the bins from one harmonic to the next.
    pub spacing: usize,
    pub length: Length,
    period: f32,
    amplitudes: Vec<f32>,
    /// Of the bins on either side that no harmonic reaches.
    between: Vec<f32>,
    /// How far it stands over those, in nepers.
    contrasts: Vec<f32>,
    /// The highest amplitude near it. Two notes have a common period too, but most of its harmonics are missing.
    weights: Vec<f32>,
    /// The contrast of all that shows a period best.
    pub whole_contrast: f32,
}

impl Series {
    fn new(rate: Rate, powers: &[f32], length: Length, period: f32) -> Self {
        let spacing = length.count(rate, period);
        let count = ((powers.len() - 1) / spacing).min((period / 2.0) as usize);
        let gaps = powers.chunks_exact(spacing).take(count).map(|bins| bins[2..spacing - 1].iter().sum::<f32>());
        let gaps = Vec::from_iter(gaps);
        let mut between = Vec::from_iter(gaps.windows(2).map(|pair| pair[0] + pair[1]));
        let mut amplitudes = Vec::from_iter((1..count).map(|number| powers[number * spacing]));
        let (mut contrasts, scale) = (vec![0.0; amplitudes.len()], 0.5 / (spacing - 3) as f32);
        let mut weights = nearby(&amplitudes, 3, f32::max);
        vectorised(
            #[inline(always)]
            || {
                let harmonics = amplitudes.iter_mut().zip(&mut between).zip(&mut weights);
                for (contrast, ((on, between), weight)) in contrasts.iter_mut().zip(harmonics) {
                    [*on, *between, *weight] =
                        [*on, *between * scale, *weight].map(|power| (power + TINY_POWER).sqrt());
                    *contrast = fast_ln((*on + UNHEARD * *weight) / (*between + UNHEARD * *weight)).min(MAX_CONTRAST);
                }
            },
        );
        let mut series = Self { spacing, length, period, amplitudes, between, contrasts, weights, whole_contrast: 0.0 };
        series.whole_contrast = series.contrast(&(0.0..TELLING_HZ / rate.hz() as f32)).unwrap_or(0.0);
        series
    }

    /// That of the short view of the same period.
    pub fn short_spacing(&self) -> usize {
        self.spacing >> self.length as usize
    }

    /// The indices of the harmonics that lie in some frequencies.
    fn within(&self, frequencies: &Range<f32>) -> Range<usize> {
        let index = |frequency: f32| ((frequency * self.period) as usize).min(self.amplitudes.len());
        index(frequencies.start)..index(frequencies.end)
    }

    /// The mean contrast of the harmonics in some frequencies, if there are any. Noise gives about zero.
    pub fn contrast(&self, frequencies: &Range<f32>) -> Option<f32> {
        let near = self.within(frequencies);
        let weights = &self.weights[near.clone()];
        (!near.is_empty()).then(|| dot(weights, &self.contrasts[near]) / sum(weights))
    }

    /// The harmonics that lie in `frequencies`, rising. `size` is that of the transform.
    pub fn peaks(&self, size: usize, frequencies: &Range<f32>) -> Vec<Peak> {
        let least = peak(&self.amplitudes) * MIN_POWER_SHARE.sqrt() + 2.0 * TINY_POWER.sqrt();
        let harmonic = |index: usize| {
            let near = index.saturating_sub(2)..(index + 3).min(self.amplitudes.len());
            let [on, between] =
                [&self.amplitudes, &self.between].map(|values| values[near.clone()].iter().sum::<f32>());
            let bin = (index + 1) * self.spacing;
            Peak {
                frequency: (index + 1) as f32 / self.period,
                prominence: 2.0 * DB_PER_NEPER * self.contrasts[index] + IN_PLACE_DB,
                power: (self.amplitudes[index] / size as f32).powi(2),
                bins: bin - self.spacing / 2..bin + self.spacing / 2 + 1,
                harmonic: Some(Harmonic {
                    number: index as u16 + 1,
                    freedom: 1.0 - LEAST_PERIODS as f32 / self.spacing as f32,
                    roughness: rise_db(on * on, between * between, ROUGH_DB[self.length as usize].clone()),
                }),
            }
        };
        // Pulses that push one way have a mean, which is harmonic zero.
        let offset = Peak { frequency: 0.0, prominence: 0.0, power: 0.0, bins: 0..3, harmonic: None };
        let harmonics = self.within(frequencies).filter(|&index| self.amplitudes[index] > least).map(harmonic);
        Some(offset).filter(|_| frequencies.start == 0.0).into_iter().chain(harmonics).collect()
    }

    /// The frequency half way between two harmonics that is nearest to `edge`.
    pub fn valley_near(&self, edge: f32) -> f32 {
        ((edge * self.period).floor() + 0.5) / self.period
    }
}
