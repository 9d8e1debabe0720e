//! Keeps what a method has made, so that it can be read again.

use std::ops::Range;

use super::{Bend, Input, Job, Layer, Needs, Patience, Render};
use crate::dsp::Signal;
use crate::error::ProcessError;
use crate::time_map::{OutputTime, Timing};

pub struct Buffered {
    method: Box<dyn Render>,
    made: Option<Signal>,
    start: i64,
    /// The least that is made at once.
    piece: i64,
    input_needed_from: i64,
}

impl Buffered {
    pub fn boxed(job: &Job, method: Box<dyn Render>, piece: i64) -> Box<dyn Layer> {
        let mut layer = Self { method, made: None, start: job.output_start, piece, input_needed_from: job.input_start };
        layer.look_back_from(&job.timing, job.output_start);
        Box::new(layer)
    }

    /// A method looks no further back than ahead.
    fn look_back_from(&mut self, timing: &Timing, position: i64) {
        let Needs { output_ahead, input_ahead, .. } = self.needs();
        let earliest = timing.input_at(OutputTime::at(position - output_ahead)).frame() - input_ahead;
        self.input_needed_from = self.input_needed_from.min(earliest);
    }

    fn end(&self) -> i64 {
        self.made.as_ref().map_or(self.start, Signal::end)
    }
}

impl Layer for Buffered {
    fn needs(&self) -> Needs {
        let needs = self.method.needs();
        Needs { output_ahead: needs.output_ahead + self.piece, ..needs }
    }

    fn input_needed_from(&self) -> i64 {
        self.input_needed_from
    }

    fn read(&mut self, input: &Input, range: Range<i64>, patience: Patience) -> Result<Signal, ProcessError> {
        if let Some(made) = self.made.as_ref().filter(|made| range.end <= made.end()) {
            return Ok(made.slice(range));
        }
        let missing = self.end()..range.end.max(self.end() + self.piece);
        let next;
        (next, self.input_needed_from) = match patience {
            Patience::Waits => self.method.render(input, missing)?,
            Patience::Hurries => self.method.hurry(input, missing)?,
        };
        let made = self.made.get_or_insert_with(|| Signal::empty(next.width(), next.start));
        made.append(&next);
        Ok(made.slice(range))
    }

    fn prepare(&mut self, input: &Input, until: i64) -> bool {
        self.method.prepare(input, until + self.piece)
    }

    fn bend(&mut self, bend: &Bend) {
        self.method.bend(bend);
        self.look_back_from(bend.timing, bend.position);
    }

    fn discard_before(&mut self, position: i64) {
        self.made.iter_mut().for_each(|made| made.discard_before(position));
    }
}
