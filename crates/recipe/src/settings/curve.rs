//! A speed curve or a pitch curve.

use crate::parse::values::Seconds;
use serde::{Deserialize, Serialize};

/// Points are at least this far apart, so that each has a frame of its own at any rate.
pub const LEAST_GAP_SECONDS: f64 = 0.001;

/// Points of seconds in the sound and a value, in order of time.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Curve(pub Vec<(f64, f64)>);

/// What glides evenly between two points: a factor's logarithm, or semitones themselves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Speed,
    Pitch,
}

impl Kind {
    pub fn to_even(self, value: f64) -> f64 {
        if self == Self::Speed { value.log2() } else { value }
    }

    pub fn to_value(self, even: f64) -> f64 {
        if self == Self::Speed { even.exp2() } else { even }
    }
}

impl Curve {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn largest(&self) -> Option<f64> {
        self.0.iter().map(|point| point.1).reduce(f64::max)
    }

    /// It follows a smoothstep between points, as the stretch does, and holds the first and the last.
    pub fn value_at(&self, kind: Kind, seconds: f64) -> Option<f64> {
        let passed = self.0.partition_point(|point| point.0 <= seconds);
        match (self.0[..passed].last(), self.0.get(passed)) {
            (Some(&(start, from)), Some(&(end, to))) if from != to => {
                let x = (seconds - start) / (end - start);
                let (from, to) = (kind.to_even(from), kind.to_even(to));
                Some(kind.to_value(from + (to - from) * x * x * (3.0 - 2.0 * x)))
            }
            (before, after) => before.or(after).map(|point| point.1),
        }
    }

    /// A point that is too close gives way to the new one.
    pub fn insert(&mut self, seconds: f64, value: f64) {
        self.0.retain(|point| (point.0 - seconds).abs() >= LEAST_GAP_SECONDS);
        self.0.insert(self.0.partition_point(|point| point.0 < seconds), (seconds, value));
    }

    /// The point stays between its neighbours.
    pub fn move_point(&mut self, index: usize, seconds: f64, value: f64) {
        let earliest = self.0[..index].last().map_or(0.0, |point| point.0 + LEAST_GAP_SECONDS);
        let latest = self.0.get(index + 1).map_or(f64::INFINITY, |point| point.0 - LEAST_GAP_SECONDS);
        let seconds = if earliest <= latest { seconds.clamp(earliest, latest) } else { self.0[index].0 };
        self.0[index] = (seconds, value);
    }

    /// The curve of a region that starts here. One point at the start stands for all that come before it.
    pub fn cut_at(&self, kind: Kind, start: f64) -> Self {
        let mut rest = Self(self.0.iter().copied().filter(|point| point.0 > start).collect());
        if let Some(value) = self.value_at(kind, start).filter(|_| rest.0.len() < self.0.len()) {
            rest.0.insert(0, (start, rounded(value, 4)));
        }
        rest
    }

    /// With frames that count from `first`.
    pub fn in_frames(&self, kind: Kind, first: u64, rate: u32) -> Vec<(u64, f64)> {
        let frame = |seconds: f64| Seconds(seconds).frames(rate).saturating_sub(first);
        let cut = self.cut_at(kind, first as f64 / f64::from(rate));
        let mut points = Vec::from_iter(cut.0.into_iter().map(|(seconds, value)| (frame(seconds), value)));
        points.dedup_by_key(|point| point.0);
        points
    }
}

pub fn rounded(value: f64, decimals: i32) -> f64 {
    // Without the sum, a value just under zero would be written as -0.
    (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals) + 0.0
}
