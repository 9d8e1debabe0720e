//! The worker's side of a player.

use std::sync::atomic::Ordering::Release;

use super::controls::Progress;
use super::follower::TimingFollower;
use super::locates::{Locate, Locates};
use super::renderer::Renderer;
use super::stored::Stored;
use super::tape::Tape;
use super::worker::Scheduler;
use super::{BLOCK, Controls, LEAD, Passage, Remote, Setup};
use crate::dsp::span;
use crate::error::ProcessError;
use crate::time_map::{InputTime, OutputTime, PitchCurve, Timing};

pub struct Playback {
    setup: Setup,
    remote: Remote,
    renderer: Renderer,
    tape: Stored,
    follower: Option<TimingFollower>,
    pitch_curve: Option<PitchCurve>,
    /// Whether the next jump is the user's, who wants to hear no more of what is queued.
    is_seeking: bool,
    has_started: bool,
    locates: Locates,
    /// The last locate, until it has a block. One that asks for silence never has.
    located: Option<Locate>,
}

impl Playback {
    /// The remote must have a passage waiting.
    pub fn new(setup: &Setup, remote: Remote, renderer: Renderer, locates: Locates, tape: Stored) -> Self {
        Self {
            setup: setup.clone(),
            remote,
            renderer,
            tape,
            follower: None,
            pitch_curve: None,
            is_seeking: true,
            has_started: false,
            locates,
            located: None,
        }
    }

    fn change_passage(&mut self, Passage { region, timing, pitch_curve, looped }: Passage) {
        let shared = &self.remote.0;
        let old_region = self.tape.region();
        self.tape.set_region(shared.rendered_frame(region.start)..shared.rendered_frame(region.end));
        if self.tape.region() != old_region {
            self.renderer.renew_material();
        }
        self.follower = timing.map(|timing| TimingFollower::new(timing.resampled(shared.rate_ratio)));
        self.pitch_curve = pitch_curve.map(|curve| curve.resampled(shared.rate_ratio));
        self.renderer.is_looped = looped && !self.tape.region().is_empty();
    }

    /// The timing, if these controls follow one.
    fn followed(&self, controls: &Controls) -> Option<&TimingFollower> {
        self.follower.as_ref().filter(|_| controls.follows_timing)
    }

    /// Where the next block starts, counted from the region's start.
    fn moment(&self) -> f64 {
        self.renderer.moment() - self.tape.region().start as f64
    }

    /// Goes on from a frame of the tape, or the nearest in the region.
    fn seek(&mut self, frame: f64) {
        let region = self.tape.region();
        let frame = frame.clamp(region.start as f64, region.end as f64);
        self.renderer.jump(self.renderer.view(&self.tape).direction.convert(frame));
        self.is_seeking = true;
    }

    /// The moment that sounds at a frame of the stretched passage, counted from the region's start.
    fn moment_at(&self, frame: f64, controls: &Controls) -> f64 {
        let even = Timing::through(InputTime(0.0), OutputTime(0.0), controls.factor);
        let timing = self.followed(controls).map_or(&even, |follower| &follower.timing);
        if let Some(moment) = timing.frozen_at() {
            return moment as f64;
        }
        let length = timing.output_at(InputTime(span(&self.tape.region()) as f64)).0;
        let played = if self.renderer.is_looped && length > 0.0 { frame % length } else { frame.min(length) };
        timing.input_at(OutputTime(if controls.reversed { length - played } else { played })).0
    }

    fn is_stopped(&self) -> bool {
        self.located.is_some_and(|locate| locate.frame.is_none())
    }

    fn rendered_until(&self) -> i64 {
        if self.is_stopped() { i64::MAX } else { self.renderer.time }
    }

    /// Takes the next locate, if it is before `limit` and all that comes before it has been rendered.
    fn take_locate(&mut self, limit: i64, clock: i64) -> bool {
        let Some(locate) = self.locates.take_by(self.rendered_until().min(limit - 1)) else { return false };
        self.renderer.stop_at(locate.time.max(clock));
        self.located = Some(locate);
        true
    }

    fn find_position(&mut self, controls: &Controls) {
        // A seek that was asked for after a passage is meant for that passage, so it is taken first.
        let seek = self.remote.0.take_seek();
        let has_changed = self.remote.0.take_passage().map(|passage| self.change_passage(passage)).is_some();
        self.renderer.face(&self.tape, controls.reversed);
        let region = self.renderer.view(&self.tape).region();
        let position = self.renderer.position();
        let is_outside = has_changed && !(region.start..=region.end).contains(&(position as i64));
        if !std::mem::replace(&mut self.has_started, true) || is_outside {
            self.renderer.jump(region.start as f64);
            self.is_seeking = true;
        }
        let held = self.followed(controls).and_then(|follower| follower.timing.frozen_at());
        let factor = self.followed(controls).map_or(controls.factor, |follower| follower.factor_at(self.moment()));
        // A loop turns just before the end, where the sound would fade.
        let soon = position + 2.0 * self.setup.size(BLOCK) as f64 / factor;
        let is_near_the_end = soon >= region.end as f64;
        if let Some(Locate { time, frame: Some(frame) }) = self.located {
            // If its block is late, it starts further on.
            let moment = self.moment_at(frame as f64 + (self.renderer.time - time) as f64, controls);
            let direction = self.renderer.view(&self.tape).direction;
            self.renderer.cut_to(direction.convert(self.tape.region().start as f64 + moment));
            self.is_seeking = false;
        } else if let Some(frame) = seek {
            self.seek(frame as f64);
        } else if let Some(moment) = held {
            if (self.moment() - moment as f64).abs() > self.setup.size(BLOCK) as f64 / 8.0 {
                self.seek((self.tape.region().start + moment as i64) as f64);
            }
        } else if self.renderer.is_looped && !controls.frozen && !self.renderer.is_jumping() && is_near_the_end {
            self.renderer.jump(region.start as f64);
        }
        if self.renderer.is_jumping() {
            self.follower.iter_mut().for_each(TimingFollower::interrupt);
        }
    }

    /// Works only while the audio thread waits, so that nothing depends on how fast a thread is.
    fn step_offline(&mut self, demand: i64) -> Result<bool, ProcessError> {
        if self.take_locate(demand, i64::MIN) {
            return Ok(true);
        }
        if self.is_stopped() || self.renderer.time >= demand {
            return Ok(false);
        }
        let controls = self.remote.controls().in_force();
        self.find_position(&controls);
        self.is_seeking = false;
        self.renderer.provide(&self.tape, &controls);
        self.render(controls)
    }

    fn step_in_real_time(&mut self, progress: &Progress) -> Result<bool, ProcessError> {
        if self.take_locate(i64::MAX, progress.clock) {
            return Ok(true);
        }
        if self.is_stopped() {
            return Ok(false);
        }
        let controls = self.remote.controls().in_force();
        let limit = progress.clock + progress.longest_call;
        // All that comes before a locate is made at once, which leaves the time until then for its analysis.
        let was_due = self.renderer.time < self.locates.next_time().unwrap_or(0).max(limit + self.setup.size(LEAD));
        self.renderer.time = self.renderer.time.max(progress.clock);
        self.find_position(&controls);
        self.renderer.take_in(&self.tape, i64::MAX)?;
        // The analysis must keep up with the quickest part of a timing.
        let factor = self.followed(&controls).map_or(controls.factor, TimingFollower::least_factor);
        self.renderer.prepare(&self.tape, &Controls { factor, ..controls });
        if self.is_seeking && self.renderer.has_tile() {
            // One block's length is time enough to make the first.
            (self.renderer.time, self.is_seeking) = (limit + self.setup.size(BLOCK), false);
        } else if !was_due {
            return Ok(false);
        }
        self.render(controls)
    }

    fn render(&mut self, mut controls: Controls) -> Result<bool, ProcessError> {
        let can_render = self.renderer.can_render();
        if can_render {
            let moment = self.moment();
            let block = self.setup.size(BLOCK) as f64;
            self.follower.iter_mut().for_each(|follower| follower.steer(&mut controls, moment, block));
            // The pitch reaches its value at the block's end.
            let moved = if controls.frozen { 0.0 } else { block / controls.factor };
            let reached = if controls.reversed { moment - moved } else { moment + moved };
            let curve = self.pitch_curve.as_ref().filter(|_| !controls.bypassed);
            controls.pitch_semitones += curve.map_or(0.0, |curve| curve.semitones_at(reached as u64));
            self.renderer.render(&self.tape, controls)?;
            self.located = None;
        }
        Ok(can_render)
    }
}

impl Scheduler for Playback {
    fn step(&mut self) -> Result<bool, ProcessError> {
        self.tape.check()?;
        self.locates.receive();
        let has_worked = match self.remote.0.progress() {
            Progress { longest_call: 0, .. } => false,
            Progress { is_offline: true, demand, .. } => self.step_offline(demand)?,
            progress => self.step_in_real_time(&progress)?,
        };
        self.remote.0.settled.store(self.rendered_until().min(self.locates.next_time().unwrap_or(i64::MAX)), Release);
        self.remote.0.events_seen.store(self.locates.seen, Release);
        Ok(has_worked)
    }
}
