//! The one renderer. A file's stretch, the player and the effect all get their sound from it.
//!
//! A [`Renderer`] fills a range of the output by a [`Score`], from the input that it is shown. It has no thread, file or
//! clock. Its `stage` mixes some [`Layer`]s, shifts their `pitch`, and closes a loop (`looping`).

mod buffered;
mod feed;
mod formant;
mod independent;
mod layers;
mod looping;
mod pitch;
mod renderer;
mod score;
mod stage;
mod weaving;

use std::ops::Range;

pub use feed::Feed;
pub use looping::crossfade;
pub use renderer::Renderer;
pub use score::{Kind, Score, Setup};

use crate::dsp::kept::UNBOUNDED;
use crate::dsp::{Rate, Signal};
use crate::error::ProcessError;
use crate::time_map::Timing;

/// Under blocks, a stage with wide windows makes this much at once, or it would spend most of its time on them.
pub const PIECE: usize = 8192;

/// How a driver asks for the output. Both give the same samples.
#[derive(Clone, Copy, PartialEq)]
pub enum Workload {
    /// In long rounds, for the most speed from all threads. The score stays as it is.
    Rounds,
    /// In short blocks, with a bounded amount of work for each.
    Blocks,
}

/// What a block does about work that [`Renderer::prepare`] has not got to.
#[derive(Clone, Copy, PartialEq)]
pub enum Patience {
    /// It does that work, however long it takes.
    Waits,
    /// It makes do with a quicker analysis.
    Hurries,
}

/// What a method is set up for.
#[derive(Clone)]
pub struct Job {
    pub rate: Rate,
    pub channels: usize,
    pub timing: Timing,
    pub seed: u64,
    /// The input counts as silent before this position.
    pub input_start: i64,
    /// The first position that will be rendered.
    pub output_start: i64,
}

/// The part of the input that is in memory.
pub struct Input<'a> {
    pub signal: &'a Signal,
    /// Where the real input ends, once that is known. Its continuation follows.
    pub end: Option<i64>,
}

impl Input<'_> {
    /// Where the input has samples, with its continuations.
    pub fn whole(&self) -> Range<i64> {
        self.signal.whole.clone().unwrap_or(self.signal.range())
    }

    /// Nothing is missing before this position.
    pub fn known_until(&self) -> i64 {
        if self.signal.end() < self.whole().end { self.signal.end() } else { UNBOUNDED.end / 2 }
    }

    /// The sound itself, as far as it has come.
    pub fn real(&self) -> Range<i64> {
        self.whole().start.max(0)..self.end.unwrap_or(self.signal.end())
    }
}

/// To render up to a position, a method needs the input that the timing gives for `output_ahead` later,
/// and `input_ahead` more.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    pub output_ahead: i64,
    pub input_ahead: i64,
    /// It works best on multiples of this length.
    pub batch: Option<i64>,
}

/// A change of the score, as a layer sees it.
pub struct Bend<'a> {
    /// Where it acts, in the sound before its pitch shift.
    pub position: i64,
    /// The same as before up to that position.
    pub timing: &'a Timing,
    pub blur_seconds: f64,
    /// Whether the three parts are wanted side by side.
    pub stems: bool,
}

/// A sound along a timing, before its pitch shift.
pub trait Layer: Send {
    fn needs(&self) -> Needs;

    /// The earliest input that it will still read.
    fn input_needed_from(&self) -> i64;

    /// Any range that has not been discarded. The samples must not depend on how the output is divided into ranges.
    fn read(&mut self, input: &Input, range: Range<i64>, patience: Patience) -> Result<Signal, ProcessError>;

    /// Does one bounded step of the work for the output up to `until`. Returns false if there was none to do.
    fn prepare(&mut self, _input: &Input, _until: i64) -> bool {
        false
    }

    fn bend(&mut self, _bend: &Bend) {}

    fn discard_before(&mut self, position: i64);
}

/// A method that makes each range once, and in order. A buffer makes a [`Layer`] of it.
pub trait Render: Send {
    fn needs(&self) -> Needs;

    /// The next range of the output, and the earliest input position that later ranges need.
    /// The samples must not depend on how the output is divided into ranges.
    fn render(&mut self, input: &Input, range: Range<i64>) -> Result<(Signal, i64), ProcessError>;

    /// The same for a block that cannot wait.
    fn hurry(&mut self, input: &Input, range: Range<i64>) -> Result<(Signal, i64), ProcessError> {
        self.render(input, range)
    }

    /// As for a layer.
    fn prepare(&mut self, _input: &Input, _until: i64) -> bool {
        false
    }

    /// It acts on what has not been made yet.
    fn bend(&mut self, _bend: &Bend) {}
}
