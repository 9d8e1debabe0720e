//! Streaming: what every method shares between the caller's blocks and its own work.

mod feed;
mod formant;
mod independent;
mod looping;
mod pipeline;
mod reversal;
mod transposer;

use std::ops::Range;

pub use feed::Feed;
pub use formant::keep_formants;
pub use independent::Independent;
pub use looping::crossfade;
pub use pipeline::{Pipeline, Shape};
pub use reversal::Reversal;

use crate::dsp::{Rate, Signal};
use crate::error::ProcessError;
use crate::time_map::Timing;

/// What a method is set up for.
#[derive(Clone)]
pub struct Job {
    pub rate: Rate,
    pub channels: usize,
    pub timing: Timing,
    pub seed: u64,
    /// The input is continued backwards to this position, before which it is silent.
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

/// To render up to a position, a method needs the input that the timing gives for `output_ahead` later,
/// and `input_ahead` more.
#[derive(Clone, Copy)]
pub struct Needs {
    pub output_ahead: i64,
    pub input_ahead: i64,
    /// It works best on multiples of this length.
    pub batch: Option<i64>,
}

/// A method of stretching.
pub trait Render: Send {
    fn needs(&self) -> Needs;

    /// The next range of the output, and the earliest input position that later ranges need.
    /// The samples must not depend on how the output is divided into ranges.
    fn render(&mut self, input: &Input, range: Range<i64>) -> Result<(Signal, i64), ProcessError>;
}
