//! A CLAP host, which loads the built library.

use clack_extensions::audio_ports_config::{AudioPortsConfigBuffer, PluginAudioPortsConfig};
use clack_extensions::latency::PluginLatency;
use clack_extensions::params::{ParamInfoBuffer, PluginParams};
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::PluginState;
use clack_host::events::event_types::ParamValueEvent;
use clack_host::prelude::*;

pub struct Host {
    instance: PluginInstance<()>,
}

/// A frame, a parameter's name, and the value that it gets there, as a user would type it.
pub type Move<'a> = (usize, &'a str, &'a str);

impl Host {
    pub fn new() -> Self {
        let name = format!("{}dilato_plugin{}", std::env::consts::DLL_PREFIX, std::env::consts::DLL_SUFFIX);
        // SAFETY: this is our own library, which cargo has put beside the test.
        let entry = unsafe { PluginEntry::load(std::env::current_exe().unwrap().with_file_name(name)) }.unwrap();
        let info = HostInfo::new("test", "dilato", "", "1").unwrap();
        Self { instance: PluginInstance::new(|_| (), |_| (), &entry, c"dilato.slow-motion", &info).unwrap() }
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

    fn event(&mut self, name: &str, text: &str, time: usize) -> ParamValueEvent {
        let id = self.parameters().into_iter().find(|own| own.0 == name).unwrap().1;
        let (plugin, text) = (self.instance.plugin_handle(), std::ffi::CString::new(text).unwrap());
        let value = plugin.get_extension::<PluginParams>().unwrap().text_to_value(&plugin, id, &text).unwrap();
        ParamValueEvent::new(time as u32, id, Pckn::match_all(), value)
    }

    fn prepare(&mut self, channels: usize) {
        let (plugin, mut buffer) = (self.instance.plugin_handle(), AudioPortsConfigBuffer::new());
        plugin.get_extension::<PluginRender>().unwrap().set(&plugin, RenderMode::Offline).unwrap();
        let layouts: PluginAudioPortsConfig = plugin.get_extension().unwrap();
        let id = (0..layouts.count(&plugin)).find_map(|index| {
            let layout = layouts.get(&plugin, index, &mut buffer)?;
            (layout.main_output?.channel_count as usize == channels).then_some(layout.id)
        });
        layouts.select(&plugin, id.unwrap()).unwrap();
    }

    /// Renders offline after a reset, and gives the output without the latency that is reported.
    pub fn render(&mut self, rate: f64, block: usize, input: &[Vec<f32>], moves: &[Move]) -> Vec<Vec<f32>> {
        self.prepare(input.len());
        let events: Vec<_> =
            moves.iter().map(|&(frame, name, text)| (frame / block, self.event(name, text, frame % block))).collect();
        let config =
            PluginAudioConfiguration { sample_rate: rate, min_frames_count: 1, max_frames_count: block as u32 };
        let mut processor = self.instance.activate(|_, _| (), config).unwrap().start_processing().unwrap();
        let plugin = self.instance.plugin_handle();
        let latency = plugin.get_extension::<PluginLatency>().unwrap().get(&plugin) as usize;
        assert!(latency as f64 <= rate / 2.0);

        let length = input[0].len() + latency;
        let mut ports = [(); 2].map(|()| AudioPorts::with_capacity(input.len(), 1));
        let mut process = |processor: &mut StartedPluginAudioProcessor<()>,
                           mut input: Vec<Vec<f32>>,
                           due: Vec<ParamValueEvent>| {
            let (mut output, [inputs, outputs]) = (input.clone(), &mut ports);
            let channels = AudioPortBufferType::f32_input_only(input.iter_mut().map(InputChannel::variable));
            let inputs = inputs.with_input_buffers([AudioPortBuffer { latency: 0, channels }]);
            let channels = AudioPortBufferType::f32_output_only(output.iter_mut().map(Vec::as_mut_slice));
            let mut outputs = outputs.with_output_buffers([AudioPortBuffer { latency: 0, channels }]);
            processor
                .process(&inputs, &mut outputs, &InputEvents::from_buffer(&due), &mut OutputEvents::void(), None, None)
                .unwrap();
            output
        };
        process(&mut processor, vec![vec![0.9; block]; input.len()], Vec::new());
        processor.reset();
        let mut output = vec![Vec::new(); input.len()];
        for start in (0..length).step_by(block) {
            let piece = |channel: &Vec<f32>| {
                (start..length.min(start + block)).map(|n| *channel.get(n).unwrap_or(&0.0)).collect()
            };
            let due = events.iter().filter(|event| event.0 == start / block).map(|event| event.1).collect();
            let made = process(&mut processor, input.iter().map(piece).collect(), due);
            output.iter_mut().zip(made).for_each(|(all, made)| all.extend(made));
        }
        self.instance.deactivate(processor.stop_processing());
        assert!(
            output.iter().all(|channel| channel[..latency].iter().all(|&sample| sample == 0.0)),
            "a reset left sound behind"
        );
        output.into_iter().map(|channel| channel[latency..].to_vec()).collect()
    }
}
