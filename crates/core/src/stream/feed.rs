//! Collects the caller's input, and continues it past both ends.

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
    pub fn new(rate: Rate, channels: usize) -> Self {
        Self { signal: Signal::empty(channels, 0).part_of(0..i64::MAX), rate, continued_backwards: false, end: None }
    }

    /// What goes before and after a sound of this length, of which `read` gives the parts that they are modelled on.
    pub fn continuations(rate: Rate, length: i64, read: impl Fn(Range<i64>) -> Signal) -> [Signal; 2] {
        [before(rate, length, &read), after(rate, length, &read)]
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
        self.signal.whole = Some(Self::start(self.rate)..self.signal.end());
    }

    /// Appends the continuation to a sound.
    pub fn continue_forwards(rate: Rate, signal: &mut Signal) {
        signal.append(&after(rate, signal.end(), |range| signal.slice(range)));
    }

    /// Whether everything before `position` is known.
    pub fn reaches(&self, position: i64) -> bool {
        self.end.is_some() || self.signal.end() >= position.max(self.rate.scaled(MODEL) as i64)
    }

    pub fn input(&mut self) -> Input<'_> {
        self.continue_backwards();
        Input { signal: &self.signal, end: self.end }
    }

    pub fn discard_before(&mut self, position: i64) {
        self.signal.discard_before(position.min(self.signal.end() - self.rate.scaled(MODEL) as i64));
    }

    fn continue_backwards(&mut self) {
        if !std::mem::replace(&mut self.continued_backwards, true) {
            let mut longer = before(self.rate, self.signal.end(), |range| self.signal.slice(range));
            longer.append(&self.signal);
            self.signal = longer.part_of(Self::start(self.rate)..i64::MAX);
        }
    }
}

fn before(rate: Rate, length: i64, read: impl Fn(Range<i64>) -> Signal) -> Signal {
    let model = read(0..length.min(rate.scaled(MODEL) as i64));
    Signal::new(Feed::start(rate), continued(rate, model.reversed().channels)).reversed()
}

fn after(rate: Rate, length: i64, read: impl Fn(Range<i64>) -> Signal) -> Signal {
    let model = read((length - rate.scaled(MODEL) as i64).max(0)..length);
    Signal::new(length, continued(rate, model.channels))
}

fn continued(rate: Rate, channels: Vec<Vec<f32>>) -> Vec<Vec<f32>> {
    channels.par_iter().map(|samples| continuation(samples, rate.scaled(CONTINUATION))).collect()
}
