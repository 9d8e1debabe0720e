//! The overlap-add engine. A method is a planner that says which piece of the input goes where.

pub mod sola;
mod stationarity;
pub mod transients;
pub mod wsola;

use std::ops::Range;

use crate::dsp::{Signal, quarter_sine};
use crate::error::ProcessError;
use crate::render::{Input, Job, Needs, Render};

/// Input that replaces the output from a position on, after a crossfade with what was there.
#[derive(Clone, Copy, Debug)]
pub struct Splice {
    pub input: i64,
    pub output: i64,
    pub overlap: i64,
    /// The overlap included.
    pub length: i64,
}

pub trait Planner: Send {
    fn needs(&self) -> Needs;

    /// No later splice starts before this position of the output.
    fn settled(&self) -> i64;

    /// No later plan reads the input before this position.
    fn input_needed_from(&self) -> i64;

    /// `output` holds everything from `settled` on.
    fn plan(&mut self, input: &Input, output: &Signal) -> Splice;
}

pub struct Splicer<P> {
    planner: P,
    output: Signal,
    fade: Vec<f32>,
}

impl<P: Planner + 'static> Splicer<P> {
    pub fn boxed(job: &Job, planner: P) -> Box<dyn Render> {
        Box::new(Self { output: Signal::empty(job.channels, planner.settled()), planner, fade: Vec::new() })
    }

    fn apply(&mut self, input: &Signal, Splice { input: from, output: at, overlap, length }: Splice) {
        if self.fade.len() != overlap as usize {
            self.fade = (0..overlap).map(|n| quarter_sine(n as f32 + 0.5, overlap as f32).powi(2)).collect();
        }
        let first = (at - self.output.start) as usize;
        for (channel, output) in self.output.channels.iter_mut().enumerate() {
            let piece = input.read(channel, from..from + length);
            output.resize(first + overlap as usize, 0.0);
            for ((old, new), share) in output[first..].iter_mut().zip(&piece).zip(&self.fade) {
                *old += share * (new - *old);
            }
            output.extend_from_slice(&piece[overlap as usize..]);
        }
    }
}

impl<P: Planner + 'static> Render for Splicer<P> {
    fn needs(&self) -> Needs {
        self.planner.needs()
    }

    fn render(&mut self, input: &Input, range: Range<i64>) -> Result<(Signal, i64), ProcessError> {
        while self.planner.settled() < range.end {
            let splice = self.planner.plan(input, &self.output);
            self.apply(input.signal, splice);
        }
        let output = self.output.slice(range.clone());
        self.output.discard_before(range.end);
        Ok((output, self.planner.input_needed_from()))
    }
}
