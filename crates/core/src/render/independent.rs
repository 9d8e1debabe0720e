//! Runs a layer on each channel by itself.

use std::ops::Range;

use rayon::prelude::*;

use super::{Input, Job, Layer, Needs, Patience};
use crate::dsp::Signal;
use crate::dsp::random::derive;
use crate::error::ProcessError;

pub struct Independent(Vec<Box<dyn Layer>>);

impl Independent {
    pub fn new(job: &Job, make: impl Fn(&Job) -> Box<dyn Layer>) -> Self {
        let channel_job = |channel: usize| Job { channels: 1, seed: derive(job.seed, channel as u64), ..job.clone() };
        Self((0..job.channels).map(|channel| make(&channel_job(channel))).collect())
    }
}

impl Layer for Independent {
    fn needs(&self) -> Needs {
        self.0[0].needs()
    }

    fn input_needed_from(&self) -> i64 {
        self.0.iter().map(|layer| layer.input_needed_from()).fold(i64::MAX, i64::min)
    }

    fn read(&mut self, input: &Input, range: Range<i64>, patience: Patience) -> Result<Signal, ProcessError> {
        let each = self.0.par_iter_mut().enumerate().map(|(channel, layer)| {
            let signal = input.signal.excerpt(channel, input.signal.range());
            layer.read(&Input { signal: &signal, end: input.end }, range.clone(), patience)
        });
        let mut outputs = each.collect::<Result<Vec<_>, _>>()?;
        // Stems are ordered by part, then by channel.
        let mut channels = Vec::new();
        for part in 0..outputs[0].width() {
            channels.extend(outputs.iter_mut().map(|output| std::mem::take(&mut output.channels[part])));
        }
        Ok(Signal::new(range.start, channels))
    }

    fn discard_before(&mut self, position: i64) {
        self.0.iter_mut().for_each(|layer| layer.discard_before(position));
    }
}
