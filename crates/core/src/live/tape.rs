//! The sound that is played from, forwards or backwards.

use std::ops::Range;

use crate::dsp::{Signal, overlap};

#[derive(Clone)]
pub struct Tape {
    /// A whole sound has its continuation at both ends.
    pub signal: Signal,
    /// Where the sound ends. `None` while it is still being recorded.
    pub end: Option<i64>,
}

/// Which way a tape is read.
#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Forwards,
    /// Position zero is this position of the tape, and the sound ends `length` later.
    Backwards {
        from: i64,
        length: i64,
    },
}

impl Direction {
    /// Backwards through all that the tape has now.
    pub fn backwards(tape: &Tape) -> Self {
        let from = tape.end.unwrap_or(tape.signal.end());
        Self::Backwards { from, length: from - tape.signal.start.max(0) }
    }

    /// From a position of the tape to one of its view, and back again.
    pub fn convert(self, position: f64) -> f64 {
        match self {
            Self::Forwards => position,
            Self::Backwards { from, .. } => from as f64 - position,
        }
    }

    fn convert_range(self, range: Range<i64>) -> Range<i64> {
        match self {
            Self::Forwards => range,
            Self::Backwards { from, .. } => from - range.end..from - range.start,
        }
    }
}

/// A tape as it is played, in which positions always rise.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub tape: &'a Tape,
    pub direction: Direction,
}

impl View<'_> {
    pub fn end(self) -> Option<i64> {
        match self.direction {
            Direction::Forwards => self.tape.end,
            Direction::Backwards { length, .. } => Some(length),
        }
    }

    /// What can be read.
    pub fn range(self) -> Range<i64> {
        self.direction.convert_range(self.tape.signal.range())
    }

    pub fn slice(self, range: Range<i64>) -> Signal {
        let sound = Signal { start: range.start, ..self.tape.signal.slice(self.direction.convert_range(range)) };
        if self.direction == Direction::Forwards { sound } else { sound.reversed() }
    }

    /// The part of `range` that is there.
    pub fn excerpt(self, range: Range<i64>) -> Tape {
        Tape { signal: self.slice(overlap(&range, &self.range())), end: self.end() }
    }

    /// Up to here, nothing more will be learnt of the sound.
    pub fn known_until(self) -> i64 {
        if self.end().is_some() { i64::MAX / 2 } else { self.range().end }
    }

    /// The part of `range` that is the sound itself.
    pub fn real(self, range: Range<i64>) -> Range<i64> {
        overlap(&range, &(self.range().start.max(0)..self.end().unwrap_or(self.range().end)))
    }
}
