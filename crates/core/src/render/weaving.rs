//! Makes a texture ahead of need, as the input of the stage that treats it.

use std::ops::Range;

use super::stage::Stage;
use super::{Feed, Input, Kind, PIECE, Patience, Score, Setup, Workload};
use crate::blur::Wash;
use crate::error::ProcessError;
use crate::limits;
use crate::options::{Gains, Options};
use crate::time_map::Transposition;

pub struct Weaving {
    pub stage: Stage,
    pub feed: Feed,
    setup: Setup,
    woven: i64,
    /// Whether the texture stops at its length. It goes on once that has changed, since it may change again.
    ends: bool,
}

impl Weaving {
    /// It is woven from `start` on.
    pub fn new(setup: &Setup, score: &Score, start: i64) -> Self {
        let stage = Stage::new(setup, plain(score), Kind::TreatedTexture, start);
        Self {
            stage,
            feed: Feed::new(setup.rate, setup.channels, start),
            setup: setup.clone(),
            woven: start,
            ends: true,
        }
    }

    /// The input that it is still made from, up to `until`.
    pub fn input_needed_for(&self, until: i64) -> Range<i64> {
        self.stage.input_needed_for(self.feed.lacks(until).unwrap_or(self.woven))
    }

    /// One step on the way to `until`. Returns false if it is there.
    pub fn step(&mut self, input: &Input, until: i64) -> Result<bool, ProcessError> {
        let Some(until) = self.feed.lacks(until) else { return Ok(false) };
        let length = self.stage.length.filter(|_| self.ends).unwrap_or(i64::MAX);
        let end = match self.setup.workload {
            Workload::Rounds => self.stage.round_end(self.woven),
            Workload::Blocks => self.woven + self.setup.size(PIECE),
        };
        let end = end.min(until).min(length).max(self.woven);
        if self.setup.workload == Workload::Blocks && self.stage.prepare(input, end) {
            return Ok(true);
        }
        self.feed.push(&self.stage.render(input, self.woven..end, Patience::Waits)?.interleaved());
        self.stage.discard_before(end);
        self.woven = end;
        if end >= length {
            self.feed.finish();
        }
        Ok(true)
    }

    /// What has been woven stays. Returns whether the feed has lost its end.
    pub fn retime(&mut self, score: &Score, position: i64) -> bool {
        self.stage.bend(plain(score), position);
        self.ends = false;
        self.feed.reopen()
    }

    pub fn discard_before(&mut self, needed: i64, position: i64) {
        // A bend may bring a longer blur. So much is slow to move, so it goes in long steps.
        let longest = Wash::reach(self.setup.rate, *limits::BLUR_SECONDS.end());
        let kept = if self.setup.workload == Workload::Blocks { (position / longest - 1) * longest } else { position };
        self.feed.discard_before(needed.min(kept));
    }
}

/// The texture alone.
fn plain(score: &Score) -> Score {
    let options =
        Options { blur_seconds: 0.0, looped: false, stems: false, gains: Gains::default(), ..score.options.clone() };
    Score { timing: score.timing.clone(), pitch: Transposition::constant(1.0), options }
}
