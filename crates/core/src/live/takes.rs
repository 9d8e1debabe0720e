//! Drives a deck for an effect: starts a take wherever slow motion does, and plays it under the timed controls.
//!
//! A take's samples depend only on its input and its events, wherever it is waited for. For that, a block sees a
//! fixed length of its future.

use std::sync::atomic::Ordering::Release;

use super::controls::Progress;
use super::deck::Deck;
use super::pass::Start;
use super::queue::{Block, Join, Sender};
use super::recording::{Action, Event, Recording, Setting};
use super::tape::Recorded;
use super::wish::Wish;
use super::worker::Scheduler;
use super::{BLOCK, LEAD, Passage, Remote};
use crate::dsp::Signal;
use crate::error::ProcessError;
use crate::options::Options;
use crate::render::{Patience, Setup};

/// A block is made when this much input has followed its start. With less, attacks and spectra measure worse than a
/// file's; with more, no better.
pub const FUTURE: usize = 6144;
/// The slow sound is heard for this long after it is switched off.
pub const RELEASE_MS: f64 = 50.0;
/// The most that a take holds beyond what has been played.
const MAX_TAKE_MS: f64 = 60_000.0;
/// So much is kept before a position, for the analysis and the blur to look back on, and to be played backwards.
const PAST_MS: f64 = 30_000.0;
/// A reversed take may have nothing to go back through. The next one waits at least this long for something.
const MIN_TAKE_MS: f64 = 500.0;

struct Take {
    /// Its positions are times.
    tape: Recorded,
    /// When it began, and the time from which it is not heard.
    start: i64,
    end: i64,
}

pub struct Takes {
    setup: Setup,
    remote: Remote,
    deck: Deck,
    blocks: Sender,
    /// The next block's start on the audio thread's clock.
    time: i64,
    recording: Recording,
    setting: Setting,
    /// The time of the last cut. A take knows nothing of the input before it.
    cut: i64,
    take: Option<Take>,
    /// Whether the last block starts with a change of the controls, and whether the next will. Such a block is not cut
    /// short by another change, or a ramp would cost a block for each of its steps.
    last_is_changed: bool,
    next_is_changed: bool,
}

impl Takes {
    pub fn new(setup: &Setup, options: &Options, remote: Remote, blocks: Sender, recording: Recording) -> Self {
        Self {
            setup: setup.clone(),
            setting: Setting { controls: remote.controls(), is_on: false },
            remote,
            deck: Deck::new(setup, options),
            blocks,
            time: 0,
            recording,
            cut: 0,
            take: None,
            last_is_changed: false,
            next_is_changed: false,
        }
    }

    fn past(&self) -> i64 {
        self.setup.rate.samples(PAST_MS)
    }

    /// Events are applied, and blocks are made, if their times are before this.
    fn horizon(&self, progress: &Progress) -> i64 {
        let recorded = self.recording.recent.end() - self.setup.size(FUTURE) + 1;
        let wanted = match progress {
            Progress { is_immediate: false, .. } => i64::MAX,
            Progress { is_offline: true, demand, .. } => *demand,
            Progress { clock, longest_call, .. } => {
                // A cut comes with notice even here, and the first block of its take needs all of that time.
                let coming = self.recording.events.iter().filter(|event| matches!(event.action, Action::Cut));
                let cut = coming.map(|cut| cut.time).take_while(|&time| time < recorded).last().unwrap_or(self.cut);
                (clock + longest_call + self.setup.size(LEAD)).max(cut + 1)
            }
        };
        recorded.min(wanted)
    }

    fn apply(&mut self, Event { time, action }: Event) {
        let was_on = self.setting.is_on;
        match action {
            Action::Cut => self.cut = time,
            Action::Set(setting) => {
                // The release goes on under the controls that it began with.
                self.setting = if setting.is_on { setting } else { Setting { is_on: false, ..self.setting } };
                // A take cannot overtake its input.
                self.setting.controls.factor = self.setting.controls.factor.max(1.0);
            }
        }
        match (was_on, self.setting.is_on, action) {
            (false, true, _) | (_, true, Action::Cut) => self.begin_take(time.max(self.cut)),
            (true, true, _) => self.change_controls(time),
            (true, false, _) => {
                let end = time + self.setup.rate.samples(RELEASE_MS) + 1;
                self.take.iter_mut().for_each(|take| take.end = end);
            }
            (false, false, _) => {}
        }
    }

    fn begin_take(&mut self, time: i64) {
        let first = (time - self.past()).max(self.cut).max(self.recording.recent.start);
        let tape = Recorded { signal: Signal::empty(self.setup.channels, first), is_complete: false };
        self.take = Some(Take { tape, start: time, end: i64::MAX });
        self.deck.stop();
        let join = if time == self.cut { Join::Cut } else { Join::Jump };
        self.deck.jump(Start { moment: Some(time as f64), follows_the_tape: true }, join);
        (self.time, self.next_is_changed) = (time, false);
    }

    fn change_controls(&mut self, time: i64) {
        let last_block = self.time - self.setup.size(BLOCK)..self.time;
        let is_settled = self.last_is_changed || self.next_is_changed || self.deck.is_jumping();
        if last_block.contains(&time) && !is_settled {
            self.deck.rewind(self.time - time);
            self.time = time;
        }
        self.next_is_changed = true;
    }

    /// Leaves out what the output has already passed. The take keeps its timing.
    fn catch_up(&mut self, earliest: i64) {
        let controls = &self.setting.controls;
        let moved = if controls.frozen { 0.0 } else { (earliest - self.time) as f64 / controls.factor };
        let moment = self.deck.moment().map(|moment| moment + if controls.reversed { -moved } else { moved });
        self.deck.jump(Start { moment, follows_the_tape: false }, Join::Jump);
        self.time = earliest;
    }

    /// Copies the input up to `until` onto the take's tape.
    fn extend_take(&mut self, until: i64) {
        let (past, played) = (self.past(), self.deck.moment().map_or(self.time, |moment| moment as i64));
        let Some(Take { tape, .. }) = self.take.as_mut().filter(|take| !take.tape.is_complete) else { return };
        tape.signal.append(&self.recording.recent.slice(tape.signal.end()..until));
        tape.signal.forget_before(played - past);
        tape.is_complete = tape.signal.end() - played >= self.setup.rate.samples(MAX_TAKE_MS);
    }

    fn render(&mut self, progress: &Progress) -> Result<bool, ProcessError> {
        let is_spent = |take: &Take| {
            let has_lasted = self.time - take.start >= self.setup.rate.samples(MIN_TAKE_MS);
            has_lasted
                && self.deck.tape_left(&take.tape).is_some_and(|left| left <= 2.0 * self.setup.size(BLOCK) as f64)
        };
        if self.setting.is_on && self.take.as_ref().is_some_and(is_spent) {
            self.begin_take(self.time);
        }
        // With no notice there is no time to wait in, so all input is used as it comes.
        let is_hurried = progress.is_immediate && !progress.is_offline;
        self.extend_take(if is_hurried { self.recording.recent.end() } else { self.time + self.setup.size(FUTURE) });
        let Some(Take { tape, .. }) = self.take.as_ref().filter(|_| self.blocks.has_room()) else { return Ok(false) };

        let patience = if progress.is_offline { Patience::Waits } else { Patience::Hurries };
        self.deck.steer(tape, Wish { controls: self.setting.controls, passage: Passage::default() }, patience);
        let Some(block) = self.deck.render(tape, patience)? else { return Ok(false) };
        let start = self.time;
        self.time += block.frames;
        self.blocks.send(Block { start, ..block });
        self.last_is_changed = std::mem::take(&mut self.next_is_changed);
        Ok(true)
    }

    fn work(&mut self) -> Result<bool, ProcessError> {
        let progress = self.remote.0.progress();
        self.recording.receive();
        let horizon = self.horizon(&progress);
        if self.take.take_if(|take| take.end <= self.time).is_some() {
            self.deck.stop();
        }
        if self.take.is_some() && self.time < progress.clock {
            self.catch_up(progress.clock + if progress.is_offline { 0 } else { self.setup.size(BLOCK) / 2 });
        }
        let next_block = if self.take.is_some() { self.time } else { i64::MAX };
        if let Some(event) =
            self.recording.events.pop_front_if(|event| event.time < horizon && event.time <= next_block)
        {
            self.apply(event);
            return Ok(true);
        }
        match &self.take {
            Some(_) if next_block < horizon => self.render(&progress),
            // Offline each block does its own work, so that nothing depends on how fast a thread is.
            Some(take) if !progress.is_offline => self.deck.prepare(&take.tape),
            _ => Ok(false),
        }
    }
}

impl Scheduler for Takes {
    fn step(&mut self) -> Result<bool, ProcessError> {
        let has_worked = self.work()?;
        let shared = &self.remote.0;
        let next_event = self.recording.events.front().map_or(i64::MAX, |event| event.time);
        let settled = if self.take.is_some() { self.time.min(next_event) } else { next_event };
        shared.settled.store(settled, Release);
        shared.events_seen.store(self.recording.events_seen, Release);
        let kept_from = settled.min(shared.progress().clock) - self.past();
        self.recording.recent.forget_before(kept_from);
        Ok(has_worked)
    }
}
