//! The sound that is played from, forwards or backwards.

use std::ops::Range;

use crate::dsp::{Signal, overlap};

/// Later than any recording ends, with room for sums.
const UNKNOWN_END: i64 = i64::MAX / 2;

pub type LaterSlice = Box<dyn FnOnce() -> Signal + Send>;

pub trait Tape {
    /// Where the sound ends. `None` while it is still being recorded.
    fn end(&self) -> Option<i64>;

    /// What can be read. A whole sound has its continuation at both ends.
    fn range(&self) -> Range<i64>;

    /// The part that is played. The analysis sees the sound around it too, so it stays valid when this changes.
    fn region(&self) -> Range<i64>;

    fn slice(&self, range: Range<i64>) -> Signal;

    /// The same for another thread, which then does any waiting for a disk.
    fn slice_later(&self, range: Range<i64>) -> LaterSlice;
}

/// A tape in memory: an effect's take, or a part of another tape.
pub struct Recorded {
    pub signal: Signal,
    pub end: Option<i64>,
}

impl Tape for Recorded {
    fn end(&self) -> Option<i64> {
        self.end
    }

    fn range(&self) -> Range<i64> {
        self.signal.range()
    }

    fn region(&self) -> Range<i64> {
        0..self.end.unwrap_or(UNKNOWN_END)
    }

    fn slice(&self, range: Range<i64>) -> Signal {
        self.signal.slice(range)
    }

    fn slice_later(&self, range: Range<i64>) -> LaterSlice {
        let sound = self.slice(range);
        Box::new(move || sound)
    }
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
    pub fn backwards(tape: &dyn Tape) -> Self {
        let from = tape.end().unwrap_or(tape.range().end);
        Self::Backwards { from, length: from - tape.range().start.max(0) }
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

    /// A slice of the tape as the view has it, where it starts at `start`.
    fn convert_slice(self, slice: Signal, start: i64) -> Signal {
        let sound = Signal { start, ..slice };
        if self == Self::Forwards { sound } else { sound.reversed() }
    }
}

/// A tape as it is played, in which positions always rise.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub tape: &'a dyn Tape,
    pub direction: Direction,
}

impl View<'_> {
    pub fn end(self) -> Option<i64> {
        match self.direction {
            Direction::Forwards => self.tape.end(),
            Direction::Backwards { length, .. } => Some(length),
        }
    }

    /// The part that is played.
    pub fn region(self) -> Range<i64> {
        overlap(&self.direction.convert_range(self.tape.region()), &(0..self.end().unwrap_or(UNKNOWN_END)))
    }

    /// What can be read.
    pub fn range(self) -> Range<i64> {
        self.direction.convert_range(self.tape.range())
    }

    pub fn slice(self, range: Range<i64>) -> Signal {
        self.direction.convert_slice(self.tape.slice(self.direction.convert_range(range.clone())), range.start)
    }

    pub fn slice_later(self, range: Range<i64>) -> impl FnOnce() -> Signal + Send + use<> {
        let (direction, slice) = (self.direction, self.tape.slice_later(self.direction.convert_range(range.clone())));
        move || direction.convert_slice(slice(), range.start)
    }

    /// Up to here, nothing more will be learnt of the sound.
    pub fn known_until(self) -> i64 {
        if self.end().is_some() { UNKNOWN_END } else { self.range().end }
    }

    /// The part of `range` that is the sound itself, and is played.
    pub fn real(self, range: Range<i64>) -> Range<i64> {
        overlap(&range, &overlap(&self.range(), &self.region()))
    }
}
