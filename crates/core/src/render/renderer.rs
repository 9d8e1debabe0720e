//! Fills any range of the output.

use std::ops::Range;

use super::stage::Stage;
use super::weaving::Weaving;
use super::{Input, Kind, PIECE, Patience, Score, Setup};
use crate::blur::{self, Wash};
use crate::dsp::Signal;
use crate::error::ProcessError;
use crate::time_map::Timing;

/// A block in a hurry treats a texture that has been woven for this many pieces past it.
const HURRIED_PIECES: i64 = 4;
/// A length that leaves room for sums. Only a sound that has been brought to a standstill reaches it.
const LONGEST: u64 = 1 << 61;

pub struct Renderer {
    setup: Setup,
    score: Score,
    kind: Kind,
    /// A treated texture is woven first, and is then the stage's input.
    weaving: Option<Weaving>,
    stage: Stage,
    input_frames: Option<u64>,
}

impl Renderer {
    /// It renders from position `start` of the output on.
    pub fn new(setup: &Setup, score: Score, kind: Kind, start: i64) -> Self {
        let is_woven = kind == Kind::TreatedTexture;
        let stage = Stage::new(setup, staged(&score, kind), if is_woven { Kind::Stretch } else { kind }, start);
        let weaving = is_woven.then(|| Weaving::new(setup, &score, stage.input_needed_for(start).start.max(0)));
        let mut renderer = Self { setup: setup.clone(), score, kind, weaving, stage, input_frames: None };
        renderer.measure();
        renderer
    }

    pub fn score(&self) -> &Score {
        &self.score
    }

    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The window of the wash, if that is most of the sound. Sounds that differ in this are unrelated.
    pub fn wash_window(&self) -> Option<i64> {
        let seconds = self.score.options.blur_seconds;
        let [sharp, wash] = blur::gains(seconds);
        (wash > sharp).then(|| Wash::window(self.setup.rate, seconds))
    }

    /// Says how long the input is.
    pub fn notice_end(&mut self, input_frames: u64) {
        self.input_frames = Some(input_frames);
        self.measure();
    }

    fn measure(&mut self) {
        // A freeze knows its length from the start.
        let frames = self.input_frames.or(self.score.timing.frozen_at());
        self.stage.length = frames.map(|frames| self.score.timing.output_frames(frames).min(LONGEST) as i64);
        self.weaving.iter_mut().for_each(|weaving| weaving.stage.length = self.stage.length);
    }

    /// Of the output, once that is known.
    pub fn length(&self) -> Option<i64> {
        self.stage.length
    }

    /// The input that the output up to `until` is still made from. With less of its end, a block hurries.
    pub fn input_needed_for(&self, until: i64) -> Range<i64> {
        let needed = self.stage.input_needed_for(until);
        self.weaving.as_ref().map_or(needed.clone(), |weaving| weaving.input_needed_for(needed.end))
    }

    /// Where a round that starts at `position` does best to end.
    pub fn round_end(&self, position: i64) -> i64 {
        self.stage.round_end(position).min(self.length().unwrap_or(i64::MAX))
    }

    /// The most input frames that can follow a moment before its round comes.
    pub fn latency(&self) -> u64 {
        let Some(weaving) = &self.weaving else { return self.stage.latency() };
        weaving.stage.latency() + (self.stage.latency() as f64 / self.score.timing.least_factor()).ceil() as u64
    }

    /// Does one bounded step of the work for the output up to `until`. Returns false if there was none to do.
    pub fn prepare(&mut self, input: &Input, until: i64) -> Result<bool, ProcessError> {
        let Some(weaving) = &mut self.weaving else { return Ok(self.stage.prepare(input, until)) };
        Ok(weaving.step(input, self.stage.input_needed_for(until).end)?
            || self.stage.prepare(&weaving.feed.input(), until))
    }

    /// Any range that has not been discarded. With stems, it has the three parts side by side.
    pub fn render(&mut self, input: &Input, range: Range<i64>, patience: Patience) -> Result<Signal, ProcessError> {
        self.with_stage(input, range.end, patience, |stage, input| stage.render(input, range, patience))
    }

    /// What a loop's end is taken into. Only a renderer that has started at zero has it.
    pub fn head(&mut self, input: &Input) -> Result<Option<Signal>, ProcessError> {
        self.with_stage(input, 0, Patience::Waits, |stage, input| Ok(stage.head(input, Patience::Waits)?.cloned()))
    }

    fn with_stage<T>(
        &mut self,
        input: &Input,
        until: i64,
        patience: Patience,
        work: impl FnOnce(&mut Stage, &Input) -> Result<T, ProcessError>,
    ) -> Result<T, ProcessError> {
        let Some(weaving) = &mut self.weaving else { return work(&mut self.stage, input) };
        let needed = match patience {
            Patience::Waits => self.stage.input_needed_for(until).end,
            Patience::Hurries => until + HURRIED_PIECES * self.setup.size(PIECE),
        };
        while weaving.step(input, needed)? {}
        work(&mut self.stage, &weaving.feed.input())
    }

    /// Whether it is a loop that cannot close by itself, because it did not start at zero or has been bent.
    pub fn lacks_head(&self) -> bool {
        self.score.options.looped && !self.stage.has_head()
    }

    /// Gives it the head of the renderer that will take over at its end.
    pub fn close_with(&mut self, head: Signal) {
        self.stage.close_with(head);
    }

    /// Whether the end has been made to run into the head.
    pub fn is_closed(&self) -> bool {
        self.stage.is_closed()
    }

    /// Goes on from `position` by a score that is the same up to there. Its kind stays.
    pub fn bend(&mut self, score: Score, position: i64) {
        self.stage.bend(staged(&score, self.kind), position);
        if let Some(weaving) = self.weaving.as_mut().filter(|_| score.timing != self.score.timing)
            && weaving.retime(&score, position)
        {
            self.stage.restart(position);
        }
        self.score = score;
        self.measure();
    }

    /// Forgets what no output from `position` on needs.
    pub fn discard_before(&mut self, position: i64) {
        self.stage.discard_before(position);
        let needed = self.stage.input_needed_for(position).start;
        self.weaving.iter_mut().for_each(|weaving| weaving.discard_before(needed, position));
    }
}

/// A woven texture already has the output's time.
fn staged(score: &Score, kind: Kind) -> Score {
    Score {
        timing: if kind == Kind::TreatedTexture { Timing::unchanged() } else { score.timing.clone() },
        ..score.clone()
    }
}
