//! Collects an input that comes in order, and continues it past both ends.

use std::ops::Range;

use rayon::prelude::*;

use super::Input;
use crate::dsp::extend::continuation;
use crate::dsp::{Rate, Signal};

/// Long enough for the decomposition's window and median, before it fades.
const CONTINUATION: usize = 16_384;
/// The continuation is modelled on this much of the sound.
const MODEL: usize = 9216;

pub struct Feed {
    signal: Signal,
    rate: Rate,
    continued_backwards: bool,
    end: Option<i64>,
}

impl Feed {
    /// The first frame that is pushed is at `first`. Only a feed that starts at zero is continued backwards.
    pub fn new(rate: Rate, channels: usize, first: i64) -> Self {
        let signal = Signal::empty(channels, first).part_of(first..i64::MAX);
        Self { signal, rate, continued_backwards: first > 0, end: None }
    }

    /// The parts of a sound of this length that its two continuations are modelled on.
    pub fn models(rate: Rate, length: i64) -> [Range<i64>; 2] {
        let model = rate.scaled(MODEL) as i64;
        [0..length.min(model), (length - model).max(0)..length]
    }

    /// What goes before a sound.
    pub fn before(rate: Rate, model: Signal) -> Signal {
        Signal::new(Self::start(rate), continued(rate, model.reversed().channels)).reversed()
    }

    pub fn after(rate: Rate, model: Signal) -> Signal {
        Signal::new(model.end(), continued(rate, model.channels))
    }

    /// The first position that holds sound.
    pub fn start(rate: Rate) -> i64 {
        -(rate.scaled(CONTINUATION) as i64)
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.signal.push_interleaved(samples);
    }

    pub fn finish(&mut self) {
        self.end = Some(self.signal.end());
        self.continue_backwards();
        Self::continue_forwards(self.rate, &mut self.signal);
        self.end_whole_at(self.signal.end());
    }

    /// Lets more be pushed after all. Returns whether it had been finished.
    pub fn reopen(&mut self) -> bool {
        self.end.iter().for_each(|&end| self.signal.truncate(end));
        self.end_whole_at(i64::MAX);
        self.end.take().is_some()
    }

    fn end_whole_at(&mut self, end: i64) {
        self.signal.whole.iter_mut().for_each(|whole| whole.end = end);
    }

    /// Appends the continuation to a sound.
    pub fn continue_forwards(rate: Rate, signal: &mut Signal) {
        let [_, model] = Self::models(rate, signal.end());
        signal.append(&Self::after(rate, signal.slice(model)));
    }

    /// How far it must be pushed for everything before `position` to be known, unless it is.
    pub fn lacks(&self, position: i64) -> Option<i64> {
        Some(position.max(self.rate.scaled(MODEL) as i64)).filter(|&end| self.end.is_none() && self.signal.end() < end)
    }

    pub fn input(&mut self) -> Input<'_> {
        self.continue_backwards();
        Input { signal: &self.signal, end: self.end }
    }

    pub fn discard_before(&mut self, position: i64) {
        let model = self.end.unwrap_or(self.signal.end()) - self.rate.scaled(MODEL) as i64;
        if self.continued_backwards {
            self.signal.discard_before(position.min(model));
        }
    }

    fn continue_backwards(&mut self) {
        if !std::mem::replace(&mut self.continued_backwards, true) {
            let [model, _] = Self::models(self.rate, self.signal.end());
            let mut longer = Self::before(self.rate, self.signal.slice(model));
            longer.append(&self.signal);
            self.signal = longer.part_of(Self::start(self.rate)..i64::MAX);
        }
    }
}

fn continued(rate: Rate, channels: Vec<Vec<f32>>) -> Vec<Vec<f32>> {
    channels.par_iter().map(|samples| continuation(samples, rate.scaled(CONTINUATION))).collect()
}
