//! Drives a deck for a player.

use std::sync::atomic::Ordering::Release;

use super::controls::Progress;
use super::deck::Deck;
use super::locates::{Locate, Locates};
use super::pass::Start;
use super::queue::{BLOCKS, Block, Join, Place, Sender};
use super::stored::Stored;
use super::wish::Wish;
use super::worker::Scheduler;
use super::{BLOCK, CROSSFADE, LEAD, Passage, Remote};
use crate::error::ProcessError;
use crate::options::Options;
use crate::render::{Patience, Setup};

/// The longest step of work counts for this much less after each block, so the lead shrinks again in some seconds.
const FORGETTING: f64 = 0.995;

pub struct Playback {
    setup: Setup,
    remote: Remote,
    deck: Deck,
    tape: Stored,
    blocks: Sender,
    /// In frames of the tape.
    passage: Passage,
    /// The next block's start on the audio thread's clock.
    time: i64,
    /// Whether the user waits for a jump, and wants to hear no more of what is queued.
    is_seeking: bool,
    locates: Locates,
    /// The last locate, until it has a block. One that asks for silence never has.
    located: Option<Locate>,
    /// How long a step of work has lately taken at most, on the audio thread's clock.
    longest_step: f64,
}

impl Playback {
    pub fn new(
        setup: &Setup,
        options: &Options,
        remote: Remote,
        blocks: Sender,
        locates: Locates,
        tape: Stored,
    ) -> Self {
        Self {
            setup: setup.clone(),
            remote,
            deck: Deck::new(setup, options),
            tape,
            blocks,
            passage: Passage::default(),
            time: 0,
            is_seeking: true,
            locates,
            located: None,
            longest_step: 0.0,
        }
    }

    fn is_stopped(&self) -> bool {
        self.located.is_some_and(|locate| locate.frame.is_none())
    }

    fn rendered_until(&self) -> i64 {
        if self.is_stopped() { i64::MAX } else { self.time }
    }

    /// Takes the next locate, if it is before `limit` and all that comes before it has been rendered.
    fn take_locate(&mut self, limit: i64, clock: i64) -> bool {
        let Some(locate) = self.locates.take_by(self.rendered_until().min(limit - 1)) else { return false };
        let place =
            Place { position: self.deck.moment().unwrap_or(0.0) as i64, is_after_the_end: true, ..Place::default() };
        let samples = vec![0.0; 2 * self.setup.size(CROSSFADE) as usize * self.setup.channels];
        (self.time, self.located, self.is_seeking) = (locate.time.max(clock), Some(locate), false);
        self.blocks.send(Block { start: self.time, samples, place, ..Block::default() });
        self.deck.stop();
        true
    }

    fn take_seek(&mut self) {
        if let Some(frame) = self.remote.0.take_seek().filter(|_| self.located.is_none()) {
            self.deck.jump(Start { moment: Some(frame as f64), ..Start::default() }, Join::Jump);
            self.is_seeking = true;
        }
    }

    /// A seek that was asked for after a passage is meant for that passage, so it is taken before this.
    fn steer(&mut self, patience: Patience) {
        if let Some(passage) = self.remote.0.take_passage() {
            self.passage = passage.resampled(self.remote.0.rate_ratio);
        }
        let wish = Wish { controls: self.remote.controls().in_force(), passage: self.passage.clone() };
        if let Some(Locate { time, frame: Some(frame) }) = self.located.take() {
            // If its block is late, it starts further on.
            let moment = self.deck.moment_at(&self.tape, &wish, frame + (self.time - time) as u64);
            self.deck.jump(Start { moment: Some(moment), ..Start::default() }, Join::Cut);
        }
        self.deck.steer(&self.tape, wish, patience);
    }

    fn send(&mut self, block: Option<Block>) -> bool {
        let Some(block) = block else { return false };
        let start = self.time;
        self.time += block.frames;
        self.blocks.send(Block { start, ..block });
        true
    }

    /// Works only while the audio thread waits, so that nothing depends on how fast a thread is.
    fn step_offline(&mut self, demand: i64) -> Result<bool, ProcessError> {
        if self.take_locate(demand, i64::MIN) {
            return Ok(true);
        }
        if self.is_stopped() || self.time >= demand || !self.blocks.has_room() {
            return Ok(false);
        }
        self.take_seek();
        self.is_seeking = false;
        self.steer(Patience::Waits);
        let block = self.deck.render(&self.tape, Patience::Waits)?;
        Ok(self.send(block))
    }

    /// On a machine that is slow for this sound, the rendering keeps further ahead.
    fn lead(&self) -> i64 {
        (2.0 * self.longest_step)
            .clamp(self.setup.size(LEAD) as f64, (self.setup.size(BLOCK) as usize * BLOCKS / 2) as f64) as i64
    }

    fn step_in_real_time(&mut self, progress: &Progress) -> Result<bool, ProcessError> {
        if self.take_locate(i64::MAX, progress.clock) {
            return Ok(true);
        }
        if self.is_stopped() {
            return Ok(false);
        }
        // All that comes before a locate is made at once, which leaves the time until then for its first block.
        let due_until = self.locates.next_time().unwrap_or(0).max(progress.clock + progress.longest_call + self.lead());
        let is_due = self.time < due_until || self.located.is_some();
        self.time = self.time.max(progress.clock);
        self.take_seek();
        if !self.blocks.has_room() || !(is_due || self.is_seeking) {
            return self.deck.prepare(&self.tape);
        }
        self.steer(Patience::Hurries);
        let has_arrived = self.is_seeking && !self.deck.is_jumping();
        if !(is_due || has_arrived) || !self.deck.can_render() {
            return self.deck.prepare(&self.tape);
        }
        let block = self.deck.render(&self.tape, Patience::Hurries)?;
        if has_arrived {
            let Progress { clock, longest_call, .. } = self.remote.0.progress();
            (self.time, self.is_seeking) = (clock + longest_call + self.setup.size(BLOCK) / 2, false);
        }
        self.longest_step *= FORGETTING;
        Ok(self.send(block))
    }
}

impl Scheduler for Playback {
    fn step(&mut self) -> Result<bool, ProcessError> {
        self.locates.receive();
        let has_worked = match self.remote.0.progress() {
            Progress { longest_call: 0, .. } => false,
            Progress { is_offline: true, demand, .. } => self.step_offline(demand)?,
            progress => {
                let has_worked = self.step_in_real_time(&progress)?;
                let taken = self.remote.0.progress().clock - progress.clock - progress.longest_call;
                self.longest_step = self.longest_step.max(taken as f64);
                has_worked
            }
        };
        self.remote.0.settled.store(self.rendered_until().min(self.locates.next_time().unwrap_or(i64::MAX)), Release);
        self.remote.0.events_seen.store(self.locates.seen, Release);
        Ok(has_worked)
    }
}
