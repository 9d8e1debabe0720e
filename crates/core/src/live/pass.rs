//! One run of the renderer through a region, from where it was started to the next jump.

use std::ops::Range;

use super::queue::{Block, Join, Place};
use super::tape::{Tape, View};
use super::wish::Wish;
use super::{BLOCK, CROSSFADE};
use crate::dsp::{Signal, quarter_sine};
use crate::error::ProcessError;
use crate::options::Options;
use crate::render::{Kind, Patience, Renderer, Score, Setup};
use crate::texture;
use crate::time_map::{InputTime, OutputTime, Timing};

/// Work is prepared this far ahead, so that it may be spread over many blocks.
const NOTICE: usize = 32_768;
/// A loop that is no longer than this is kept whole, since each round would be over before the next was prepared.
const SHORT_LOOP: usize = 65_536;
/// The sound fades over this many frames after the end of its region.
const END_FADE: i64 = 128;

/// Where a pass starts.
#[derive(Clone, Copy, Default)]
pub struct Start {
    /// In the tape. `None` is the start of the region, in the direction in which that is played.
    pub moment: Option<f64>,
    /// Whether the listener has heard the tape itself up to there, so that its tones must go on in their phases.
    pub follows_the_tape: bool,
}

pub struct Pass {
    setup: Setup,
    wish: Wish,
    view: View,
    renderer: Renderer,
    /// One of the kind that the score asks for, which takes over once it has been prepared.
    coming: Option<Renderer>,
    /// The next block's start in the renderer's output.
    pub now: i64,
    /// Whether it has so far been a file's stretch from its start. It then never hurries.
    pub is_exact: bool,
    /// Whether `prepare` has found no more to do.
    pub is_prepared: bool,
    /// Where the score last changed.
    pub bend: i64,
    /// What the last block was made by.
    last_sound: Option<(Kind, Option<i64>)>,
}

impl Pass {
    /// Unless it `may_wait`, its first block is quick to make.
    pub fn new(setup: &Setup, fixed: &Options, tape: &dyn Tape, wish: &Wish, start: Start, may_wait: bool) -> Self {
        let view = View::new(setup, tape, &wish.region(), wish.controls.reversed);
        let length = view.frames(tape);
        let position =
            wish.held().or(start.moment).map_or(0.0, |moment| view.position_of(moment).clamp(0.0, length as f64));
        let timing = wish.timing(length);
        let (timing, now) = if start.follows_the_tape && !wish.controls.reversed {
            (Timing::unchanged().spliced(OutputTime(position), &timing), position as i64)
        } else if wish.is_frozen() {
            (Timing::held(position.round() as u64), 0)
        } else {
            let now = timing.output_at(InputTime(position)).frame();
            (timing, now)
        };
        let score = Score::new(timing, wish.options(fixed, length));
        let is_exact = may_wait && now == 0;
        let kind = kind_for(setup, wish, &score, length);
        let renderer = Renderer::new(setup, score, if is_exact || is_quick(kind) { kind } else { Kind::Stretch }, now);
        let (setup, wish) = (setup.clone(), wish.clone());
        Self {
            setup,
            wish,
            view,
            renderer,
            coming: None,
            now,
            is_exact,
            is_prepared: false,
            bend: i64::MIN,
            last_sound: None,
        }
    }

    /// The moment of the tape at which the next block starts.
    pub fn moment(&self) -> f64 {
        let now = self.now.min(self.renderer.length().unwrap_or(i64::MAX));
        self.view.moment_of(self.renderer.score().timing.input_at(OutputTime::at(now)).0)
    }

    /// How much of the tape it has still to play, once that is known.
    pub fn tape_left(&self, tape: &dyn Tape) -> Option<f64> {
        self.view.length(tape).map(|length| length as f64 - self.view.position_of(self.moment()))
    }

    /// And how much output that makes.
    pub fn frames_left(&self) -> i64 {
        self.renderer.length().map_or(i64::MAX, |length| length - self.now)
    }

    pub fn is_looped(&self) -> bool {
        self.renderer.score().options.looped
    }

    /// Whether it can be played again from its start.
    pub fn repeats(&self) -> bool {
        self.is_exact
            && self.is_looped()
            && self.renderer.length().is_some_and(|length| length <= self.setup.size(SHORT_LOOP))
    }

    /// Whether its end runs into the start of an exact pass.
    pub fn is_closed(&self) -> bool {
        self.renderer.is_closed()
    }

    /// Takes its end into the start of `next`, unless it can close by itself.
    pub fn close_into(&mut self, next: &mut Self, tape: &dyn Tape) -> Result<(), ProcessError> {
        if self.renderer.lacks_head() {
            next.head(tape)?.into_iter().for_each(|head| self.renderer.close_with(head));
        }
        Ok(())
    }

    fn head(&mut self, tape: &dyn Tape) -> Result<Option<Signal>, ProcessError> {
        self.notice_end(tape);
        let input = self.view.input(tape, self.renderer.input_needed_for(0))?;
        self.renderer.head(&input)
    }

    /// Whether it can go on under another wish with no jump.
    pub fn can_follow(&self, wish: &Wish) -> bool {
        let way = |wish: &Wish| (wish.region(), wish.controls.reversed, wish.controls.bypassed, wish.held());
        // The analysis of a freeze has no hits.
        way(wish) == way(&self.wish) && (wish.is_frozen() || self.renderer.score().timing.frozen_at().is_none())
    }

    pub fn follow(&mut self, fixed: &Options, tape: &dyn Tape, wish: &Wish) {
        if *wish == self.wish {
            return;
        }
        let length = self.view.frames(tape);
        let timing = (!wish.has_the_pace_of(&self.wish)).then(|| wish.timing(length));
        let glide = self.setup.size(BLOCK);
        let score = self.renderer.score().bent(self.now, glide, timing.as_ref(), wish.options(fixed, length));
        (self.wish, self.bend, self.is_exact) = (wish.clone(), self.now, false);
        let kind = kind_for(&self.setup, wish, &score, length);
        if is_quick(kind) && kind != self.renderer.kind() {
            (self.renderer, self.coming) = (Renderer::new(&self.setup, score, kind, self.now), None);
            return;
        }
        for renderer in self.coming.iter_mut().chain([&mut self.renderer]) {
            renderer.bend(score.clone(), self.now);
        }
    }

    fn notice_end(&mut self, tape: &dyn Tape) {
        if let Some(length) = self.view.length(tape) {
            self.coming.iter_mut().chain([&mut self.renderer]).for_each(|renderer| renderer.notice_end(length as u64));
        }
    }

    /// Has a renderer of the right kind on its way, if the present one is not.
    fn order_kind(&mut self, tape: &dyn Tape) {
        let kind = kind_for(&self.setup, &self.wish, self.renderer.score(), self.view.frames(tape));
        self.coming.take_if(|coming| coming.kind() != kind);
        if kind != self.renderer.kind() && self.coming.is_none() {
            self.coming = Some(Renderer::new(&self.setup, self.renderer.score().clone(), kind, self.now));
        }
        self.notice_end(tape);
    }

    fn input_needed_for(&self, until: i64) -> Range<i64> {
        let each = self.coming.iter().map(|coming| coming.input_needed_for(until));
        each.fold(self.renderer.input_needed_for(until), |all, one| all.start.min(one.start)..all.end.max(one.end))
    }

    /// Does one bounded step of the work for the blocks to come. Returns false if there was none to do.
    pub fn prepare(&mut self, tape: &dyn Tape) -> Result<bool, ProcessError> {
        self.order_kind(tape);
        if self.frames_left() <= 0 {
            return Ok(false);
        }
        let until = self.now + self.setup.size(NOTICE);
        let input = self.view.input(tape, self.input_needed_for(until))?;
        if self.coming.as_mut().unwrap_or(&mut self.renderer).prepare(&input, until)? {
            return Ok(true);
        }
        self.coming.take().into_iter().for_each(|coming| self.renderer = coming);
        let is_news = !std::mem::replace(&mut self.is_prepared, true);
        if is_news && self.is_exact {
            self.head(tape)?;
        }
        Ok(is_news)
    }

    /// The next block, with no time set.
    pub fn render(&mut self, tape: &dyn Tape, patience: Patience) -> Result<Block, ProcessError> {
        self.order_kind(tape);
        let patience = if self.is_exact { Patience::Waits } else { patience };
        self.coming.take_if(|_| patience == Patience::Waits).into_iter().for_each(|coming| self.renderer = coming);
        let (block, left) = (self.setup.size(BLOCK), self.frames_left());
        // A loop turns on its last frame. One that is shorter than a block is filled up with silence.
        let turns = self.is_looped() && (self.now > 0 || left >= block);
        let frames = if turns { left.clamp(1, block) } else { block };
        let range = self.now..self.now + frames + self.setup.size(CROSSFADE);
        let mut sound = Signal::zeros(self.setup.channels, range.clone());
        if left > -END_FADE {
            let input = self.view.input(tape, self.input_needed_for(range.end))?;
            sound = self.renderer.render(&input, range.clone(), patience)?;
            if !self.repeats() {
                self.renderer.discard_before(self.now);
            }
        }
        if let Some(end) = self.renderer.length().filter(|_| !turns) {
            sound.shape(end..range.end, |position| quarter_sine((end + END_FADE - position) as f32, END_FADE as f32));
        }
        let made_by = (self.renderer.kind(), self.renderer.wash_window());
        let join = if self.last_sound.replace(made_by) == Some(made_by) { Join::Continued } else { Join::Jump };
        let is_the_start = self.is_exact && self.now == 0;
        let place =
            Place { position: self.moment() as i64, is_the_start, is_after_the_end: left <= 0 && !self.is_looped() };
        self.now += frames;
        Ok(Block { start: 0, frames, samples: sound.interleaved(), join, place })
    }
}

/// A sound that is too short for a texture is stretched.
fn kind_for(setup: &Setup, wish: &Wish, score: &Score, length: i64) -> Kind {
    match score.kind(setup) {
        _ if wish.controls.bypassed => Kind::Original,
        kind if is_quick(kind) || texture::check_length(setup.rate, length).is_ok() => kind,
        _ => Kind::Stretch,
    }
}

/// Whether a renderer of this kind can make its first block with nothing prepared.
fn is_quick(kind: Kind) -> bool {
    matches!(kind, Kind::Original | Kind::Stretch)
}
