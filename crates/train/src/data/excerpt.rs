//! Excerpts that are ready for the network, and the batches cut from them.

use anyhow::Result;
use candle_core::{Device, Tensor};
use dilato_candle::objective::Batch;
use dilato_core::dsp::random::derive;
use dilato_core::dsp::resample::resample;
use dilato_core::dsp::{Frames, Signal, widen};
use dilato_core::hybrid::excitation_of;
use dilato_core::wavenet::architecture::Architecture;
use dilato_core::wavenet::features::waveform::{self, Levels};
use dilato_core::wavenet::features::{EXCITATION_REACH, HOP, Target, describe, grain};
use dilato_core::wavenet::mol::quantise;
use dilato_core::wavenet::subbands;
use fastrand::Rng;
use rayon::prelude::*;

use super::augment::{self, log_uniform};
use super::dataset::Dataset;
use crate::config::Augmentation;

/// Sound on either side of an excerpt. Only the CQT's lowest octave would see further.
const CONTEXT_FRAMES: i64 = 24_576;

/// Starts at position 0. Row `m` of the features describes the samples around `m * HOP`.
pub struct Excerpt {
    /// In the network's units.
    pub samples: Signal,
    /// What the network predicts: the quantised samples, or the bands' values of each step in turn.
    pub values: Signal,
    pub features: Frames,
}

/// Draws excerpts from one side of the validation split.
pub struct Sampler<'a> {
    dataset: &'a Dataset,
    architecture: &'a Architecture,
    augmentation: Augmentation,
    frames: i64,
    /// Each clip's index, and the total length up to its end.
    clips: Vec<(usize, u64)>,
}

impl<'a> Sampler<'a> {
    /// Excerpts are `frames` conditioning frames long.
    pub fn new(dataset: &'a Dataset, architecture: &'a Architecture, frames: usize, validation: bool) -> Self {
        let of_this_side = dataset.manifest.clips.iter().enumerate().filter(|(_, clip)| clip.validation == validation);
        let clips = of_this_side.scan(0, |total, (index, clip)| {
            *total += clip.frames;
            Some((index, *total))
        });
        Self {
            dataset,
            architecture,
            augmentation: Augmentation::default(),
            frames: frames as i64,
            clips: clips.collect(),
        }
    }

    pub fn augmented(self, augmentation: Augmentation) -> Self {
        Self { augmentation, ..self }
    }

    /// The same for a given key, on any number of threads.
    pub fn draw(&self, key: u64, count: usize) -> Result<Vec<Excerpt>> {
        (0..count as u64).into_par_iter().map(|index| self.excerpt(&mut Rng::with_seed(derive(key, index)))).collect()
    }

    fn excerpt(&self, random: &mut Rng) -> Result<Excerpt> {
        let length = (self.frames * HOP + 2 * CONTEXT_FRAMES) as usize;
        let shares = &self.augmentation;
        let mut sound = if random.f32() < shares.hiss { augment::hiss(random, length) } else { self.recorded(random)? };
        sound.resize(length, 0.0);
        if random.f32() < shares.mixed {
            let other = self.recorded(random)?;
            augment::mix(random, &mut sound, &other);
        }
        if random.f32() < shares.crackle {
            augment::add_crackle(random, &mut sound);
        }
        if shares.snaps > 0.0 && random.f32() < shares.snaps {
            augment::add_snaps(random, &mut sound);
        }
        let noise = Signal::mono(-CONTEXT_FRAMES, sound);
        let frames = 0..self.frames + 1;
        let excitation = excitation_of(&noise, widen(&(0..frames.end * HOP), EXCITATION_REACH));
        let noise = waveform::emphasised(noise, self.architecture.pre_emphasis);
        let mut features =
            describe(self.architecture.conditioning, &noise, &excitation, &grain::measure(&excitation, frames));
        let target = self.architecture.target;
        let (source, gain) = match target {
            Target::Excitation => (&excitation, 1.0),
            Target::Waveform => (&noise, target.full_scale()),
        };
        let bands = self.architecture.bands;
        let end = self.frames * HOP;
        let mut samples = source.slice(widen(&(0..end), EXCITATION_REACH));
        samples.shape(samples.range(), |_| gain);
        if self.architecture.levels > 0 {
            samples = Levels::take(self.architecture.levels, &mut features).inverse().apply(&samples);
        }
        let samples = samples.read(0, 0..end + bands as i64);
        let values = match bands {
            1 => samples[..end as usize].iter().map(|&sample| quantise(sample, target)).collect(),
            _ => subbands::analyse(&samples, bands),
        };
        let samples = Signal::mono(0, samples).slice(0..end);
        Ok(Excerpt { samples, values: Signal::mono(0, values), features })
    }

    /// A place in the recordings, every moment being as likely as any other, with its context.
    fn recorded(&self, random: &mut Rng) -> Result<Vec<f32>> {
        let place = random.u64(..self.clips[self.clips.len() - 1].1);
        let (index, _) = self.clips[self.clips.partition_point(|&(_, end)| end <= place)];
        let range = self.augmentation.speed_range;
        let speed = if random.bool() { f64::from(log_uniform(random, range.recip(), range)) } else { 1.0 };
        let [length, context] = [self.frames * HOP, CONTEXT_FRAMES].map(|frames| (frames as f64 * speed) as i64);
        let start = random.i64(0..=(self.dataset.manifest.clips[index].frames as i64 - length).max(0));
        let Signal { mut channels, .. } = self.dataset.read(index, start - context..start + length + context)?;
        let mut noise = channels.remove(0);
        if self.architecture.target == Target::Excitation {
            // The stretcher hands all but the largest transients back to the noise, as its grain.
            noise.iter_mut().zip(&channels[0]).for_each(|(noise, transient)| *noise += transient);
        }
        Ok(resample(&Signal::mono(0, noise), speed.recip()).channels.remove(0))
    }
}

/// A run of frames in an excerpt.
#[derive(Clone, Copy)]
pub struct Crop<'a> {
    pub excerpt: &'a Excerpt,
    pub first: i64,
}

impl<'a> Crop<'a> {
    pub fn random(excerpt: &'a Excerpt, frames: usize, random: &mut Rng) -> Self {
        Self { excerpt, first: random.i64(0..=excerpt.samples.end() / HOP - frames as i64) }
    }
}

pub fn batch(crops: &[Crop], frames: usize, bands: usize, device: &Device) -> Result<Batch> {
    let length = frames as i64 * HOP;
    let width = crops[0].excerpt.features.width;
    let gather = |delay: i64| -> Vec<f32> {
        let read =
            |crop: &Crop| crop.excerpt.values.read(0, crop.first * HOP - delay..crop.first * HOP - delay + length);
        crops.iter().flat_map(read).collect()
    };
    let mut features = vec![0.0; crops.len() * frames * width];
    for (index, row) in features.chunks_exact_mut(width).enumerate() {
        let crop = crops[index / frames];
        crop.excerpt.features.interpolate((crop.first as usize + index % frames) as f64 + 0.5, row);
    }
    Ok(Batch {
        previous: Tensor::from_vec(gather(bands as i64), (crops.len(), ()), device)?,
        steps: Tensor::from_vec(gather(0), ((), bands), device)?,
        features: Tensor::from_vec(features, ((), width), device)?,
    })
}
