//! CLAP: the entry point, and what belongs to the host's main thread.

mod audio;
mod gui;
mod params;

use std::cell::Cell;
use std::io::{Read, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use clack_extensions::audio_ports::PluginAudioPorts;
use clack_extensions::audio_ports_config::PluginAudioPortsConfig;
use clack_extensions::gui::PluginGui;
use clack_extensions::latency::{PluginLatency, PluginLatencyImpl};
use clack_extensions::params::{HostParams, ParamRescanFlags, PluginParams};
use clack_extensions::render::{PluginRender, PluginRenderImpl, RenderMode};
use clack_extensions::state::{HostState, PluginState, PluginStateImpl};
use clack_extensions::tail::PluginTail;
use clack_plugin::plugin::features::{AUDIO_EFFECT, MONO, PITCH_SHIFTER, STEREO};
use clack_plugin::prelude::*;
use clack_plugin::stream::{InputStream, OutputStream};

use super::{NAME, VERSION};
use crate::editor::Editor;
use crate::instance::Instance;

pub struct Dilato;

#[derive(Default)]
pub struct Shared {
    instance: Arc<Instance>,
    is_offline: AtomicBool,
}

pub struct Main<'a> {
    host: HostMainThreadHandle<'a>,
    shared: &'a Shared,
    editor: Editor,
    channels: Cell<u32>,
    latency: Cell<u32>,
}

impl Plugin for Dilato {
    type AudioProcessor<'a> = audio::Active<'a>;
    type Shared<'a> = Shared;
    type MainThread<'a> = Main<'a>;

    fn declare_extensions(builder: &mut PluginExtensions<Self>, _: Option<&Shared>) {
        builder.register::<PluginAudioPorts>().register::<PluginAudioPortsConfig>().register::<PluginGui>();
        builder.register::<PluginLatency>().register::<PluginParams>().register::<PluginRender>();
        builder.register::<PluginState>().register::<PluginTail>();
    }
}

impl DefaultPluginFactory for Dilato {
    fn get_descriptor() -> PluginDescriptor {
        PluginDescriptor::new("dilato.slow-motion", NAME)
            .with_vendor(NAME)
            .with_version(VERSION)
            .with_description("Slow motion that keeps hits sharp and textures alive")
            .with_features([AUDIO_EFFECT, PITCH_SHIFTER, MONO, STEREO])
    }

    fn new_shared(_: HostSharedHandle) -> Result<Shared, PluginError> {
        Ok(Shared::default())
    }

    fn new_main_thread<'a>(host: HostMainThreadHandle<'a>, shared: &'a Shared) -> Result<Main<'a>, PluginError> {
        Ok(Main { host, shared, editor: Editor::new(&shared.instance), channels: 2.into(), latency: 0.into() })
    }
}

clack_export_entry!(SinglePluginEntry<Dilato>);

impl PluginShared<'_> for Shared {}

impl<'a> PluginMainThread<'a, Shared> for Main<'a> {
    fn on_main_thread(&self) {
        if let Some(state) = self.host.get_extension::<HostState>().filter(|_| self.shared.instance.edits.take_dirty())
        {
            state.mark_dirty(&self.host);
        }
    }
}

/// In this format the state has its length before it, in eight bytes.
impl PluginStateImpl for Main<'_> {
    fn save(&self, output: &mut OutputStream) -> Result<(), PluginError> {
        let state = self.shared.instance.save().map_err(|error| PluginError::Error(error.into()))?;
        Ok(output.write_all(&[&(state.len() as u64).to_le_bytes(), &state[..]].concat())?)
    }

    fn load(&self, input: &mut InputStream) -> Result<(), PluginError> {
        let (mut length, mut state) = ([0; 8], Vec::new());
        input.read_exact(&mut length)?;
        input.take(u64::from_le_bytes(length)).read_to_end(&mut state)?;
        if !self.shared.instance.load(&state) {
            return Err(PluginError::Message("the state cannot be read"));
        }
        if let Some(parameters) = self.host.get_extension::<HostParams>() {
            parameters.rescan(&self.host, ParamRescanFlags::VALUES);
        }
        Ok(())
    }
}

impl PluginLatencyImpl for Main<'_> {
    fn get(&self) -> u32 {
        self.latency.get()
    }
}

/// The mode changes with no restart, which would end a take in the middle of an export.
impl PluginRenderImpl for Main<'_> {
    fn has_hard_realtime_requirement(&self) -> bool {
        false
    }

    fn set(&self, mode: RenderMode) -> Result<(), PluginError> {
        self.shared.is_offline.store(mode == RenderMode::Offline, Relaxed);
        Ok(())
    }
}
