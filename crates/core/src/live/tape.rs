//! The sound that is played from, and a part of it as the renderer's input.

use std::ops::Range;

use crate::dsp::{Rate, Signal, overlap};
use crate::error::ProcessError;
use crate::render::{Feed, Input, Setup};

pub trait Tape {
    /// Where it has sound.
    fn range(&self) -> Range<i64>;

    /// Whether it will grow no more.
    fn is_complete(&self) -> bool;

    /// Within its range.
    fn read(&self, range: Range<i64>) -> Result<Signal, ProcessError>;
}

/// An effect's take.
pub struct Recorded {
    pub signal: Signal,
    pub is_complete: bool,
}

impl Tape for Recorded {
    fn range(&self) -> Range<i64> {
        self.signal.range()
    }

    fn is_complete(&self) -> bool {
        self.is_complete
    }

    fn read(&self, range: Range<i64>) -> Result<Signal, ProcessError> {
        Ok(self.signal.slice(range))
    }
}

/// A region of a tape, forwards or backwards, as a sound of its own that starts at zero.
pub struct View {
    rate: Rate,
    /// Of the tape. It is open towards what is still to be recorded, unless it is read backwards.
    region: Range<i64>,
    is_reversed: bool,
    /// Whether it is continued past both ends, as a file's stretch has it. A recording has no time for that.
    is_continued: bool,
    /// What goes before and after it, once that has been needed.
    continuations: [Option<Signal>; 2],
    /// The part that is in memory.
    window: Signal,
}

impl View {
    pub fn new(setup: &Setup, tape: &dyn Tape, region: &Range<i64>, is_reversed: bool) -> Self {
        let Range { start, end } = overlap(region, &tape.range());
        Self {
            rate: setup.rate,
            region: start.min(end)..if tape.is_complete() || is_reversed { end } else { i64::MAX },
            is_reversed,
            is_continued: !setup.is_recording,
            continuations: [None, None],
            window: Signal::empty(setup.channels, i64::MIN),
        }
    }

    /// The position in the tape.
    pub fn moment_of(&self, position: f64) -> f64 {
        if self.is_reversed { self.region.end as f64 - position } else { self.region.start as f64 + position }
    }

    pub fn position_of(&self, moment: f64) -> f64 {
        if self.is_reversed { self.region.end as f64 - moment } else { moment - self.region.start as f64 }
    }

    /// The length so far.
    pub fn frames(&self, tape: &dyn Tape) -> i64 {
        self.region.end.min(tape.range().end) - self.region.start
    }

    /// The length, once that is known.
    pub fn length(&self, tape: &dyn Tape) -> Option<i64> {
        (tape.is_complete() || self.is_reversed).then(|| self.frames(tape))
    }

    /// An input that holds as much of `needed` as there is.
    pub fn input(&mut self, tape: &dyn Tape, needed: Range<i64>) -> Result<Input<'_>, ProcessError> {
        let (end, first) = (self.length(tape), if self.is_continued { Feed::start(self.rate) } else { 0 });
        let known = first..self.frames(tape) - first;
        let [start, until] = [needed.start, needed.end].map(|position| position.clamp(known.start, known.end));
        if start > self.window.end() || until < self.window.start {
            self.window = Signal::empty(self.window.width(), start);
        }
        if start < self.window.start {
            let mut longer = self.read(tape, start..self.window.start)?;
            longer.append(&self.window);
            self.window = longer;
        }
        let later = self.read(tape, self.window.end()..until)?;
        self.window.append(&later);
        self.window.forget_before(start);
        self.window.whole = Some(first..if end.is_some() { known.end } else { i64::MAX });
        Ok(Input { signal: &self.window, end })
    }

    fn read(&mut self, tape: &dyn Tape, range: Range<i64>) -> Result<Signal, ProcessError> {
        let length = self.frames(tape);
        let mut sound = self.read_inside(tape, range.clone())?;
        for (side, is_reached) in [range.start < 0, range.end > length].into_iter().enumerate() {
            if !is_reached || range.is_empty() {
                continue;
            }
            if self.continuations[side].is_none() {
                let model = self.read_inside(tape, Feed::models(self.rate, length)[side].clone())?;
                self.continuations[side] = Some([Feed::before, Feed::after][side](self.rate, model));
            }
            self.continuations[side].iter().for_each(|continuation| sound.add_scaled(continuation, 1.0));
        }
        Ok(sound)
    }

    /// With silence past both ends.
    fn read_inside(&self, tape: &dyn Tape, range: Range<i64>) -> Result<Signal, ProcessError> {
        let inside = overlap(&range, &(0..self.frames(tape)));
        if inside.is_empty() {
            return Ok(Signal::zeros(self.window.width(), range));
        }
        let sound = match self.is_reversed {
            true => tape.read(self.region.end - inside.end..self.region.end - inside.start)?.reversed(),
            false => tape.read(self.region.start + inside.start..self.region.start + inside.end)?,
        };
        let sound = Signal { start: inside.start, ..sound };
        Ok(if inside == range { sound } else { sound.slice(range) })
    }
}
