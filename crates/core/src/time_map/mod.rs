//! The one map between input time and output time that every branch and channel follows.

mod edits;
mod holds;
mod pitch_curve;
mod points;
mod renewal;
mod smooth;
mod timing;
mod transposition;

pub use holds::{Hold, Onset, Span, TimeMap};
pub use pitch_curve::PitchCurve;
pub use points::MapPoint;
pub use timing::{MAX_FRAMES, Timing};
pub use transposition::Transposition;

/// Stands for the far past and future, with room for arithmetic.
const FAR: i64 = i64::MAX / 4;

/// A map that is changed while it plays keeps this much of its past, in frames of the output. No stage looks further.
const KEPT_PAST: f64 = 262_144.0;

/// A position in the input, in frames.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct InputTime(pub f64);

/// A position in the output, in frames.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct OutputTime(pub f64);

impl InputTime {
    pub fn frame(self) -> i64 {
        self.0.round() as i64
    }
}

impl OutputTime {
    pub fn at(frame: i64) -> Self {
        Self(frame as f64)
    }

    pub fn frame(self) -> i64 {
        self.0.round() as i64
    }
}

/// A point that the map passes through.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Knot {
    input: f64,
    output: f64,
}

impl Knot {
    fn factor_to(self, next: Self) -> f64 {
        (next.output - self.output) / (next.input - self.input)
    }
}
