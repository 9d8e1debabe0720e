//! Plays a tape under changing controls, a block at a time: it starts a new pass wherever the sound jumps.

use super::pass::{Pass, Start};
use super::queue::{Block, Join};
use super::tape::{Tape, View};
use super::wish::Wish;
use crate::error::ProcessError;
use crate::options::Options;
use crate::render::{Patience, Setup};
use crate::time_map::OutputTime;

/// A loop's next round is prepared from this long before the end, if the controls have rested for this long.
const ROUND_NOTICE: usize = 131_072;
const REST: usize = 8192;

pub struct Deck {
    setup: Setup,
    /// Those that no control changes.
    options: Options,
    wish: Option<Wish>,
    pass: Option<Pass>,
    /// A jump that has been asked for.
    jump: Option<Start>,
    /// How the next block meets the last, if it is another pass's.
    join: Option<Join>,
    /// A jump to the start, which is made once its pass has been prepared.
    restart: Option<Pass>,
    /// The same for a loop's next round, which waits for the end too.
    round: Option<Pass>,
}

impl Deck {
    pub fn new(setup: &Setup, options: &Options) -> Self {
        let (setup, options) = (setup.clone(), options.clone());
        Self { setup, options, wish: None, pass: None, jump: None, join: None, restart: None, round: None }
    }

    /// Forgets all that it has played, so that what comes next does not depend on it.
    pub fn stop(&mut self) {
        *self = Self::new(&self.setup, &self.options);
    }

    /// Goes on from elsewhere. With `Join::Cut`, that has a time to keep, and never waits to be prepared.
    pub fn jump(&mut self, start: Start, join: Join) {
        (self.jump, self.join, self.restart) = (Some(start), Some(join), None);
    }

    pub fn is_jumping(&self) -> bool {
        self.jump.is_some() || self.restart.is_some()
    }

    pub fn can_render(&self) -> bool {
        self.pass.is_some()
    }

    /// The moment of the tape at which the next block starts, once there is one.
    pub fn moment(&self) -> Option<f64> {
        self.jump.and_then(|jump| jump.moment).or_else(|| self.pass.as_ref().map(Pass::moment))
    }

    /// How much of the tape there is still to play, once that is known.
    pub fn tape_left(&self, tape: &dyn Tape) -> Option<f64> {
        self.pass.as_ref().and_then(|pass| pass.tape_left(tape))
    }

    /// The moment of the tape that sounds at a frame of the whole stretch.
    pub fn moment_at(&self, tape: &dyn Tape, wish: &Wish, frame: u64) -> f64 {
        let view = View::new(&self.setup, tape, &wish.region(), wish.controls.reversed);
        let timing = wish.running_timing(view.frames(tape));
        let length = timing.output_frames(view.frames(tape) as u64);
        let played = if wish.passage.looped && length > 0 { frame % length } else { frame.min(length) };
        view.moment_of(timing.input_at(OutputTime(played as f64)).0)
    }

    /// Takes back so many frames of the last block.
    pub fn rewind(&mut self, frames: i64) {
        self.pass.iter_mut().for_each(|pass| pass.now -= frames);
    }

    /// Says what the next block is to play.
    pub fn steer(&mut self, tape: &dyn Tape, wish: Wish, patience: Patience) {
        let Self { setup, options, pass, .. } = self;
        let mut may_wait = !setup.is_recording && (patience == Patience::Waits || self.join != Some(Join::Cut));
        if self.wish.as_ref() != Some(&wish) {
            self.round = None;
            // Under controls that keep moving, it would never be prepared.
            if let Some(restart) = self.restart.take() {
                (self.jump, may_wait) = (Some(Start { moment: Some(restart.moment()), ..Start::default() }), false);
            }
        }
        let start = match (self.jump.take(), pass.as_mut()) {
            (Some(start), _) => Some(start),
            _ if self.restart.is_some() => None,
            (None, Some(pass)) if pass.can_follow(&wish) => {
                pass.follow(options, tape, &wish);
                None
            }
            (None, pass) => {
                let region = wish.region().start as f64..=wish.region().end as f64;
                Some(Start {
                    moment: pass.map(|pass| pass.moment()).filter(|at| region.contains(at)),
                    ..Start::default()
                })
            }
        };
        if let Some(start) = start {
            // Every moment of a freeze is its start, and one that is moved must be heard at once.
            may_wait &= pass.is_none() || !wish.is_frozen();
            self.restart = Some(Pass::new(setup, options, tape, &wish, start, may_wait));
        }
        if let Some(next) =
            self.restart.take_if(|next| !next.is_exact || next.is_prepared || patience == Patience::Waits)
        {
            self.pass = Some(next);
            self.join.get_or_insert(Join::Jump);
        }
        self.wish = Some(wish);
    }

    /// Does one bounded step of the work for the blocks to come. Returns false if there was none to do.
    pub fn prepare(&mut self, tape: &dyn Tape) -> Result<bool, ProcessError> {
        // Only an exact pass would be held up by work that it has left undone.
        let order = match self.pass.as_ref().is_some_and(|pass| pass.is_exact) {
            true => [&mut self.pass, &mut self.restart, &mut self.round],
            false => [&mut self.restart, &mut self.round, &mut self.pass],
        };
        for pass in order.into_iter().flatten() {
            if pass.prepare(tape)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The next block, with no time set, unless there is nothing to play yet.
    pub fn render(&mut self, tape: &dyn Tape, patience: Patience) -> Result<Option<Block>, ProcessError> {
        self.go_round(tape, patience)?;
        let Some(pass) = &mut self.pass else { return Ok(None) };
        let block = pass.render(tape, patience)?;
        let join = self.join.take_if(|_| self.restart.is_none());
        Ok(Some(Block { join: join.unwrap_or(block.join), ..block }))
    }

    /// Near the end of a loop, gets its next round ready, and at the end goes on with that.
    fn go_round(&mut self, tape: &dyn Tape, patience: Patience) -> Result<(), ProcessError> {
        let Self { setup, options, wish: Some(wish), pass: Some(pass), round, .. } = self else { return Ok(()) };
        if !pass.is_looped() || pass.frames_left() > setup.size(ROUND_NOTICE) {
            return Ok(());
        }
        let new_round = |may_wait: bool| Pass::new(setup, options, tape, wish, Start::default(), may_wait);
        if round.is_none() && !pass.repeats() && pass.now - setup.size(REST) >= pass.bend {
            *round = Some(new_round(true));
        }
        let is_ready = |round: &Pass| round.is_prepared || patience == Patience::Waits;
        if let Some(round) = round.as_mut().filter(|round| is_ready(round)) {
            pass.close_into(round, tape)?;
        }
        if pass.frames_left() <= 0 {
            let is_closed = pass.is_closed();
            match round.take_if(|round| is_ready(round)) {
                Some(round) => *pass = round,
                None if pass.repeats() => pass.now = 0,
                None => *pass = new_round(patience == Patience::Waits),
            }
            self.join = Some(if is_closed && pass.is_exact { Join::Seamless } else { Join::Jump });
        }
        Ok(())
    }
}
