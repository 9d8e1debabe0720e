//! Runs a method on each channel by itself.

use std::ops::Range;

use rayon::prelude::*;

use super::{Input, Job, Needs, Render};
use crate::dsp::Signal;
use crate::dsp::random::derive;
use crate::error::ProcessError;

pub struct Independent(Vec<Box<dyn Render>>);

impl Independent {
    pub fn new(job: &Job, make: impl Fn(&Job) -> Box<dyn Render>) -> Self {
        let channel_job = |channel: usize| Job { channels: 1, seed: derive(job.seed, channel as u64), ..job.clone() };
        Self((0..job.channels).map(|channel| make(&channel_job(channel))).collect())
    }
}

impl Render for Independent {
    fn needs(&self) -> Needs {
        self.0[0].needs()
    }

    fn render(&mut self, input: &Input, range: Range<i64>) -> Result<(Signal, i64), ProcessError> {
        let each = self.0.par_iter_mut().enumerate().map(|(channel, method)| {
            let signal = input.signal.excerpt(channel, input.signal.range());
            method.render(&Input { signal: &signal, end: input.end }, range.clone())
        });
        let (mut outputs, needed): (Vec<Signal>, Vec<i64>) = each.collect::<Result<Vec<_>, _>>()?.into_iter().unzip();
        // Stems are ordered by part, then by channel.
        let mut channels = Vec::new();
        for part in 0..outputs[0].width() {
            channels.extend(outputs.iter_mut().map(|output| std::mem::take(&mut output.channels[part])));
        }
        Ok((Signal::new(range.start, channels), needed.into_iter().min().unwrap_or(i64::MIN)))
    }
}
