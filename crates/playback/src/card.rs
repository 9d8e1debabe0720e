//! The sound card.

use std::sync::mpsc::{Receiver, sync_channel};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, ErrorKind, FromSample, SampleFormat, SizedSample, StreamConfig, SupportedBufferSize,
    SupportedStreamConfig,
};

use crate::speaker_feed;

const NO_DEVICE: &str = "there is no sound device to play through";
const BUFFER_FRAMES: u32 = 512;

pub struct Card {
    device: cpal::Device,
    config: SupportedStreamConfig,
}

/// Plays until it is dropped.
pub struct Playing {
    _stream: cpal::Stream,
    failures: Receiver<cpal::Error>,
}

impl Playing {
    pub fn check(&self) -> Result<()> {
        self.failures.try_recv().map_or(Ok(()), |error| Err(error).context("the sound device failed"))
    }
}

impl Card {
    /// The default device, with these channels if it has them. It keeps its rate, which on macOS is every program's.
    pub fn open(channels: usize) -> Result<Self> {
        let device = cpal::default_host().default_output_device().context(NO_DEVICE)?;
        let usual = device.default_output_config().context(NO_DEVICE)?;
        let fits = |config: &cpal::SupportedStreamConfigRange| {
            usize::from(config.channels()) == channels.max(2) && config.sample_format() == usual.sample_format()
        };
        let fitting = device
            .supported_output_configs()
            .into_iter()
            .flatten()
            .filter(fits)
            .find_map(|config| config.try_with_sample_rate(usual.sample_rate()));
        Ok(Self { device, config: fitting.unwrap_or(usual) })
    }

    pub fn rate(&self) -> u32 {
        self.config.sample_rate()
    }

    /// `player` fills a block with interleaved frames of so many channels. It runs on the audio thread.
    pub fn play(&self, player: impl FnMut(&mut [f32]) + Send + 'static, channels: usize) -> Result<Playing> {
        match self.config.sample_format() {
            SampleFormat::F32 => self.play_as::<f32>(player, channels),
            SampleFormat::F64 => self.play_as::<f64>(player, channels),
            SampleFormat::I16 => self.play_as::<i16>(player, channels),
            SampleFormat::I24 => self.play_as::<cpal::I24>(player, channels),
            SampleFormat::I32 => self.play_as::<i32>(player, channels),
            SampleFormat::U16 => self.play_as::<u16>(player, channels),
            format => bail!("the sound device takes samples as {format}, which dilato does not make"),
        }
    }

    fn play_as<T: SizedSample + FromSample<f32>>(
        &self,
        mut player: impl FnMut(&mut [f32]) + Send + 'static,
        channels: usize,
    ) -> Result<Playing> {
        let mut config: StreamConfig = self.config.into();
        if let SupportedBufferSize::Range { min, max } = *self.config.buffer_size() {
            config.buffer_size = BufferSize::Fixed(BUFFER_FRAMES.clamp(min, max.max(min)));
        }
        let speakers = usize::from(config.channels);
        let mut block = vec![0.0; 16 * BUFFER_FRAMES as usize * channels];
        let mut pace = Pace { rate: f64::from(self.rate()), start: None, frames: 0 };
        let fill = move |output: &mut [T], _: &cpal::OutputCallbackInfo| {
            if pace.start.is_none() {
                dilato_core::live::priority::Priority::Audio.request();
            }
            pace.keep(output.len() / speakers);
            for output in output.chunks_mut(block.len() / channels * speakers) {
                let block = &mut block[..output.len() / speakers * channels];
                player(block);
                for (out, frame) in output.chunks_exact_mut(speakers).zip(block.chunks_exact(channels)) {
                    (0..).zip(out).for_each(|(speaker, out)| {
                        *out = T::from_sample(speaker_feed(frame, speaker, speakers).clamp(-1.0, 0.999_999))
                    });
                }
            }
        };
        let (report, failures) = sync_channel(1);
        let on_error = move |error: cpal::Error| {
            if !matches!(error.kind(), ErrorKind::DeviceChanged | ErrorKind::Xrun | ErrorKind::RealtimeDenied) {
                let _ = report.try_send(error);
            }
        };
        let stream =
            self.device.build_output_stream(config, fill, on_error, None).context("cannot open the sound device")?;
        stream.play().context("cannot start the sound device")?;
        Ok(Playing { _stream: stream, failures })
    }
}

/// A device with no clock, such as ALSA's file or null one, takes sound as fast as it comes. No real one is held up.
struct Pace {
    rate: f64,
    start: Option<Instant>,
    frames: usize,
}

impl Pace {
    fn keep(&mut self, frames: usize) {
        const BUFFERED_SECONDS: f64 = 0.5;
        const DRIFT: f64 = 1.01;
        let earliest = Duration::from_secs_f64((self.frames as f64 / self.rate / DRIFT - BUFFERED_SECONDS).max(0.0));
        if let Some(early) = earliest.checked_sub(self.start.get_or_insert_with(Instant::now).elapsed()) {
            std::thread::sleep(early);
        }
        self.frames += frames;
    }
}
