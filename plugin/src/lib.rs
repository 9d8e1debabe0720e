//! dilato's slow-motion effect as a CLAP and VST3 plug-in.

mod parameters;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use dilato::{Effect, Options, Remote};
use nice_plug::prelude::*;
use parameters::Parameters;

#[derive(Default)]
pub struct Dilato {
    parameters: Arc<Parameters>,
    active: Option<Active>,
}

/// All that depends on the host's settings.
struct Active {
    effect: Effect,
    remote: Remote,
    channels: usize,
    config: BufferConfig,
    interleaved: Vec<f32>,
    has_run: bool,
}

impl Active {
    fn new(channels: usize, config: BufferConfig) -> Option<Self> {
        let effect = Effect::new(config.sample_rate.round() as u32, channels, 8.0, &Options::default()).ok()?;
        let remote = effect.remote();
        remote.set_offline(config.process_mode == ProcessMode::Offline);
        let interleaved = vec![0.0; config.max_buffer_size.max(1) as usize * channels];
        Some(Self { effect, remote, channels, config, interleaved, has_run: false })
    }

    fn process(&mut self, parameters: &Parameters, buffers: &mut [&mut [f32]]) {
        let mut controls = self.remote.controls();
        parameters.apply(&mut controls);
        self.remote.set_controls(controls);
        self.effect.set_slow(parameters.slow.value());
        self.effect.set_mix(parameters.mix.value() / 100.0);
        self.has_run = true;

        let (channels, frames) = (self.channels, buffers.iter().map(|buffer| buffer.len()).min().unwrap_or(0));
        for start in (0..frames).step_by(self.interleaved.len() / channels) {
            let length = ((frames - start) * channels).min(self.interleaved.len());
            let block = &mut self.interleaved[..length];
            for (channel, buffer) in buffers.iter().take(channels).enumerate() {
                block[channel..]
                    .iter_mut()
                    .step_by(channels)
                    .zip(&buffer[start..])
                    .for_each(|(out, sample)| *out = *sample);
            }
            self.effect.process(block);
            for (channel, buffer) in buffers.iter_mut().take(channels).enumerate() {
                buffer[start..]
                    .iter_mut()
                    .zip(block[channel..].iter().step_by(channels))
                    .for_each(|(out, sample)| *out = *sample);
            }
        }
    }
}

/// A panic must not unwind into the host.
fn guarded<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}

const fn layout(channels: u32) -> AudioIOLayout {
    let channels = NonZeroU32::new(channels);
    AudioIOLayout { main_input_channels: channels, main_output_channels: channels, ..AudioIOLayout::const_default() }
}

impl Plugin for Dilato {
    const NAME: &'static str = "dilato";
    const VENDOR: &'static str = "dilato";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[layout(2), layout(1)];
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = ();
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.parameters.clone()
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        let channels = layout.main_output_channels.map_or(0, NonZeroU32::get) as usize;
        self.active = guarded(|| Active::new(channels, *config)).flatten();
        self.active.iter().for_each(|active| context.set_latency_samples(active.effect.latency() as u32));
        self.active.is_some()
    }

    fn reset(&mut self) {
        let Some(active) = self.active.as_mut().filter(|active| active.has_run) else { return };
        // Offline there is time to start afresh, which makes each render the same.
        let is_offline = active.config.process_mode == ProcessMode::Offline;
        match is_offline.then(|| guarded(|| Active::new(active.channels, active.config))).flatten().flatten() {
            Some(fresh) => *active = fresh,
            None => active.effect.reset(),
        }
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        _: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let done =
            self.active.as_mut().and_then(|active| guarded(|| active.process(&self.parameters, buffer.as_slice())));
        if done.is_none() {
            buffer.as_slice().iter_mut().for_each(|channel| channel.fill(0.0));
        }
        // The slow sound goes on for any time after its input has stopped.
        ProcessStatus::KeepAlive
    }

    fn deactivate(&mut self) {
        guarded(|| self.active = None);
    }
}

impl ClapPlugin for Dilato {
    const CLAP_ID: &'static str = "dilato.slow-motion";
    const CLAP_DESCRIPTION: Option<&'static str> = Some("Slow motion that keeps hits sharp and textures alive");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] =
        &[ClapFeature::AudioEffect, ClapFeature::PitchShifter, ClapFeature::Mono, ClapFeature::Stereo];
}

impl Vst3Plugin for Dilato {
    const VST3_CLASS_ID: [u8; 16] = *b"dilatoSlowMotion";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] = &[Vst3SubCategory::Fx, Vst3SubCategory::PitchShift];
}

nice_export_clap!(Dilato);
nice_export_vst3!(Dilato);
