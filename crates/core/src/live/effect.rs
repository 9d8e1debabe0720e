//! Slow motion of a live input.

use std::sync::atomic::Ordering::Relaxed;

use super::blend::{Blend, Cue};
use super::outlet::Outlet;
use super::queue::queue;
use super::recording::{self, Action, Event, Recorder, Setting};
use super::takes::{FUTURE, RELEASE_MS, Takes};
use super::{Controls, Remote, Work};
use crate::error::SetupError;
use crate::limits;
use crate::options::Options;
use crate::wavenet::generator::OpenEngine;

/// The time in which a take's first analysis and first block are made.
const WORK_MS: f64 = 90.0;
const MAX_LATENCY_MS: f64 = 500.0;

/// The frame on which a change of an [`Effect`]'s settings acts, when it is made between two calls.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Alignment {
    /// On the next frame of the input, so that it is heard after the latency.
    #[default]
    Input,
    /// On the next frame of the output. Offline that is exact. In real time so are the mix and the moment that slow
    /// motion starts from, but the slow sound and its controls come a few hundredths of a second late.
    Output,
}

/// The work of `dilato::Effect`, which has the documentation.
pub struct Effect {
    outlet: Outlet,
    recorder: Recorder,
    blend: Blend,
    channels: usize,
    /// The frames that are on their way from the input to the output, and their cues.
    delayed: Vec<f32>,
    cues: Vec<Cue>,
    is_slow: bool,
    mix: f32,
    /// What the worker was last told.
    sent: Option<Setting>,
    is_cut: bool,
    /// The output has no slow sound from the first of these times on, and no sound at all before the second.
    wet_until: i64,
    silent_until: i64,
    release: i64,
}

impl Effect {
    /// In real time, a call has at most `max_frames`.
    pub fn new(
        sample_rate: u32,
        channels: usize,
        factor: f64,
        options: &Options,
        max_frames: usize,
        open_engine: OpenEngine,
    ) -> Result<Self, SetupError> {
        let mut setup = super::setup(sample_rate, channels, options, open_engine)?;
        setup.is_recording = true;
        limits::check("the factor", factor, Controls::FACTORS)?;
        let rate = setup.rate;
        let most = (MAX_LATENCY_MS * setup.rate.hz() / 1000.0) as usize;
        let latency = max_frames.saturating_add((setup.size(FUTURE) + rate.samples(WORK_MS)) as usize).min(most);

        let remote = Remote::new(Controls::new(factor, options), 1.0);
        let (sender, receiver) = queue();
        let (recorder, recording) = recording::connect(&setup);
        let mut outlet = Outlet::new(&setup, remote.clone(), receiver, -(latency as i64));
        outlet.start(Work::new(Takes::new(&setup, options, remote.clone(), sender, recording), remote), channels)?;
        Ok(Self {
            outlet,
            recorder,
            blend: Blend::new(rate, channels),
            channels,
            delayed: vec![0.0; latency * channels],
            cues: vec![Cue::default(); latency],
            is_slow: false,
            mix: 1.0,
            sent: None,
            is_cut: true,
            wet_until: i64::MIN,
            silent_until: 0,
            release: rate.samples(RELEASE_MS) + 1,
        })
    }

    pub fn remote(&self) -> Remote {
        self.outlet.remote.clone()
    }

    pub fn latency(&self) -> usize {
        self.cues.len()
    }

    pub fn set_alignment(&mut self, alignment: Alignment) {
        self.outlet.remote.0.immediate.store(alignment == Alignment::Output, Relaxed);
    }

    pub fn set_slow(&mut self, is_slow: bool) {
        self.is_slow = is_slow;
    }

    pub fn set_mix(&mut self, mix: f32) {
        self.mix = if mix.is_nan() { self.mix } else { mix.clamp(0.0, 1.0) };
    }

    pub fn cut(&mut self) {
        self.is_cut = true;
    }

    pub fn reset(&mut self) {
        self.cut();
        self.blend.silence();
        self.silent_until = self.input_clock();
    }

    pub fn process(&mut self, samples: &mut [f32]) {
        let frames = samples.len() / self.channels;
        let samples = &mut samples[..frames * self.channels];
        samples.iter_mut().filter(|sample| !limits::is_usable(**sample)).for_each(|sample| *sample = 0.0);
        let controls = self.outlet.remote.controls();
        let setting = Setting { controls, is_on: (self.is_slow || controls.frozen) && !controls.bypassed };
        self.outlet.begin(frames);
        for part in samples.chunks_mut(self.outlet.part_frames * self.channels) {
            self.process_part(part, setting);
        }
        self.outlet.end();
    }

    fn input_clock(&self) -> i64 {
        self.outlet.clock + self.latency() as i64
    }

    fn process_part(&mut self, samples: &mut [f32], setting: Setting) {
        let frames = samples.len() / self.channels;
        let is_immediate = self.outlet.remote.0.immediate.load(Relaxed);
        let time = if is_immediate { self.outlet.clock } else { self.input_clock() };
        while !self.recorder.make_room_for(samples) && self.outlet.wait() {}
        if self.sent != Some(setting) && self.recorder.send(Event { time, action: Action::Set(setting) }) {
            self.sent = Some(setting);
        }
        let is_cut = self.is_cut && self.recorder.send(Event { time: self.input_clock(), action: Action::Cut });
        self.is_cut &= !is_cut;
        self.recorder.record(samples);

        if setting.is_on {
            self.wet_until = time + frames as i64 + self.release;
        }
        self.outlet.fetch(frames, Some(self.recorder.events_sent).filter(|_| self.outlet.clock < self.wet_until));
        let has_failed = self.outlet.remote.failure().is_some();
        for (index, frame) in samples.chunks_exact_mut(self.channels).enumerate() {
            let present = Cue { is_on: setting.is_on, mix: self.mix, follows_a_cut: is_cut && index == 0 };
            let delayed = self.delay(frame, present);
            let cue = if is_immediate { Cue { follows_a_cut: delayed.follows_a_cut, ..present } } else { delayed };
            if self.outlet.clock < self.silent_until {
                frame.fill(0.0);
                self.outlet.skip();
            } else {
                self.blend.mix(frame, Cue { is_on: cue.is_on && !has_failed, ..cue }, &mut self.outlet, !is_immediate);
            }
        }
    }

    /// Exchanges a frame and its cue for those that came one latency earlier.
    fn delay(&mut self, frame: &mut [f32], cue: Cue) -> Cue {
        let slot = self.outlet.clock.rem_euclid(self.cues.len() as i64) as usize;
        self.delayed[slot * self.channels..][..self.channels].swap_with_slice(frame);
        std::mem::replace(&mut self.cues[slot], cue)
    }
}

impl std::fmt::Debug for Effect {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Effect").field("is_slow", &self.is_slow).finish_non_exhaustive()
    }
}
