//! The active plug-in: works the effect, or the file's player, from the host's blocks, parameters and transport.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use dilato_core::{Alignment, Effect, Options, Remote, kernel_only};
use nice_plug::prelude::{BufferConfig, Transport};

use crate::feed::Feed;
use crate::formats::Call;
use crate::monitor::Monitor;
use crate::pace::Pace;
use crate::parameters::Parameters;
use crate::project::Project;
use crate::transport::Follower;

pub struct Processor {
    effect: Effect,
    effect_remote: Remote,
    feed: Feed,
    /// Whether the file's player must be told where the transport is.
    is_lost: bool,
    monitor: Arc<Monitor>,
    channels: usize,
    rate: f64,
    interleaved: Vec<f32>,
    /// Whether the host says that this call is not heard as it is made.
    is_offline: bool,
    /// Whether it waits for its sound, as it also does in a host that runs fast.
    may_wait: bool,
    pace: Pace,
    follower: Follower,
}

impl Processor {
    pub fn new(channels: usize, config: &BufferConfig, monitor: Arc<Monitor>) -> Option<Self> {
        let rate = f64::from(config.sample_rate);
        let max_frames = config.max_buffer_size.max(1) as usize;
        let effect =
            Effect::new(rate.round() as u32, channels, 8.0, &Options::default(), max_frames, kernel_only).ok()?;
        monitor.recording.restart(rate.round() as u32);
        Some(Self {
            effect_remote: effect.remote(),
            effect,
            feed: Feed::Input,
            is_lost: true,
            monitor,
            channels,
            rate,
            interleaved: vec![0.0; max_frames * channels],
            is_offline: false,
            may_wait: false,
            pace: Pace::new(max_frames as f64 / rate),
            follower: Follower::new(max_frames),
        })
    }

    pub fn latency(&self) -> usize {
        self.effect.latency()
    }

    /// That of what is playing.
    pub fn remote(&self) -> &Remote {
        if let Feed::File(player) = &self.feed { &player.remote } else { &self.effect_remote }
    }

    pub fn reset(&mut self) {
        self.effect.reset();
        self.is_lost = true;
    }

    /// Says whether the feed has changed.
    pub fn process(&mut self, parameters: &Parameters, transport: &Transport, buffers: &mut [&mut [f32]]) -> bool {
        if let Some(call) = Call::take() {
            self.is_offline = call.is_offline;
            self.may_wait = self.pace.is_ahead(Instant::now()) || call.is_offline;
            self.effect.set_alignment(call.alignment);
            self.follower.position_lag = if call.alignment == Alignment::Output { self.effect.latency() } else { 0 };
        }
        let has_changed = self.take_feed(&parameters.project);
        self.remote().set_offline(self.may_wait);
        self.set_controls(parameters);

        let frames = buffers.iter().map(|buffer| buffer.len()).min().unwrap_or(0);
        let cut = self.follower.cut_within(transport, frames);
        if std::mem::take(&mut self.is_lost) {
            self.locate_file(None, 0);
            self.locate_file(self.follower.position_at(transport, 0), self.latency());
        }
        self.run(buffers, 0..cut.unwrap_or(frames));
        if let Some(cut) = cut {
            self.effect.cut();
            self.locate_file(self.follower.position_at(transport, cut), self.latency());
            self.run(buffers, cut..frames);
        }
        let is_playing = match self.feed {
            Feed::Input => parameters.slow.value() || self.remote().controls().frozen,
            _ => transport.playing,
        };
        self.monitor.follow(self.remote(), is_playing);
        self.pace.count(Instant::now(), frames as f64 / self.rate);
        if self.is_offline {
            // This host will also say when that is over, and has no lead from then on.
            self.pace.forget();
        }
        has_changed
    }

    fn take_feed(&mut self, project: &Project) -> bool {
        // An export may start as soon as its project is open.
        if self.is_offline {
            project.loader.wait();
        }
        let was_input = matches!(self.feed, Feed::Input);
        let has_changed = project.feeder.exchange(&mut self.feed, self.is_offline);
        if has_changed && !(was_input && matches!(self.feed, Feed::Input)) {
            self.reset();
        }
        has_changed
    }

    fn set_controls(&mut self, parameters: &Parameters) {
        let mut controls = self.effect_remote.controls();
        parameters.apply(&mut controls);
        self.effect_remote.set_controls(controls);
        self.effect.set_slow(parameters.slow.value());
        self.effect.set_mix(parameters.mix.value() / 100.0);
        let delay = self.latency() - self.follower.position_lag;
        if let Feed::File(player) = &mut self.feed {
            controls.bypassed = !parameters.slow.value() && !controls.frozen;
            player.set_controls(controls, delay);
        }
    }

    fn locate_file(&mut self, position: Option<i64>, delay: usize) {
        if let Feed::File(player) = &mut self.feed {
            player.locate(position, delay);
        }
    }

    fn run(&mut self, buffers: &mut [&mut [f32]], frames: Range<usize>) {
        match &mut self.feed {
            Feed::Input => self.run_effect(buffers, frames),
            Feed::Silence => buffers.iter_mut().for_each(|buffer| buffer[frames.clone()].fill(0.0)),
            Feed::File(player) => player.process(buffers, frames),
        }
    }

    fn run_effect(&mut self, buffers: &mut [&mut [f32]], frames: Range<usize>) {
        let channels = self.channels;
        for start in frames.clone().step_by(self.interleaved.len() / channels) {
            let length = ((frames.end - start) * channels).min(self.interleaved.len());
            let block = &mut self.interleaved[..length];
            for (channel, buffer) in buffers.iter().take(channels).enumerate() {
                let places = block[channel..].iter_mut().step_by(channels);
                places.zip(&buffer[start..]).for_each(|(out, sample)| *out = *sample);
            }
            self.monitor.recording.push(block, channels);
            self.effect.process(block);
            self.monitor.recording.count_dropouts(self.effect_remote.dropouts());
            for (channel, buffer) in buffers.iter_mut().take(channels).enumerate() {
                let samples = block[channel..].iter().step_by(channels);
                buffer[start..].iter_mut().zip(samples).for_each(|(out, sample)| *out = *sample);
            }
        }
    }
}
