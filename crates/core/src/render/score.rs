//! What is rendered: the part that stays the same, and the part that may change between two blocks.

use super::Workload;
use crate::blur::is_all_wash;
use crate::dsp::Rate;
use crate::error::SetupError;
use crate::hybrid::{NetworkSettings, NoiseSettings};
use crate::options::{Method, Noise, Options};
use crate::time_map::{OutputTime, Timing, Transposition};
use crate::wavenet::generator::OpenEngine;
use crate::{Model, limits};

#[derive(Clone)]
pub struct Setup {
    pub rate: Rate,
    pub channels: usize,
    pub workload: Workload,
    /// Whether the input is being recorded as it plays, and so has too little future for a texture's later stages.
    pub is_recording: bool,
    pub(super) noise: NoiseSettings,
}

impl Setup {
    pub fn new(
        sample_rate: u32,
        channels: usize,
        options: &Options,
        workload: Workload,
        open_engine: OpenEngine,
    ) -> Result<Self, SetupError> {
        limits::check_stream(sample_rate, channels)?;
        limits::check_options(options)?;
        let noise = match options.noise {
            Noise::Morph => NoiseSettings::Morph,
            Noise::Wavenet if options.method == Method::Hybrid && !options.room_tone => {
                let network = options.model.clone().unwrap_or_else(Model::built_in).network;
                let (generator, architecture) = (open_engine(&network, options.engine)?, network.architecture.clone());
                NoiseSettings::Network(NetworkSettings { architecture, generator, beam: options.beam })
            }
            Noise::White | Noise::Wavenet => NoiseSettings::White,
        };
        Ok(Self { rate: Rate(sample_rate), channels, workload, is_recording: false, noise })
    }

    /// A size that is stated at 44.1 kHz.
    pub fn size(&self, size: usize) -> i64 {
        self.rate.scaled(size) as i64
    }
}

/// What a renderer is built for. A score of another kind needs another renderer.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// The input as it is.
    Original,
    /// The method of the options.
    Stretch,
    RoomTone,
    Texture,
    /// A texture that is then treated like any other sound. A pitch shift resamples, which would else change the rate
    /// of its events.
    TreatedTexture,
}

#[derive(Clone)]
pub struct Score {
    pub timing: Timing,
    pub pitch: Transposition,
    /// If they are `reversed`, the input and the timing have already been turned round.
    pub options: Options,
}

impl Score {
    pub fn new(timing: Timing, options: Options) -> Self {
        Self { pitch: Transposition::new(&timing, &options), timing, options }
    }

    /// The same up to `position`. From there it has these options, and the speeds of `timing` if there is one. The pitch
    /// glides for so many frames.
    pub fn bent(&self, position: i64, glide: i64, timing: Option<&Timing>, options: Options) -> Self {
        let is_same_pitch = timing.is_none()
            && (options.pitch_semitones, options.pitch_follow, &options.pitch_curve)
                == (self.options.pitch_semitones, self.options.pitch_follow, &self.options.pitch_curve);
        let timing =
            timing.map_or_else(|| self.timing.clone(), |next| self.timing.spliced(OutputTime::at(position), next));
        let pitch = match is_same_pitch {
            true => self.pitch.clone(),
            false => self.pitch.gliding_to(position, glide, &Transposition::new(&timing, &options)),
        };
        Self { timing, pitch, options }
    }

    pub fn kind(&self, setup: &Setup) -> Kind {
        let Options { texture, room_tone, blur_seconds, .. } = self.options;
        match texture {
            None if room_tone => Kind::RoomTone,
            None => Kind::Stretch,
            Some(_) if setup.is_recording && is_all_wash(blur_seconds) => Kind::Stretch,
            Some(_) if setup.is_recording || (self.pitch.is_none() && blur_seconds == 0.0) => Kind::Texture,
            Some(_) => Kind::TreatedTexture,
        }
    }
}
