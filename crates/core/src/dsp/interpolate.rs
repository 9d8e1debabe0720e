//! Reads a signal between its samples, at a speed that may change from one sample to the next.

use std::sync::LazyLock;

use pulp::{Arch, Simd, WithSimd};

use super::Signal;
use super::vector::{ROUNDER, WIDEST, dot, dot_with, vectorised};

const STEPS_A_CROSSING: usize = 256;

/// A sinc under a Blackman window.
pub struct Kernel {
    /// Its zero crossings on either side.
    crossings: usize,
    /// The share of the band that is given up, so that the filter's slope ends where aliases would begin.
    margin: f64,
    /// One side of it: at each step, its value and its change over a step.
    table: LazyLock<Vec<[f32; 2]>>,
}

/// For live playing and slight changes of speed. The top sixth of the band may alias.
pub static QUICK: Kernel = Kernel { crossings: 16, margin: 0.0, table: LazyLock::new(|| table(QUICK.crossings)) };
/// Keeps aliases about 74 dB down.
pub static FINE: Kernel = Kernel { crossings: 48, margin: 0.055, table: LazyLock::new(|| table(FINE.crossings)) };

fn table(crossings: usize) -> Vec<[f32; 2]> {
    let value = |step: usize| {
        let angle = std::f64::consts::PI * step as f64 / STEPS_A_CROSSING as f64;
        let turn = angle / crossings as f64;
        let window = 0.42 + 0.5 * turn.cos() + 0.08 * (2.0 * turn).cos();
        if step == 0 { 1.0 } else { (angle.sin() / angle * window) as f32 }
    };
    let entry = |step: usize| [value(step), (value(step + 1) - value(step.abs_diff(1))) / 2.0];
    (0..crossings * STEPS_A_CROSSING).map(entry).chain([[0.0; 2]]).collect()
}

impl Kernel {
    /// As a share of the band. The margin grows from nothing, so that a glide leaves a speed of one without a step.
    fn cutoff(&self, speed: f64) -> f64 {
        const GROWTH: f64 = 4.0;
        (1.0 - self.margin.min(GROWTH * (speed - 1.0).abs())) / speed.max(1.0)
    }

    /// How far from a position `read` looks, at this speed or less.
    pub fn reach(&self, speed: f64) -> i64 {
        (self.crossings as f64 * speed.max(1.0) / (1.0 - self.margin)).ceil() as i64
    }

    /// The samples at some positions, as a signal from `start` on. Each comes with its speed, and what that would take
    /// past the top is filtered out.
    pub fn read(&self, signal: &Signal, places: impl Iterator<Item = (f64, f64)>, start: i64) -> Signal {
        let mut output = Signal::empty(signal.width(), start);
        let mut weights = Vec::new();
        let mut steps: Vec<u32> = Vec::new();
        let table = &self.table[..];
        for (position, speed) in places {
            if speed == 1.0 && (position - position.round()).abs() < 1e-5 {
                let channels = output.channels.iter_mut().enumerate();
                channels.for_each(|(channel, samples)| samples.push(signal.at(channel, position.round() as i64)));
                continue;
            }
            let reach = self.reach(speed);
            let cutoff = self.cutoff(speed) as f32;
            let first = position.floor() as i64 + 1 - reach;
            let behind = (position - first as f64) as f32;
            weights.resize(2 * reach as usize, 0.0);
            steps.resize(weights.len(), 0);
            // All but the lookup vectorises, so that has a loop of its own.
            vectorised(
                #[inline(always)]
                || {
                    for (tap, (fraction, step)) in weights.iter_mut().zip(&mut steps).enumerate() {
                        let crossings = ((tap as i32 as f32 - behind).abs() * cutoff).min(self.crossings as f32);
                        let place = crossings * STEPS_A_CROSSING as f32;
                        let rounded = place + ROUNDER;
                        (*step, *fraction) = (rounded.to_bits() - ROUNDER.to_bits(), place - (rounded - ROUNDER));
                    }
                },
            );
            for (weight, &step) in weights.iter_mut().zip(&steps) {
                let [value, slope] = table[step as usize];
                *weight = value + slope * *weight;
            }
            for (channel, samples) in output.channels.iter_mut().enumerate() {
                let (offset, stored) = signal.stored(channel, first..first + 2 * reach);
                samples.push(cutoff * dot(stored, &weights[offset..][..stored.len()]));
            }
        }
        output
    }

    /// The same for rising positions at one speed, which lets all positions share a table of weights.
    pub fn read_at_speed(
        &self,
        signal: &Signal,
        positions: impl Iterator<Item = f64>,
        speed: f64,
        start: i64,
    ) -> Signal {
        /// Between two samples. A straight line from one to the next is within about -70 dB.
        const PHASES: usize = 64;
        let (reach, cutoff) = (self.reach(speed), self.cutoff(speed) as f32);
        let taps = (2 * reach as usize).next_multiple_of(WIDEST);
        let weight = |index: usize| {
            let distance = (index % taps) as f32 + 1.0 - reach as f32 - (index / taps) as f32 / PHASES as f32;
            let place = (distance.abs() * cutoff).min(self.crossings as f32) * STEPS_A_CROSSING as f32;
            let step = (place + 0.5) as usize;
            let [value, slope] = self.table[step];
            cutoff * (value + slope * (place - step as f32))
        };
        let weights = Vec::from_iter((0..(PHASES + 1) * taps).map(weight));

        let positions = Vec::from_iter(positions);
        let (lowest, highest) = (positions.first().copied().unwrap_or(0.0), positions.last().copied().unwrap_or(0.0));
        let origin = lowest.floor();
        let first = origin as i64 + 1 - reach;
        let channel = |channel: usize| {
            let samples = signal.read(channel, first..first + (highest - origin) as i64 + 1 + taps as i64);
            let places = positions.iter().map(|position| (position - origin) * PHASES as f64);
            Arch::new().dispatch(Polyphase { samples: &samples, weights: &weights, taps, places })
        };
        Signal::new(start, (0..signal.width()).map(channel).collect())
    }
}

/// `weights` has `taps` for each phase, and once more for the next sample's first. Places are counted in phases.
struct Polyphase<'a, I> {
    samples: &'a [f32],
    weights: &'a [f32],
    taps: usize,
    places: I,
}

impl<I: ExactSizeIterator<Item = f64>> WithSimd for Polyphase<'_, I> {
    type Output = Vec<f32>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f32> {
        let Self { samples, weights, taps, places } = self;
        let phases = (weights.len() / taps - 1) as u32;
        let mut output = Vec::with_capacity(places.len());
        for place in places {
            let whole = place as u32;
            let (near, weights) =
                (&samples[(whole / phases) as usize..][..taps], &weights[(whole % phases) as usize * taps..]);
            let (before, after) = (dot_with(simd, near, weights), dot_with(simd, near, &weights[taps..]));
            output.push(before + (after - before) * (place - f64::from(whole)) as f32);
        }
        output
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_is_read_at_its_true_values_unless_it_would_alias() {
        let tone = |radians: f64| Signal::mono(0, (0..2000).map(|n| (radians * f64::from(n)).sin() as f32).collect());
        for (radians, speed, gain) in [(0.3, 0.71, 1.0), (2.0, 1.02, 1.0), (0.5, 2.3, 1.0), (2.0, 2.3, 0.0)] {
            let positions = (0..500).map(|n| 100.4 + speed * f64::from(n));
            let found = QUICK.read(&tone(radians), positions.clone().map(|at| (at, speed)), 0);
            let by_table = QUICK.read_at_speed(&tone(radians), positions.clone(), speed, 0);
            for (position, found) in positions.cycle().zip([found, by_table].iter().flat_map(|all| &all.channels[0])) {
                assert!((gain * (radians * position).sin() - f64::from(*found)).abs() < 2e-3);
            }
        }
    }
}
