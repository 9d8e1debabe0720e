//! CLAP: the ports, and the audio thread.

use std::sync::atomic::Ordering::Relaxed;

use clack_extensions::audio_ports::{
    AudioPortFlags, AudioPortInfo, AudioPortInfoWriter, AudioPortType, PluginAudioPortsImpl,
};
use clack_extensions::audio_ports_config::{
    AudioPortConfigWriter, AudioPortsConfiguration, MainPortInfo, PluginAudioPortsConfigImpl,
};
use clack_extensions::latency::HostLatency;
use clack_extensions::params::PluginAudioProcessorParams;
use clack_extensions::tail::{PluginTailImpl, TailLength};
use clack_plugin::events::event_types::{TransportEvent, TransportFlags};
use clack_plugin::prelude::*;

use super::{Main, Shared, params};
use crate::formats::alignment_of;
use crate::processor::{Change, MAX_CHANNELS, Processor, Setup};
use crate::transport::Transport;

/// A host knows each by its place here.
const LAYOUTS: [(&str, u32); 2] = [("Stereo", 2), ("Mono", 1)];

pub struct Active<'a> {
    shared: &'a Shared,
    processor: Processor,
    rate: f64,
}

impl<'a> PluginAudioProcessor<'a, Shared, Main<'a>> for Active<'a> {
    fn activate(
        host: HostAudioProcessorHandle<'a>,
        main: &Main<'a>,
        shared: &'a Shared,
        config: PluginAudioConfiguration,
    ) -> Result<Self, PluginError> {
        let alignment = alignment_of(&host.name().unwrap_or_default().to_string_lossy());
        let (rate, max_frames) = (config.sample_rate, config.max_frames_count as usize);
        let setup = Setup { rate, channels: main.channels.get() as usize, max_frames, alignment };
        let processor = Processor::new(&shared.instance, setup)?;
        // This is the one moment at which the latency may change with no restart.
        let has_changed = main.latency.replace(processor.latency() as u32) != main.latency.get();
        if let Some(latency) = main.host.get_extension::<HostLatency>().filter(|_| has_changed) {
            latency.changed(&main.host);
        }
        Ok(Self { shared, processor, rate })
    }

    fn process(&mut self, process: Process, mut audio: Audio, events: Events) -> Result<ProcessStatus, PluginError> {
        let mut port = audio.port_pair(0).ok_or(PluginError::Message("there is no port"))?;
        let mut channels =
            port.channels()?.into_f32().ok_or(PluginError::Message("the samples are not 32-bit floats"))?;
        let (mut buffers, mut count): ([&mut [f32]; MAX_CHANNELS], _) = (Default::default(), 0);
        for pair in (0..MAX_CHANNELS).filter_map(|channel| channels.channel_pair(channel)) {
            buffers[count] = match pair {
                ChannelPair::InPlace(buffer) => buffer,
                ChannelPair::InputOutput(input, output) => {
                    output.copy_from_slice(input);
                    output
                }
                ChannelPair::OutputOnly(output) => {
                    output.fill(0.0);
                    output
                }
                ChannelPair::InputOnly(_) => break,
            };
            count += 1;
        }
        let rate = self.rate;
        let changes = events.input.iter().filter_map(|event| {
            let jump = event.as_event().map(|event| Change::Transport(transport(event, rate)));
            Some((event.header().time() as usize, jump.or_else(|| params::change(event))?))
        });
        let first = process.transport.map(|event| transport(event, rate)).unwrap_or_default();
        let is_fine =
            self.processor.process(self.shared.is_offline.load(Relaxed), first, changes, &mut buffers[..count]);
        params::send_edits(&self.shared.instance, events.output);
        if is_fine { Ok(ProcessStatus::Continue) } else { Err(PluginError::Message("the slow sound has stopped")) }
    }

    fn reset(&mut self) {
        self.processor.reset();
    }
}

fn transport(event: &TransportEvent, rate: f64) -> Transport {
    let has = |flags| event.flags.contains(flags);
    let [seconds, beats] = [TransportFlags::HAS_SECONDS_TIMELINE, TransportFlags::HAS_BEATS_TIMELINE];
    Transport {
        is_playing: has(TransportFlags::IS_PLAYING),
        frames: has(seconds).then(|| event.song_pos_seconds.to_float() * rate),
        beats: has(beats).then(|| event.song_pos_beats.to_float()),
        tempo: has(TransportFlags::HAS_TEMPO).then_some(event.tempo),
        loop_frames: has(seconds | TransportFlags::IS_LOOP_ACTIVE)
            .then(|| [event.loop_start_seconds, event.loop_end_seconds].map(|end| end.to_float() * rate)),
        loop_beats: has(beats | TransportFlags::IS_LOOP_ACTIVE)
            .then(|| [event.loop_start_beats, event.loop_end_beats].map(|end| end.to_float())),
    }
}

impl PluginAudioProcessorParams for Active<'_> {
    fn flush(&mut self, input: &InputEvents, output: &mut OutputEvents) {
        params::flush(&self.shared.instance, input, output);
    }
}

/// The slow sound goes on for any time after its input has stopped.
impl PluginTailImpl for Active<'_> {
    fn get(&self) -> TailLength {
        TailLength::Infinite
    }
}

impl PluginAudioPortsImpl for Main<'_> {
    fn count(&self, _: bool) -> u32 {
        1
    }

    fn get(&self, index: u32, is_input: bool, writer: &mut AudioPortInfoWriter) {
        if index == 0 {
            writer.set(&AudioPortInfo {
                id: ClapId::new((!is_input).into()),
                name: if is_input { b"Input" } else { b"Output" },
                channel_count: self.channels.get(),
                flags: AudioPortFlags::IS_MAIN,
                port_type: AudioPortType::from_channel_count(self.channels.get()),
                in_place_pair: Some(ClapId::new(is_input.into())),
            });
        }
    }
}

impl PluginAudioPortsConfigImpl for Main<'_> {
    fn count(&self) -> u32 {
        LAYOUTS.len() as u32
    }

    fn get(&self, index: u32, writer: &mut AudioPortConfigWriter) {
        let Some(&(name, channel_count)) = LAYOUTS.get(index as usize) else { return };
        let port = || Some(MainPortInfo { channel_count, port_type: AudioPortType::from_channel_count(channel_count) });
        writer.write(&AudioPortsConfiguration {
            id: ClapId::new(index),
            name: name.as_bytes(),
            input_port_count: 1,
            output_port_count: 1,
            main_input: port(),
            main_output: port(),
        });
    }

    fn select(&self, id: ClapId) -> Result<(), PluginError> {
        self.channels.set(LAYOUTS.get(id.get() as usize).ok_or(PluginError::Message("there is no such layout"))?.1);
        Ok(())
    }
}
