//! The phase vocoder as a method of its own.

mod fuzzy;

use std::ops::Range;

use fuzzy::Fuzzy;

use crate::dsp::Signal;
use crate::dsp::vocoder::{Vocoder, Voicing};
use crate::error::ProcessError;
use crate::render::{Input, Job, Needs, Render};
use crate::time_map::{OutputTime, Timing};

/// As in the TSM Toolbox.
const WINDOW: usize = 2048;

pub struct Spectral {
    vocoder: Vocoder,
    timing: Timing,
    size: i64,
    fuzzy: Option<Fuzzy>,
}

impl Spectral {
    pub fn plain(job: &Job, locked: bool) -> Self {
        Self::new(job, job.rate.scaled(WINDOW), locked, None)
    }

    pub fn fuzzy(job: &Job) -> Self {
        Self::new(job, job.rate.scaled(fuzzy::WINDOW), true, Some(Fuzzy::new(job)))
    }

    fn new(job: &Job, size: usize, locked: bool, fuzzy: Option<Fuzzy>) -> Self {
        let vocoder = Vocoder::new(size, job.channels, locked, job.output_start);
        Self { vocoder, timing: job.timing.clone(), size: size as i64, fuzzy }
    }
}

impl Render for Spectral {
    fn needs(&self) -> Needs {
        Needs {
            output_ahead: self.size,
            input_ahead: self.size + self.fuzzy.as_ref().map_or(0, Fuzzy::reach),
            batch: None,
        }
    }

    fn render(&mut self, input: &Input, range: Range<i64>) -> Result<(Signal, i64), ProcessError> {
        let source = |centre: i64| self.timing.input_at(OutputTime::at(centre)).frame();
        let mut needed = source(range.end) - self.size;
        if let Some(fuzzy) = &mut self.fuzzy {
            needed = needed
                .min(fuzzy.classify(input.signal, source(range.start - self.size)..source(range.end + self.size)));
        }
        let voicing = self.fuzzy.as_mut().map(|fuzzy| fuzzy as &mut dyn Voicing);
        Ok((self.vocoder.render(input.signal, range.end, source, voicing), needed))
    }
}
