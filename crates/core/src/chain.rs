//! From the options to the pipelines that carry them out.

use crate::blur::{self, Blur, Wash};
use crate::dsp::{Rate, Signal};
use crate::error::{ProcessError, SetupError};
use crate::hybrid::{self, Hybrid, NetworkSettings, NoiseSettings};
use crate::options::{Method, Noise, Options, Stereo, keeps_parts};
use crate::stream::{Independent, Job, Pipeline, Render, Shape};
use crate::texture::{self, Digest, RoomTone, Scale, Texture};
use crate::time_map::Transposition;
use crate::wavenet::generator::OpenEngine;
use crate::{Model, Timing, classic};

/// A wash is at full level from its first frame to its last, so it is faded over this time to start and end without a
/// click.
const WASH_FADE_SECONDS: f64 = 0.02;
/// So many excerpts of a long source are kept for an endless texture, and for a room tone.
const ENDLESS_EXCERPTS: usize = 16;
const ROOM_EXCERPTS: usize = 4;

/// One pipeline, or two for a texture at another pitch or with a blur. A pitch shift resamples, which would change the
/// rate of the texture's events, so there the texture is made first and then treated like any other sound.
pub struct Chain {
    /// The input of an endless texture or a room tone, until it is finished.
    digest: Option<Digest>,
    first: Pipeline,
    second: Option<Pipeline>,
    channels: usize,
    pushed: u64,
    least_factor: f64,
}

impl Chain {
    pub fn new(
        rate: Rate,
        channels: usize,
        timing: &Timing,
        options: &Options,
        open_engine: OpenEngine,
    ) -> Result<Self, SetupError> {
        let stems = keeps_parts(options);
        let Options { seed, keep_formants, looped, blur_seconds, .. } = *options;
        let pitch = Transposition::new(timing, options);
        let output_channels = channels * if stems { 3 } else { 1 };
        let is_treated = !pitch.is_none() || blur_seconds > 0.0;
        let context =
            options.texture.map_or(Wash::reach_of(rate, blur_seconds), |seconds| Scale::new(rate, seconds).margin());
        let fade = if looped { 0 } else { rate.samples(1000.0 * blur_seconds.min(WASH_FADE_SECONDS)) };
        let shape = Shape {
            rate,
            channels,
            output_channels,
            timing: timing.clone(),
            seed,
            pitch,
            keep_formants,
            looped,
            context,
            fade,
        };
        let stretch = |shape: Shape| Pipeline::new(shape, |job| method(job, options, open_engine));
        let textured = |shape: Shape, seconds: f64, noise: Option<NoiseSettings>| {
            let settings = texture::Settings { seconds, noise, stems: shape.output_channels > channels };
            Pipeline::new(shape, |job| Ok(each(job, options.stereo, |job| Box::new(Texture::new(job, &settings)))))
        };
        let (first, second) = match options.texture {
            None if options.room_tone => {
                let room_tone = |job: &Job| -> Box<dyn Render> { Box::new(RoomTone::new(job, stems)) };
                (Pipeline::new(shape, |job| Ok(each(job, options.stereo, room_tone)))?, None)
            }
            None => (stretch(shape)?, None),
            Some(seconds) if !is_treated => {
                (textured(shape, seconds, Some(noise_settings(options, open_engine)?))?, None)
            }
            Some(seconds) => {
                let plain = Shape {
                    output_channels: channels,
                    pitch: Transposition::constant(1.0),
                    looped: false,
                    fade: 0,
                    ..shape.clone()
                };
                (textured(plain, seconds, None)?, Some(stretch(Shape { timing: Timing::unchanged(), ..shape })?))
            }
        };
        let excerpts = if options.room_tone { ROOM_EXCERPTS } else { ENDLESS_EXCERPTS };
        let digest = (timing.is_endless() || options.room_tone).then(|| Digest::new(rate, channels, excerpts));
        let least_factor = if digest.is_some() { 0.0 } else { timing.least_factor() };
        Ok(Self { digest, first, second, channels, pushed: 0, least_factor })
    }

    pub fn frames_pushed(&self) -> u64 {
        self.pushed
    }

    pub fn is_finished(&self) -> bool {
        self.first.is_finished()
    }

    pub fn latency(&self) -> u64 {
        let later = self.second.as_ref().map_or(1, Pipeline::latency) - 1;
        let later = if self.least_factor == 0.0 { u64::MAX } else { (later as f64 / self.least_factor).ceil() as u64 };
        self.first.latency().saturating_add(later)
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.pushed += (samples.len() / self.channels) as u64;
        match &mut self.digest {
            Some(digest) => digest.push(samples),
            None => self.first.push(samples),
        }
    }

    pub fn finish(&mut self) {
        if let Some(digest) = self.digest.take() {
            self.first.push(&digest.finish());
        }
        self.first.finish_as(self.pushed);
    }

    /// The next output, if there is enough input for it. It may be empty.
    pub fn next_output(&mut self) -> Result<Option<Signal>, ProcessError> {
        let Some(second) = &mut self.second else { return self.first.next_output() };
        loop {
            if let Some(output) = second.next_output()? {
                return Ok(Some(output));
            }
            match self.first.next_output()? {
                Some(sound) => second.push(&sound.interleaved()),
                None if self.first.is_done() && !second.is_finished() => second.finish(),
                None => return Ok(None),
            }
        }
    }
}

pub fn noise_settings(options: &Options, open_engine: OpenEngine) -> Result<NoiseSettings, SetupError> {
    Ok(match options.noise {
        Noise::White => NoiseSettings::White,
        Noise::Morph => NoiseSettings::Morph,
        Noise::Wavenet => {
            let network = options.model.clone().unwrap_or_else(Model::built_in).network;
            let generator = open_engine(&network, options.engine)?;
            let architecture = network.architecture.clone();
            NoiseSettings::Network(NetworkSettings { architecture, generator, beam: options.beam })
        }
    })
}

fn method(job: &Job, options: &Options, open_engine: OpenEngine) -> Result<Box<dyn Render>, SetupError> {
    if options.method != Method::Hybrid {
        return classic::build(job, options.method, options.synchroniser);
    }
    let Options { routing, hold_onsets, envelope, .. } = *options;
    let stems = keeps_parts(options);
    let settings =
        hybrid::Settings { routing, noise: noise_settings(options, open_engine)?, hold_onsets, envelope, stems };
    let blur = blur::Settings { seconds: options.blur_seconds, looped: options.looped, stems };
    Ok(each(job, options.stereo, |job| {
        let sharp = || -> Box<dyn Render> { Box::new(Hybrid::new(job, &settings)) };
        if blur.seconds > 0.0 { Box::new(Blur::new(job, blur, sharp)) } else { sharp() }
    }))
}

/// One method for all channels, or one for each.
fn each(job: &Job, stereo: Stereo, make: impl Fn(&Job) -> Box<dyn Render>) -> Box<dyn Render> {
    if stereo == Stereo::Independent { Box::new(Independent::new(job, make)) } else { make(job) }
}
