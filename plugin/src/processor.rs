//! The active plug-in: works the effect from the host's blocks, parameters and transport.

use std::ops::Range;
use std::time::Instant;

use dilato_core::{Alignment, Effect, Options, Remote, kernel_only};
use nice_plug::prelude::{BufferConfig, Transport};

use crate::formats::Call;
use crate::pace::Pace;
use crate::parameters::Parameters;
use crate::transport::Follower;

pub struct Processor {
    pub effect: Effect,
    pub remote: Remote,
    channels: usize,
    rate: f64,
    interleaved: Vec<f32>,
    /// Whether the host says that this call is not heard as it is made.
    is_offline: bool,
    pace: Pace,
    follower: Follower,
}

impl Processor {
    pub fn new(channels: usize, config: &BufferConfig) -> Option<Self> {
        let rate = f64::from(config.sample_rate);
        let max_frames = config.max_buffer_size.max(1) as usize;
        let effect =
            Effect::new(rate.round() as u32, channels, 8.0, &Options::default(), max_frames, kernel_only).ok()?;
        let remote = effect.remote();
        let interleaved = vec![0.0; max_frames * channels];
        let pace = Pace::new(max_frames as f64 / rate);
        let follower = Follower::new(max_frames);
        Some(Self { effect, remote, channels, rate, interleaved, is_offline: false, pace, follower })
    }

    pub fn process(&mut self, parameters: &Parameters, transport: &Transport, buffers: &mut [&mut [f32]]) {
        if let Some(call) = Call::take() {
            self.is_offline = call.is_offline;
            self.remote.set_offline(self.pace.is_ahead(Instant::now()) || call.is_offline);
            self.effect.set_alignment(call.alignment);
            self.follower.position_lag = if call.alignment == Alignment::Output { self.effect.latency() } else { 0 };
        }
        let mut controls = self.remote.controls();
        parameters.apply(&mut controls);
        self.remote.set_controls(controls);
        self.effect.set_slow(parameters.slow.value());
        self.effect.set_mix(parameters.mix.value() / 100.0);

        let frames = buffers.iter().map(|buffer| buffer.len()).min().unwrap_or(0);
        let cut = self.follower.cut_within(transport, frames);
        self.run_effect(buffers, 0..cut.unwrap_or(frames));
        if let Some(cut) = cut {
            self.effect.cut();
            self.run_effect(buffers, cut..frames);
        }
        self.pace.count(Instant::now(), frames as f64 / self.rate);
        if self.is_offline {
            // This host will also say when that is over, and has no lead from then on.
            self.pace.forget();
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
            self.effect.process(block);
            for (channel, buffer) in buffers.iter_mut().take(channels).enumerate() {
                let samples = block[channel..].iter().step_by(channels);
                buffer[start..].iter_mut().zip(samples).for_each(|(out, sample)| *out = *sample);
            }
        }
    }
}
