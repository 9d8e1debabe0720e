//! The worker's side of a player.

use std::sync::atomic::Ordering::Release;

use super::controls::Progress;
use super::follower::TimingFollower;
use super::renderer::Renderer;
use super::stored::Stored;
use super::worker::Scheduler;
use super::{BLOCK, Controls, LEAD, Remote, Setup};
use crate::error::ProcessError;
use crate::options::Options;
use crate::time_map::PitchCurve;

pub struct Playback {
    setup: Setup,
    remote: Remote,
    renderer: Renderer,
    tape: Stored,
    looped: bool,
    follower: Option<TimingFollower>,
    pitch_curve: Option<PitchCurve>,
    /// Whether the next jump is the user's, who wants to hear no more of what is queued.
    is_seeking: bool,
    has_started: bool,
}

impl Playback {
    pub fn new(
        setup: &Setup,
        remote: Remote,
        renderer: Renderer,
        tape: Stored,
        follower: Option<TimingFollower>,
        options: &Options,
    ) -> Self {
        let looped = options.looped;
        let pitch_curve = options.pitch_curve.clone();
        Self {
            setup: setup.clone(),
            remote,
            renderer,
            tape,
            looped,
            follower,
            pitch_curve,
            is_seeking: true,
            has_started: false,
        }
    }

    fn find_position(&mut self, controls: &Controls) {
        let length = self.tape.length();
        self.renderer.face(&self.tape, controls.reversed);
        if !std::mem::replace(&mut self.has_started, true) {
            self.renderer.jump(0.0);
        }
        // A loop turns just before the end, where the sound would fade.
        let soon = self.renderer.position() + 2.0 * self.setup.size(BLOCK) as f64 / controls.factor;
        if let Some(frame) = self.remote.0.take_seek() {
            self.renderer.jump(self.renderer.view(&self.tape).direction.convert(frame.min(length) as f64));
            self.is_seeking = true;
        } else if self.looped && !controls.frozen && !self.renderer.is_jumping() && soon >= length as f64 {
            self.renderer.jump(0.0);
        }
        if self.renderer.is_jumping() {
            self.follower.iter_mut().for_each(TimingFollower::interrupt);
        }
    }

    /// Works only while the audio thread waits, so that nothing depends on how fast a thread is.
    fn step_offline(&mut self, demand: i64) -> Result<bool, ProcessError> {
        if self.renderer.time >= demand {
            return Ok(false);
        }
        let controls = self.remote.controls();
        self.find_position(&controls);
        self.is_seeking = false;
        self.renderer.provide(&self.tape, &controls);
        self.render(controls)
    }

    fn step_in_real_time(&mut self, progress: &Progress) -> Result<bool, ProcessError> {
        let controls = self.remote.controls();
        let limit = progress.clock + progress.longest_call;
        let was_due = self.renderer.time < limit + self.setup.size(LEAD);
        self.find_position(&controls);
        self.renderer.take_in(&self.tape, i64::MAX)?;
        self.renderer.prepare(&self.tape, &controls);
        if self.is_seeking && self.renderer.has_tile() {
            // One block's length is time enough to make the first.
            (self.renderer.time, self.is_seeking) = (limit + self.setup.size(BLOCK), false);
        } else if !was_due {
            return Ok(false);
        }
        self.renderer.time = self.renderer.time.max(progress.clock);
        self.render(controls)
    }

    fn render(&mut self, mut controls: Controls) -> Result<bool, ProcessError> {
        let can_render = self.renderer.can_render();
        if can_render {
            let moment = self.renderer.moment();
            let block = self.setup.size(BLOCK) as f64;
            self.follower.iter_mut().for_each(|follower| follower.steer(&mut controls, moment, block));
            // The pitch reaches its value at the block's end.
            let moved = if controls.frozen { 0.0 } else { block / controls.factor };
            let reached = self.renderer.view(&self.tape).direction.convert(self.renderer.position() + moved);
            controls.pitch_semitones +=
                self.pitch_curve.as_ref().map_or(0.0, |curve| curve.semitones_at(reached as u64));
            self.renderer.render(&self.tape, controls)?;
            self.remote.0.settled.store(self.renderer.time, Release);
        }
        Ok(can_render)
    }
}

impl Scheduler for Playback {
    fn step(&mut self) -> Result<bool, ProcessError> {
        self.tape.check()?;
        match self.remote.0.progress() {
            Progress { longest_call: 0, .. } => Ok(false),
            Progress { is_offline: true, demand, .. } => self.step_offline(demand),
            progress => self.step_in_real_time(&progress),
        }
    }
}
