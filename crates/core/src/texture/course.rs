//! Which moment of the source gives each moment of a texture its level and colour.

use crate::dsp::random::derive;
use crate::time_map::{OutputTime, Timing};

/// An endless course strays from an even pace on this many scales, each twice as slow as the last.
const STRAY_SCALES: u64 = 4;
/// On each scale, it strays by up to this share of the scale.
const STRAY_SHARE: f64 = 0.2;

pub struct Course {
    timing: Timing,
    seed: u64,
}

impl Course {
    pub fn new(timing: Timing, seed: u64) -> Self {
        Self { timing, seed }
    }

    /// Goes to and fro at about the source's own speed.
    pub fn wandering(seed: u64) -> Self {
        Self::new(Timing::endless(1.0).expect("1 is within the limits"), seed)
    }

    pub fn retime(&mut self, timing: &Timing) {
        self.timing = timing.clone();
    }

    pub fn wanders(&self) -> bool {
        self.timing.is_endless()
    }

    pub fn is_frozen_after(&self, end: i64) -> bool {
        self.timing.is_frozen_after(end)
    }

    /// An endless course goes to and fro through a source of `length`, at a pace that never repeats.
    pub fn at(&self, position: i64, length: i64) -> f64 {
        let mapped = self.timing.input_at(OutputTime::at(position)).0;
        if !self.wanders() {
            return mapped;
        }
        let passes = mapped / length as f64;
        let stray = |scale: u64| {
            let size = f64::from(1 << scale);
            STRAY_SHARE * size * smooth_noise(derive(self.seed, scale), passes / size)
        };
        let phase = (passes + (0..STRAY_SCALES).map(stray).sum::<f64>()).rem_euclid(2.0);
        phase.min(2.0 - phase) * length as f64
    }
}

/// Glides between a random value from -1 to 1 at each whole number, and is zero at zero.
fn smooth_noise(key: u64, x: f64) -> f64 {
    let value = |knot: f64| {
        if knot == 0.0 { 0.0 } else { derive(key, knot as i64 as u64) as f64 / u64::MAX as f64 * 2.0 - 1.0 }
    };
    let (knot, share) = (x.floor(), x - x.floor());
    value(knot) + (value(knot + 1.0) - value(knot)) * share * share * (3.0 - 2.0 * share)
}
