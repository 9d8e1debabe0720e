//! The active plug-in: works the effect, or the file's player, from the host's blocks, parameters and transport.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use dilato_core::{Alignment, Effect, Options, Remote, SetupError, kernel_only};

use crate::chores::{Chore, Chores};
use crate::feed::Feed;
use crate::file_player::Bus;
use crate::guarded;
use crate::instance::Instance;
use crate::pace::Pace;
use crate::parameters::Parameter;
use crate::transport::{Follower, Transport};

pub const MAX_CHANNELS: usize = 2;

/// What a host activates the plug-in with.
#[derive(Clone, Copy)]
pub struct Setup {
    pub rate: f64,
    pub channels: usize,
    pub max_frames: usize,
    pub alignment: Alignment,
}

impl Setup {
    fn effect(&self) -> Result<Effect, SetupError> {
        Effect::new(
            self.rate.round() as u32,
            self.channels,
            8.0,
            &Options::default(),
            self.max_frames.max(1),
            kernel_only,
        )
    }

    /// For a host that asks before it activates the plug-in.
    pub fn latency(&self) -> usize {
        self.effect().map_or(0, |effect| effect.latency())
    }
}

/// What a host can send at a frame of an audio call.
#[derive(Clone, Copy)]
pub enum Change {
    Position(Parameter, f64),
    Modulation(Parameter, f64),
    Transport(Transport),
}

impl Change {
    pub fn apply(self, instance: &Instance) {
        match self {
            Self::Position(parameter, position) => instance.automate(parameter, position),
            Self::Modulation(parameter, by) => instance.values.modulate(parameter, by),
            Self::Transport(_) => {}
        }
    }
}

pub struct Processor {
    effect: Effect,
    effect_remote: Remote,
    feed: Feed,
    /// Whether the file's player must be told where the transport is.
    is_lost: bool,
    /// Whether the user has been told that this feed has failed.
    has_reported: bool,
    instance: Arc<Instance>,
    chores: Chores,
    channels: usize,
    rate: f64,
    interleaved: Vec<f32>,
    pace: Pace,
    follower: Follower,
}

impl Processor {
    pub fn new(instance: &Arc<Instance>, setup: Setup) -> Result<Self, SetupError> {
        let (mut effect, Setup { rate, channels, alignment, .. }) = (setup.effect()?, setup);
        let (max_frames, bus) = (setup.max_frames.max(1), Bus { rate: rate.round() as u32, channels });
        effect.set_alignment(alignment);
        let mut follower = Follower::new(max_frames, rate);
        follower.position_lag = if alignment == Alignment::Output { effect.latency() } else { 0 };
        instance.project.feeder.set_bus(Some(bus));
        instance.monitor.recording.restart(bus.rate);
        Ok(Self {
            effect_remote: effect.remote(),
            effect,
            feed: Feed::Input,
            is_lost: true,
            has_reported: false,
            instance: Arc::clone(instance),
            chores: Chores::new(Arc::clone(&instance.project.feeder)),
            channels,
            rate,
            interleaved: vec![0.0; max_frames * channels],
            pace: Pace::new(max_frames as f64 / rate),
            follower,
        })
    }

    pub fn latency(&self) -> usize {
        self.effect.latency()
    }

    /// That of what is playing.
    fn remote(&self) -> &Remote {
        if let Feed::File(player) = &self.feed { &player.remote } else { &self.effect_remote }
    }

    pub fn reset(&mut self) {
        self.effect.reset();
        self.is_lost = true;
    }

    /// One call of the host's, with its changes in the order of their frames. `is_offline` says that it is not heard
    /// as it is made. Returns whether all went well.
    pub fn process(
        &mut self,
        is_offline: bool,
        transport: Transport,
        changes: impl Iterator<Item = (usize, Change)>,
        buffers: &mut [&mut [f32]],
    ) -> bool {
        let channels = buffers.len().min(self.channels);
        if guarded(|| self.split(is_offline, transport, changes, &mut buffers[..channels])).is_err() {
            buffers.iter_mut().for_each(|buffer| buffer.fill(0.0));
            return false;
        }
        let has_just_failed = self.remote().failure().is_some() && !std::mem::replace(&mut self.has_reported, true);
        if has_just_failed {
            self.chores.add(Chore::Report(self.remote().clone()));
        }
        !has_just_failed
    }

    /// Into blocks, so that each change lands on its frame.
    fn split(
        &mut self,
        is_offline: bool,
        mut transport: Transport,
        changes: impl Iterator<Item = (usize, Change)>,
        buffers: &mut [&mut [f32]],
    ) {
        let frames = buffers.iter().map(|buffer| buffer.len()).min().unwrap_or(0);
        let may_wait = self.pace.is_ahead(Instant::now()) || is_offline;
        self.take_feed(is_offline);
        self.remote().set_offline(may_wait);
        let mut start = 0;
        for (frame, change) in changes.map(|(frame, change)| (frame.min(frames), Some(change))).chain([(frames, None)])
        {
            if frame > start {
                self.process_block(&transport, buffers, start..frame);
                (transport, start) = (transport.after(frame - start, self.rate), frame);
            }
            match change {
                Some(Change::Transport(new)) => transport = new,
                Some(change) => change.apply(&self.instance),
                None => {}
            }
        }
        self.pace.count(Instant::now(), frames as f64 / self.rate);
        if is_offline {
            // This host will also say when that is over, and has no lead from then on.
            self.pace.forget();
        }
    }

    fn process_block(&mut self, transport: &Transport, buffers: &mut [&mut [f32]], frames: Range<usize>) {
        self.set_controls();
        let cut = self.follower.cut_within(transport, frames.len());
        if std::mem::take(&mut self.is_lost) {
            self.locate_file(None, 0);
            self.locate_file(self.follower.position_at(transport, 0), self.latency());
        }
        self.run(buffers, frames.start..cut.map_or(frames.end, |cut| frames.start + cut));
        if let Some(cut) = cut {
            self.effect.cut();
            self.locate_file(self.follower.position_at(transport, cut), self.latency());
            self.run(buffers, frames.start + cut..frames.end);
        }
        let is_playing = match self.feed {
            Feed::Input => self.instance.values.is_on(Parameter::of_key("slow")) || self.remote().controls().frozen,
            _ => transport.is_playing,
        };
        self.instance.monitor.follow(self.remote(), is_playing);
    }

    fn take_feed(&mut self, is_offline: bool) {
        // An export may start as soon as its project is open.
        if is_offline {
            self.instance.project.loader.wait();
        }
        let was_input = matches!(self.feed, Feed::Input);
        if self.instance.project.feeder.exchange(&mut self.feed, is_offline) {
            self.chores.add(Chore::DropOldFeed);
            self.has_reported = false;
            if !(was_input && matches!(self.feed, Feed::Input)) {
                self.reset();
            }
        }
    }

    fn set_controls(&mut self) {
        let (values, mut controls) = (&self.instance.values, self.effect_remote.controls());
        let is_slow = values.is_on(Parameter::of_key("slow"));
        values.apply(&mut controls, self.instance.project.feeder.silenced());
        self.effect_remote.set_controls(controls);
        self.effect.set_slow(is_slow);
        self.effect.set_mix(values.heard(Parameter::of_key("mix")) as f32 / 100.0);
        let delay = self.latency() - self.follower.position_lag;
        if let Feed::File(player) = &mut self.feed {
            controls.bypassed = !is_slow && !controls.frozen;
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
            self.instance.monitor.recording.push(block, channels);
            self.effect.process(block);
            self.instance.monitor.recording.count_dropouts(self.effect_remote.dropouts());
            for (channel, buffer) in buffers.iter_mut().take(channels).enumerate() {
                let samples = block[channel..].iter().step_by(channels);
                buffer[start..].iter_mut().zip(samples).for_each(|(out, sample)| *out = *sample);
            }
        }
    }
}

impl Drop for Processor {
    fn drop(&mut self) {
        self.instance.project.feeder.set_bus(None);
    }
}
