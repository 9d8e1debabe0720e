//! Splits a sound into parts that sum to it, stretches each with its own method, and adds the results.

use std::ops::Range;

use rayon::prelude::*;

use crate::dsp::{Signal, in_chunks};
use crate::error::ProcessError;
use crate::render::{Input, Job, Needs, Render};
use crate::stn::Extractor;
use crate::time_map::{OutputTime, Timing};

const CHUNK: usize = 16_384;

pub trait Splitter: Send + Sync {
    /// How far past a range `split` reads.
    fn reach(&self) -> i64;

    fn split(&self, input: &Signal, range: Range<i64>) -> Vec<Signal>;
}

/// What the extractor takes, and the rest.
impl Splitter for Extractor {
    fn reach(&self) -> i64 {
        self.reach()
    }

    fn split(&self, input: &Signal, range: Range<i64>) -> Vec<Signal> {
        let taken = self.extract(input, range.clone());
        let mut rest = input.slice(range);
        rest.add_scaled(&taken, -1.0);
        vec![taken, rest]
    }
}

pub struct Parts<S> {
    splitter: S,
    parts: Vec<(Signal, Box<dyn Render>)>,
    timing: Timing,
    chunk: i64,
}

impl<S: Splitter + 'static> Parts<S> {
    /// There is one method for each of the splitter's parts.
    pub fn boxed(job: &Job, splitter: S, methods: Vec<Box<dyn Render>>) -> Box<dyn Render> {
        let parts = methods.into_iter().map(|method| (Signal::empty(job.channels, job.input_start), method)).collect();
        Box::new(Self { splitter, parts, timing: job.timing.clone(), chunk: job.rate.scaled(CHUNK) as i64 })
    }

    fn inner_needs(&self) -> Needs {
        let most =
            |part: fn(Needs) -> i64| self.parts.iter().map(|(_, method)| part(method.needs())).max().unwrap_or(0);
        Needs {
            output_ahead: most(|needs| needs.output_ahead),
            input_ahead: most(|needs| needs.input_ahead),
            batch: None,
        }
    }

    fn render_piece(&mut self, input: &Input, range: Range<i64>, sum: &mut Signal) -> Result<(), ProcessError> {
        let needs = self.inner_needs();
        let until = self.timing.input_at(OutputTime::at(range.end + needs.output_ahead)).frame() + needs.input_ahead;
        for pieces in
            in_chunks(self.parts[0].0.end(), until, self.chunk, |range| self.splitter.split(input.signal, range))
        {
            self.parts.iter_mut().zip(&pieces).for_each(|((part, _), piece)| part.append(piece));
        }
        let outputs = self.parts.par_iter_mut().map(|(part, method)| {
            let (output, needed) = method.render(&Input { signal: part, end: input.end }, range.clone())?;
            part.discard_before(needed);
            Ok(output)
        });
        outputs.collect::<Result<Vec<_>, _>>()?.iter().for_each(|output| sum.add_scaled(output, 1.0));
        Ok(())
    }
}

impl<S: Splitter + 'static> Render for Parts<S> {
    fn needs(&self) -> Needs {
        let inner = self.inner_needs();
        Needs { input_ahead: inner.input_ahead + self.chunk + self.splitter.reach(), ..inner }
    }

    fn render(&mut self, input: &Input, range: Range<i64>) -> Result<(Signal, i64), ProcessError> {
        // Each part is as large as the whole, so only a little of them is held at once.
        let piece = (2.0 * self.chunk as f64 * self.timing.least_factor().min(1.0)) as i64;
        let mut sum = Signal::zeros(input.signal.width(), range.clone());
        for start in range.clone().step_by(piece.max(1) as usize) {
            self.render_piece(input, start..range.end.min(start + piece), &mut sum)?;
        }
        Ok((sum, self.parts[0].0.end() - self.splitter.reach()))
    }
}
