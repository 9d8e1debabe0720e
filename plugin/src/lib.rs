//! dilato's slow-motion effect as a CLAP and VST3 plug-in.

mod editor;
mod feed;
mod file_player;
mod formats;
mod monitor;
mod pace;
mod parameters;
mod processor;
mod project;
mod transport;

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use monitor::Monitor;
use nice_plug::prelude::*;
use nice_plug_egui::EguiEditor;
use parameters::Parameters;
use processor::Processor;

#[derive(Default)]
pub struct Dilato {
    parameters: Arc<Parameters>,
    monitor: Arc<Monitor>,
    processor: Option<Processor>,
    /// Whether the host has been told that the processor failed.
    has_reported: bool,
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

    type Editor = EguiEditor<editor::Editor>;
    type SysExMessage = ();
    /// Says why the slow sound has stopped, which the audio thread must not do itself.
    type BackgroundTask = dilato_core::Remote;

    fn task_executor(&mut self) -> TaskExecutor<Self> {
        let feeder = Arc::clone(&self.parameters.project.feeder);
        Box::new(move |remote| {
            if let Some(message) = remote.failure().map(|cause| format!("the slow sound has stopped: {cause}")) {
                let _ = writeln!(std::io::stderr(), "dilato: {message}");
                feeder.fail(message);
            }
        })
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        editor::create(Arc::clone(&self.parameters), Arc::clone(&self.monitor))
    }

    fn params(&self) -> Arc<dyn Params> {
        self.parameters.clone()
    }

    fn filter_state(state: &mut PluginState) {
        parameters::migrate(state);
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        let channels = layout.main_output_channels.map_or(0, NonZeroU32::get) as usize;
        let start = || {
            self.parameters.project.feeder.set_rate(Some(config.sample_rate.round() as u32));
            Processor::new(channels, config, Arc::clone(&self.monitor))
        };
        (self.processor, self.has_reported) = (guarded(start).flatten(), false);
        self.processor.iter().for_each(|processor| context.set_latency_samples(processor.latency() as u32));
        self.processor.is_some()
    }

    fn reset(&mut self) {
        self.processor.iter_mut().for_each(Processor::reset);
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let Some(processor) = &mut self.processor else { return ProcessStatus::Error("dilato is not active") };
        let Some(has_new_feed) =
            guarded(|| processor.process(&self.parameters, context.transport(), buffer.as_slice()))
        else {
            buffer.as_slice().iter_mut().for_each(|channel| channel.fill(0.0));
            return ProcessStatus::Error("dilato failed");
        };
        self.has_reported &= !has_new_feed;
        if processor.remote().failure().is_some() && !std::mem::replace(&mut self.has_reported, true) {
            context.execute_background(processor.remote().clone());
            return ProcessStatus::Error("dilato's slow sound has stopped");
        }
        ProcessStatus::KeepAlive
    }

    fn deactivate(&mut self) {
        guarded(|| {
            self.processor = None;
            self.parameters.project.feeder.set_rate(None);
        });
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
