//! The sound that is played from.

use std::ops::Range;

use crate::dsp::Signal;

#[derive(Clone)]
pub struct Tape {
    /// A whole sound has its continuation at both ends.
    pub signal: Signal,
    /// Where the sound ends. `None` while it is still being recorded.
    pub end: Option<i64>,
}

impl Tape {
    /// The part of `range` that is there.
    pub fn excerpt(&self, range: Range<i64>) -> Self {
        Self {
            signal: self.signal.slice(range.start.max(self.signal.start)..range.end.min(self.signal.end())),
            end: self.end,
        }
    }

    /// Up to here, nothing more will be learnt of the sound.
    pub fn known_until(&self) -> i64 {
        if self.end.is_some() { i64::MAX / 2 } else { self.signal.end() }
    }

    /// The part of `range` that is the sound itself.
    pub fn real(&self, range: Range<i64>) -> Range<i64> {
        range.start.max(self.signal.start).max(0)..range.end.min(self.end.unwrap_or(self.signal.end()))
    }
}
