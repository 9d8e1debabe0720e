//! A short part of the input, analysed by itself. It stands in until the analysis of the stream has caught up after a
//! seek, or until a live input has been recorded far enough ahead for that.

use std::ops::Range;

use super::{Analysis, Parts, Settings, partials};
use crate::dsp::{Rate, Signal, overlap, widen};
use crate::render::{Feed, Input};
use crate::time_map::Timing;

/// It takes in this much before what is heard of it, and this much after. Less loses tones and the edges of hits.
const PAST: usize = 4096;
const FUTURE: usize = 7168;
/// One that could not have its future is made again whenever this much more has been recorded.
const STEP: usize = 3072;
/// Its windows see this much sound beyond it.
const CONTEXT: usize = 16_384;

pub struct Sketch {
    pub analysis: Analysis,
    rate: Rate,
    range: Range<i64>,
    sound: Signal,
}

impl Sketch {
    /// For `heard` of the input.
    pub fn new(rate: Rate, input: &Input, heard: Range<i64>, timing: &Timing, settings: &Settings) -> Self {
        let start = (heard.start - rate.scaled(PAST) as i64).div_euclid(partials::hop(rate)) * partials::hop(rate);
        let range = start..(heard.end + rate.scaled(FUTURE) as i64).min(input.known_until()).max(heard.start);
        let seen = widen(&range, rate.scaled(CONTEXT) as i64);
        let mut sound = input.signal.slice(overlap(&seen, &input.signal.range()));
        // Where the recording has got to, the sound has not stopped.
        if input.known_until() < seen.end {
            Feed::continue_forwards(rate, &mut sound);
        }
        let mut analysis = Analysis::new(rate, sound.width(), start, timing, settings);
        analysis.end_at(range.end);
        analysis.advance(&Input { signal: &sound, end: input.end }, range.end);
        Self { analysis, rate, range, sound }
    }

    /// Whether a new one would not be much better for `heard` of the input.
    pub fn serves(&self, input: &Input, heard: &Range<i64>) -> bool {
        let [future, step] = [FUTURE, STEP].map(|size| self.rate.scaled(size) as i64);
        self.range.start <= heard.start
            && (heard.end + future <= self.range.end || input.known_until() < self.range.end + step)
    }

    /// Takes in what has been recorded since. The carried sound is laid ahead for good, so it must not be made of a guess.
    pub fn hear(&mut self, input: &Input) {
        let recorded = self.range.end..input.known_until().min(input.signal.end());
        let new = overlap(&recorded, &self.sound.range());
        if !new.is_empty() {
            self.sound.overwrite(&input.signal.slice(new));
        }
    }

    pub fn parts(&self) -> Parts<'_> {
        self.analysis.parts(&self.sound)
    }
}
