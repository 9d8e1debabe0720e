//! The worker's side of an effect: starts a take wherever slow motion does, and plays it under the timed controls.
//!
//! A take's samples depend only on its input and its events, as long as the threads keep up or are waited for. For
//! that, a block sees a fixed length of its future, and each analysis is first used at a time fixed beforehand.

use std::sync::atomic::Ordering::Release;

use super::controls::Progress;
use super::queue::Join;
use super::recording::{Action, Event, Recording, Setting};
use super::renderer::Renderer;
use super::tape::Recorded;
use super::worker::Scheduler;
use super::{BLOCK, LEAD, Remote, Setup};
use crate::dsp::Signal;
use crate::error::ProcessError;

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
    tape: Recorded,
    /// The time of the tape's position zero.
    origin: i64,
    /// The time from which it is not heard.
    end: i64,
}

pub struct Takes {
    setup: Setup,
    remote: Remote,
    renderer: Renderer,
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
    pub fn new(setup: &Setup, remote: Remote, renderer: Renderer, recording: Recording) -> Self {
        let setup = setup.clone();
        let setting = Setting { controls: remote.controls(), is_on: false };
        Self {
            setup,
            remote,
            renderer,
            recording,
            setting,
            cut: 0,
            take: None,
            last_is_changed: false,
            next_is_changed: false,
        }
    }

    fn past(&self) -> i64 {
        self.setup.scale.margin().max(self.setup.rate.samples(PAST_MS))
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
        let origin = time - self.past();
        let start = origin.max(self.cut).max(self.recording.recent.start);
        let tape = Recorded { signal: Signal::empty(self.setup.channels, start - origin), end: None };
        let join = if time == self.cut { Join::Cut } else { Join::Jump };
        self.take = Some(Take { tape, origin, end: i64::MAX });
        self.renderer.take_over((time - origin) as f64, join);
        (self.renderer.time, self.renderer.origin, self.next_is_changed) = (time, origin, false);
    }

    fn change_controls(&mut self, time: i64) {
        let last_block = self.renderer.time - self.setup.size(BLOCK)..self.renderer.time;
        let is_settled = self.last_is_changed || self.next_is_changed || self.renderer.is_jumping();
        if last_block.contains(&time) && !is_settled {
            self.renderer.rewind(time);
        }
        self.next_is_changed = true;
    }

    /// Leaves out what the output has already passed. The take keeps its timing.
    fn catch_up(&mut self, earliest: i64) {
        let missed = earliest - self.renderer.time;
        let controls = &self.setting.controls;
        let moved = if controls.frozen { 0.0 } else { missed as f64 / controls.factor };
        self.renderer.jump(self.renderer.position() + moved);
        self.renderer.time = earliest;
    }

    /// Copies the input up to `until` onto the take's tape.
    fn extend_take(&mut self, until: i64) {
        let past = self.past();
        let played = self.renderer.moment() as i64;
        let Some(Take { tape, origin, .. }) = self.take.as_mut().filter(|take| take.tape.end.is_none()) else { return };
        let start = tape.signal.end();
        tape.signal
            .append(&Signal { start, ..self.recording.recent.slice(start + *origin..until.max(start + *origin)) });
        forget(&mut tape.signal, played, past);
        tape.end = Some(tape.signal.end()).filter(|end| end - played >= self.setup.rate.samples(MAX_TAKE_MS));
    }

    fn render(&mut self, progress: &Progress) -> Result<bool, ProcessError> {
        let block = self.setup.size(BLOCK);
        let controls = self.setting.controls;
        let is_spent = |take: &Take| {
            let has_lasted = self.renderer.time - (take.origin + self.past()) >= self.setup.rate.samples(MIN_TAKE_MS);
            let end = self.renderer.view(&take.tape).end();
            has_lasted && end.is_some_and(|end| self.renderer.position() as i64 + 2 * block >= end)
        };
        if self.setting.is_on && self.take.as_ref().is_some_and(is_spent) {
            self.begin_take(self.renderer.time);
        }
        // With no notice there is no time to wait in, so all input and all analysis are used as they come.
        let is_hurried = progress.is_immediate && !progress.is_offline;
        let time = self.renderer.time;
        let recorded = self.recording.recent.end();
        self.extend_take(if is_hurried { recorded } else { time + self.setup.size(FUTURE) });
        let Some(Take { tape, .. }) = &self.take else { return Ok(false) };

        self.renderer.face(tape, controls.reversed);
        let position = self.renderer.position() as i64;
        let is_complete = self.renderer.take_in(tape, if is_hurried { i64::MAX } else { time })?;
        let can_wait = progress.is_offline || time > progress.clock + progress.longest_call + block;
        if !is_complete && can_wait && !is_hurried {
            return Ok(false);
        }
        self.renderer.prepare(tape, &controls);
        // No tile can come for a position that has overtaken the input, so the sound holds still there.
        let awaits_tile = !self.renderer.has_tile() && position + 2 * block < self.renderer.view(tape).known_until();
        if !self.renderer.can_render() || awaits_tile && (can_wait || self.renderer.is_jumping()) {
            return Ok(false);
        }
        self.renderer.render(tape, controls)?;
        self.last_is_changed = std::mem::take(&mut self.next_is_changed);
        Ok(true)
    }

    fn work(&mut self) -> Result<bool, ProcessError> {
        let progress = self.remote.0.progress();
        self.recording.receive();
        let horizon = self.horizon(&progress);
        if self.take.as_ref().is_some_and(|take| take.end <= self.renderer.time) {
            self.take = None;
            self.renderer.change_tape();
        }
        if self.take.is_some() && self.renderer.time < progress.clock {
            self.catch_up(progress.clock + if progress.is_offline { 0 } else { self.setup.size(BLOCK) / 2 });
        }
        let next_block = if self.take.is_some() { self.renderer.time } else { i64::MAX };
        if let Some(event) =
            self.recording.events.pop_front_if(|event| event.time < horizon && event.time <= next_block)
        {
            self.apply(event);
            return Ok(true);
        }
        if next_block < horizon { self.render(&progress) } else { Ok(false) }
    }
}

impl Scheduler for Takes {
    fn step(&mut self) -> Result<bool, ProcessError> {
        let has_worked = self.work()?;
        let shared = &self.remote.0;
        let past = self.past();
        let next_event = self.recording.events.front().map_or(i64::MAX, |event| event.time);
        let settled = if self.take.is_some() { self.renderer.time.min(next_event) } else { next_event };
        shared.settled.store(settled, Release);
        shared.events_seen.store(self.recording.events_seen, Release);
        forget(&mut self.recording.recent, settled.min(shared.progress().clock), past);
        Ok(has_worked)
    }
}

/// Moving the samples takes time, so it is done only now and then.
fn forget(signal: &mut Signal, position: i64, past: i64) {
    if position - signal.start > past + past / 4 {
        signal.discard_before(position - past);
    }
}
