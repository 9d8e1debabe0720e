//! A CLAP host.

use clack_extensions::audio_ports_config::{AudioPortsConfigBuffer, PluginAudioPortsConfig};
use clack_extensions::gui::{GuiApiType, GuiConfiguration, PluginGui, Window};
use clack_extensions::latency::{HostLatency, HostLatencyImpl, PluginLatency};
use clack_extensions::params::{ParamInfoBuffer, PluginParams};
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::{HostState, HostStateImpl, PluginState};
use clack_extensions::tail::PluginTail;
use clack_host::events::event_types::{ParamValueEvent, TransportEvent, TransportFlags};
use clack_host::events::spaces::CoreEventSpace;
use clack_host::events::{EventFlags, EventHeader};
use clack_host::prelude::*;
use clack_host::utils::{BeatTime, SecondsTime};

use super::{Active, Call, Setup, Told};

impl HostHandlers for Told {
    type Shared<'a> = Self;
    type MainThread<'a> = Self;
    type AudioProcessor<'a> = ();

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Self) {
        builder.register::<HostLatency>().register::<HostState>();
    }
}

impl SharedHandler<'_> for Told {
    fn request_restart(&self) {
        self.add("restart");
    }

    fn request_process(&self) {}

    fn request_callback(&self) {}
}

impl MainThreadHandler<'_> for Told {}

impl HostLatencyImpl for Told {
    fn changed(&self) {
        self.add("latency");
    }
}

impl HostStateImpl for Told {
    fn mark_dirty(&self) {
        self.add("dirty");
    }
}

pub struct Host {
    instance: PluginInstance<Told>,
    processor: Option<StartedPluginAudioProcessor<Told>>,
    told: Told,
    rate: f64,
}

pub fn activate(setup: Setup) -> Box<dyn Active> {
    Box::new(Host::new(setup.host_name).activated(setup))
}

impl Host {
    pub fn new(name: &str) -> Self {
        // SAFETY: this is our own library.
        let entry = unsafe { PluginEntry::load(super::library()) }.unwrap();
        let info = HostInfo::new(name, "dilato", "", "1").unwrap();
        let told = Told::new();
        let instance =
            PluginInstance::new(|_| told.clone(), |_| told.clone(), &entry, c"dilato.slow-motion", &info).unwrap();
        Self { instance, processor: None, told, rate: 0.0 }
    }

    pub fn parameters(&mut self) -> Vec<(String, ClapId)> {
        let (plugin, mut buffer) = (self.instance.plugin_handle(), ParamInfoBuffer::new());
        let parameters: PluginParams = plugin.get_extension().unwrap();
        let describe = |index| {
            parameters
                .get_info(&plugin, index, &mut buffer)
                .map(|info| (String::from_utf8_lossy(info.name).into(), info.id))
        };
        (0..parameters.count(&plugin)).filter_map(describe).collect()
    }

    /// Each parameter as the host shows it.
    pub fn shown(&mut self) -> Vec<String> {
        let (all, plugin) = (self.parameters(), self.instance.plugin_handle());
        let parameters: PluginParams = plugin.get_extension().unwrap();
        let show = |(name, id): (String, ClapId)| {
            let (value, mut text) = (parameters.get_value(&plugin, id).unwrap(), [0; 64]);
            format!(
                "{name} {}",
                String::from_utf8_lossy(parameters.value_to_text(&plugin, id, value, &mut text).unwrap())
            )
        };
        all.into_iter().map(show).collect()
    }

    pub fn save(&mut self) -> Vec<u8> {
        let (plugin, mut bytes) = (self.instance.plugin_handle(), Vec::new());
        plugin.get_extension::<PluginState>().unwrap().save(&plugin, &mut bytes).unwrap();
        bytes
    }

    pub fn load(&mut self, mut bytes: &[u8]) -> bool {
        let plugin = self.instance.plugin_handle();
        plugin.get_extension::<PluginState>().unwrap().load(&plugin, &mut bytes).is_ok()
    }

    pub fn event(&mut self, name: &str, text: &str, time: usize) -> ParamValueEvent {
        let id = self.parameters().into_iter().find(|own| own.0 == name).unwrap().1;
        let (plugin, text) = (self.instance.plugin_handle(), std::ffi::CString::new(text).unwrap());
        let value = plugin.get_extension::<PluginParams>().unwrap().text_to_value(&plugin, id, &text).unwrap();
        ParamValueEvent::new(time as u32, id, Pckn::match_all(), value)
    }

    fn set_offline(&mut self, is_offline: bool) {
        let (plugin, mode) =
            (self.instance.plugin_handle(), if is_offline { RenderMode::Offline } else { RenderMode::Realtime });
        plugin.get_extension::<PluginRender>().unwrap().set(&plugin, mode).unwrap();
    }

    pub fn activated(mut self, Setup { rate, channels, max_frames, is_offline, .. }: Setup) -> Self {
        self.set_offline(is_offline);
        let (plugin, mut buffer) = (self.instance.plugin_handle(), AudioPortsConfigBuffer::new());
        let layouts: PluginAudioPortsConfig = plugin.get_extension().unwrap();
        let id = (0..layouts.count(&plugin)).find_map(|index| {
            let layout = layouts.get(&plugin, index, &mut buffer)?;
            (layout.main_output?.channel_count as usize == channels).then_some(layout.id)
        });
        layouts.select(&plugin, id.unwrap()).unwrap();
        let config =
            PluginAudioConfiguration { sample_rate: rate, min_frames_count: 1, max_frames_count: max_frames as u32 };
        self.processor = Some(self.instance.activate(|_, _| (), config).unwrap().start_processing().unwrap());
        self.rate = rate;
        self
    }

    fn transport(&self, (is_playing, position): (bool, i64)) -> TransportEvent {
        let (beats, seconds) = (BeatTime::from_int(0), SecondsTime::from_int(0));
        let playing = if is_playing { TransportFlags::IS_PLAYING } else { TransportFlags::empty() };
        TransportEvent {
            header: EventHeader::new_core(0, EventFlags::empty()),
            flags: TransportFlags::HAS_SECONDS_TIMELINE | playing,
            song_pos_beats: beats,
            song_pos_seconds: SecondsTime::from_float(position as f64 / self.rate),
            tempo: 0.0,
            tempo_inc: 0.0,
            loop_start_beats: beats,
            loop_end_beats: beats,
            loop_start_seconds: seconds,
            loop_end_seconds: seconds,
            bar_start: beats,
            bar_number: 0,
            time_signature_numerator: 4,
            time_signature_denominator: 4,
        }
    }
}

impl Active for Host {
    fn latency(&mut self) -> usize {
        let plugin = self.instance.plugin_handle();
        plugin.get_extension::<PluginLatency>().unwrap().get(&plugin) as usize
    }

    fn has_endless_tail(&mut self) -> bool {
        let plugin = self.processor.as_mut().unwrap().plugin_handle();
        plugin.get_extension::<PluginTail>().unwrap().get(&plugin).is_infinite()
    }

    fn reset(&mut self) {
        self.processor.as_mut().unwrap().reset();
    }

    /// It changes the mode with no restart, as a host does that delays one.
    fn process(&mut self, channels: &mut [Vec<f32>], call: Call) {
        self.set_offline(call.is_offline);
        let events: Vec<_> = call.moves.iter().map(|&(frame, name, text)| self.event(name, text, frame)).collect();
        let (mut input, transport) = (channels.to_vec(), call.transport.map(|transport| self.transport(transport)));
        let [mut inputs, mut outputs] = [(); 2].map(|()| AudioPorts::with_capacity(input.len(), 1));
        let buffers = AudioPortBufferType::f32_input_only(input.iter_mut().map(InputChannel::variable));
        let inputs = inputs.with_input_buffers([AudioPortBuffer { latency: 0, channels: buffers }]);
        let buffers = AudioPortBufferType::f32_output_only(channels.iter_mut().map(Vec::as_mut_slice));
        let mut outputs = outputs.with_output_buffers([AudioPortBuffer { latency: 0, channels: buffers }]);
        let (events, processor) = (InputEvents::from_buffer(&events), self.processor.as_mut().unwrap());
        let mut edits = EventBuffer::new();
        processor.process(&inputs, &mut outputs, &events, &mut edits.as_output(), None, transport.as_ref()).unwrap();
        for edit in edits.iter().filter_map(UnknownEvent::as_core_event) {
            match edit {
                CoreEventSpace::ParamGestureBegin(_) => self.told.add("begin"),
                CoreEventSpace::ParamValue(edit) => {
                    self.told.add(&format!("{} to {}", edit.param_id().unwrap(), edit.value()))
                }
                _ => self.told.add("end"),
            }
        }
    }

    fn idle(&mut self) {
        self.instance.call_on_main_thread_callback();
    }

    fn told(&self) -> &Told {
        &self.told
    }

    fn open_editor(&mut self, parent: u32) {
        let plugin = self.instance.plugin_handle();
        let gui: PluginGui = plugin.get_extension().unwrap();
        gui.create(&plugin, GuiConfiguration { api_type: GuiApiType::X11, is_floating: false }).unwrap();
        // SAFETY: the test keeps its window until the editor is closed.
        unsafe { gui.set_parent(&plugin, Window::from_x11_handle(parent.into())) }.unwrap();
        gui.show(&plugin).unwrap();
    }

    fn close_editor(&mut self) {
        let plugin = self.instance.plugin_handle();
        plugin.get_extension::<PluginGui>().unwrap().destroy(&plugin);
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.stop_processing());
        }
    }
}
