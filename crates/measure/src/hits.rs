//! Measures of hits: lost attack, pre-echo and stutter.

use std::ops::Range;

use dilato_core::dsp::{Rate, Signal};

use super::filter::Butterworth;
use super::{db, largest, mean, peaks, samples};

/// The running sum of a sound's power.
struct Energy(Vec<f64>);

impl Energy {
    fn of(sound: &Signal) -> Self {
        let mut total = 0.0;
        let sums = (0..sound.frames()).map(|n| {
            total += sound.channels.iter().map(|channel| f64::from(channel[n]).powi(2)).sum::<f64>();
            total
        });
        Self([0.0].into_iter().chain(sums).collect())
    }

    /// The mean power, with silence past the ends.
    fn power(&self, range: Range<i64>) -> f64 {
        let at = |position: i64| self.0[position.clamp(0, self.0.len() as i64 - 1) as usize];
        (at(range.end) - at(range.start)) / (range.end - range.start).max(1) as f64
    }
}

/// For each sample: the level of the next 5 ms, and its jump in dB over that of 5 to 35 ms ago.
struct Rise {
    level: Vec<f64>,
    jump: Vec<f64>,
}

impl Rise {
    /// `zoom` divides the times.
    fn of(sound: &Signal, zoom: f64) -> Self {
        let energy = Energy::of(sound);
        let positions = 0..sound.frames() as i64;
        let [ahead, far] = [5.0, 35.0].map(|milliseconds| ((samples(milliseconds) / zoom) as i64).max(1));
        let level: Vec<f64> = positions.clone().map(|n| energy.power(n..n + ahead)).collect();
        let floor = largest(&level) * 1e-6;
        let jump = positions.zip(&level).map(|(n, &level)| db(level) - db(energy.power(n - far..n - ahead).max(floor)));
        Self { jump: jump.collect(), level }
    }

    /// Peaks of the jump after `start_ms`, where the level is over `share` of the loudest.
    fn peaks(&self, share: f64, start_ms: f64, height: f64, distance_ms: f64) -> Vec<usize> {
        let floor = largest(&self.level) * share;
        let start = samples(start_ms) as usize;
        let counted = |n: usize| if n >= start && self.level[n] > floor { self.jump[n] } else { 0.0 };
        peaks::find(&(0..self.jump.len()).map(counted).collect::<Vec<_>>(), height, samples(distance_ms) as usize)
    }
}

/// The input's onsets: jumps of 15 dB to within 25 dB of its loudest moment.
pub struct Hits {
    pub places: Vec<usize>,
    rise: Rise,
}

impl Hits {
    pub fn find(x: &Signal) -> Self {
        let rise = Rise::of(x, 1.0);
        Self { places: rise.peaks(10f64.powf(-2.5), 50.0, 15.0, 80.0), rise }
    }

    pub fn attack_lost(&self, y: &Signal, factor: f64) -> Option<f64> {
        let made = Rise::of(y, 1.0);
        let reach = samples(10.0 * factor.max(1.0)) as usize;
        Some(mean(self.places.iter().map(|&place| {
            let mapped = (place as f64 * factor) as usize;
            let near = mapped.saturating_sub(reach)..(mapped + reach).min(y.frames());
            let loud = near.filter(|&n| made.level[n] > self.rise.level[place] / 16.0);
            (self.rise.jump[place].min(30.0) - loud.map(|n| made.jump[n]).fold(0.0, f64::max)).max(0.0)
        })))
    }

    pub fn pre_echo(&self, x: &Signal, y: &Signal, factor: f64) -> Option<f64> {
        let (was, now) = (Energy::of(x), Energy::of(y));
        Some(mean(self.places.iter().filter(|&&place| place as f64 > samples(60.0)).map(|&place| {
            let [start, end] = [60.0, 15.0].map(|milliseconds| place as i64 - samples(milliseconds) as i64);
            let floor = self.rise.level[place] * 1e-4;
            let mapped = |position: i64| (position as f64 * factor) as i64;
            (db(now.power(mapped(start)..mapped(end)) + floor) - db(was.power(start..end) + floor)).max(0.0)
        })))
    }
}

/// Jumps that the input does not have, in dB for each second of input. A texture should go on crackling,
/// so there a new hit is right if one as large lies within 250 ms.
pub fn stutter(x: &Signal, y: &Signal, factor: f64, noisy: bool) -> f64 {
    // Rumble alone makes levels this short jump.
    let filter = Butterworth::high_pass(700.0);
    let [x, y] = [x, y].map(|sound| Signal::new(0, sound.channels.iter().map(|c| filter.apply(c)).collect()));
    // Slow motion may pull apart hits that lay too close to count as two.
    let sources = [1.0, factor.max(1.0)].map(|zoom| Rise::of(&x, zoom).jump);
    let made = Rise::of(&y, 1.0);
    let reach = samples(if noisy { 250.0 } else { 10.0 }) as usize;
    let excess = made.peaks(1e-3, 50.0 * factor.max(1.0), 8.0, 30.0).into_iter().map(|hit| {
        let source = ((hit as f64 / factor) as usize).min(x.frames() - 1);
        let near = source.saturating_sub(reach)..(source + reach).min(x.frames());
        (made.jump[hit] - sources.iter().map(|jumps| largest(&jumps[near.clone()])).fold(8.0, f64::max)).max(0.0)
    });
    excess.fold(0.0, |sum, excess| sum + excess) * Rate::REFERENCE.hz() / x.frames() as f64
}
