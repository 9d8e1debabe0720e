//! The sound card.

use std::sync::mpsc::{Receiver, sync_channel};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, ErrorKind, FromSample, SampleFormat, SizedSample, StreamConfig, SupportedBufferSize,
    SupportedStreamConfig,
};
use dilato_audio::Spec;

use crate::{Mixer, Order};

const NO_DEVICE: &str = "there is no sound device to play through";
const ORDER: Order = if cfg!(target_os = "linux") { Order::Alsa } else { Order::Wav };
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

    /// `player` fills a block with interleaved frames of the `sound`. It runs on the audio thread.
    pub fn play(&self, player: impl FnMut(&mut [f32]) + Send + 'static, sound: &Spec) -> Result<Playing> {
        match self.config.sample_format() {
            SampleFormat::F32 => self.play_as::<f32>(player, sound),
            SampleFormat::F64 => self.play_as::<f64>(player, sound),
            SampleFormat::I16 => self.play_as::<i16>(player, sound),
            SampleFormat::I24 => self.play_as::<cpal::I24>(player, sound),
            SampleFormat::I32 => self.play_as::<i32>(player, sound),
            SampleFormat::U16 => self.play_as::<u16>(player, sound),
            format => bail!("the sound device takes samples as {format}, which dilato does not make"),
        }
    }

    fn play_as<T: SizedSample + FromSample<f32>>(
        &self,
        mut player: impl FnMut(&mut [f32]) + Send + 'static,
        sound: &Spec,
    ) -> Result<Playing> {
        let mut config: StreamConfig = self.config.into();
        if let SupportedBufferSize::Range { min, max } = *self.config.buffer_size() {
            config.buffer_size = BufferSize::Fixed(BUFFER_FRAMES.clamp(min, max.max(min)));
        }
        let speakers = usize::from(config.channels);
        let (channels, mixer) = (sound.channels, Mixer::new(sound, speakers, ORDER));
        let mut block = vec![0.0; 16 * BUFFER_FRAMES as usize * channels];
        let (mut clock, mut is_first) = (StandInClock::new(self.rate()), true);
        let fill = move |output: &mut [T], info: &cpal::OutputCallbackInfo| {
            if std::mem::take(&mut is_first) {
                dilato_core::live::priority::Priority::Audio.request();
            }
            let is_buffered = info.timestamp().playback > info.timestamp().callback;
            if let Some(early) = clock.lead(output.len() / speakers, is_buffered, Instant::now()) {
                std::thread::sleep(early);
            }
            for output in output.chunks_mut(block.len() / channels * speakers) {
                let block = &mut block[..output.len() / speakers * channels];
                player(block);
                for (out, frame) in output.chunks_exact_mut(speakers).zip(block.chunks_exact(channels)) {
                    (0..).zip(out).for_each(|(speaker, out)| {
                        *out = T::from_sample(mixer.feed(frame, speaker).clamp(-1.0, 0.999_999))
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

/// Keeps time for a device that has no clock, such as ALSA's file or null one, which takes sound as fast as it comes.
/// A sound card holds what it has not played yet. Once a device has done that, it is never held up.
struct StandInClock {
    rate: f64,
    start: Option<Instant>,
    frames: usize,
    is_needed: bool,
}

impl StandInClock {
    fn new(rate: u32) -> Self {
        Self { rate: rate.into(), start: None, frames: 0, is_needed: cfg!(target_os = "linux") }
    }

    /// How early the device asks for these frames.
    fn lead(&mut self, frames: usize, is_buffered: bool, now: Instant) -> Option<Duration> {
        /// Any card has begun to hold sound by then.
        const UNPACED_SECONDS: f64 = 0.5;
        self.is_needed &= !is_buffered;
        let due = Duration::from_secs_f64((self.frames as f64 / self.rate - UNPACED_SECONDS).max(0.0));
        self.frames += frames;
        due.checked_sub(now - *self.start.get_or_insert(now)).filter(|early| self.is_needed && !early.is_zero())
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_card_is_never_held_up_however_much_it_takes_at_once_and_a_file_is() {
        let now = Instant::now();
        let lead_after_four_seconds = |is_card: bool| {
            let mut clock = StandInClock::new(48_000);
            (0..=400).filter_map(|call| clock.lead(480, is_card && call == 1, now)).max()
        };
        assert_eq!([true, false].map(lead_after_four_seconds), [None, Some(Duration::from_millis(3500))]);
    }
}
