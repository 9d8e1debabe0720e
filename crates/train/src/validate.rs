//! Validation on recordings that training never sees.

use anyhow::Result;
use candle_core::Tensor;
use dilato_candle::network::Network;
use dilato_candle::objective::{loss, warm_up_frames};
use dilato_candle::{generator_for, on_device};
use dilato_core::dsp::{Frames, Signal};
use dilato_core::hybrid::excitation_of;
use dilato_core::wavenet::beam::Request;
use dilato_core::wavenet::features::grain::{self, BANDS, BandValues};
use dilato_core::wavenet::features::{CQT_COLUMNS, Conditioning, HOP, Target};
use dilato_core::wavenet::kernel::LANES;
use dilato_core::wavenet::score::GOAL_WIDTH;
use dilato_measure::spectrum_error;
use fastrand::Rng;

use super::checkpoint::{Checkpoint, Validation};
use super::data::dataset::Dataset;
use super::data::excerpt::{self, Crop, Excerpt, Sampler};

const FREE_RUN_FRAMES: i64 = 96;
/// Past this size, a full validation and a clip would keep a CPU busy for far longer than a trial of a few steps.
const MAX_CPU_WEIGHTS: usize = 2_000_000;
const BRIEF_EXCERPTS: usize = 2;

/// Whether the run can only be a trial. It then gets a brief validation, and generates nothing.
pub fn outgrows_cpu(network: &Network) -> bool {
    network.device().is_cpu() && network.weights.values().map(Tensor::elem_count).sum::<usize>() > MAX_CPU_WEIGHTS
}

/// The errors, in dB, of what a network makes with no beam search, no colouring and no envelope.
#[derive(Clone, Copy)]
pub struct FreeRun {
    pub smooth_grain_error: f64,
    pub rough_grain_error: f64,
    pub spectrum_error: Option<f64>,
}

impl FreeRun {
    /// The figure that models are ranked by: the error in spectrum plus the mean error in grain.
    pub fn error(&self) -> Option<f64> {
        Some(self.spectrum_error? + f64::midpoint(self.smooth_grain_error, self.rough_grain_error))
    }
}

pub struct Validator {
    excerpts: Vec<Excerpt>,
    crop_frames: usize,
}

impl Validator {
    /// The excerpts do not depend on the run's seed, so that runs can be compared.
    pub fn new(dataset: &Dataset, Checkpoint { progress, network, .. }: &Checkpoint) -> Result<Self> {
        let (crop_frames, frames) = progress.lengths();
        let sampler = Sampler::new(dataset, &progress.architecture, frames, true);
        let count = if outgrows_cpu(network) { BRIEF_EXCERPTS } else { progress.config.report.validation_excerpts };
        Ok(Self { excerpts: sampler.draw(0, count)?, crop_frames })
    }

    /// The same excerpts for any network whose receptive field is under a third of a second.
    pub fn for_comparison(dataset: &Dataset, network: &Network, excerpts: usize) -> Result<Self> {
        const SCORED_FRAMES: usize = 32;
        let crop_frames = warm_up_frames(&network.architecture) + SCORED_FRAMES;
        let sampler = Sampler::new(dataset, &network.architecture, crop_frames.max(FREE_RUN_FRAMES as usize), true);
        let count = if outgrows_cpu(network) { BRIEF_EXCERPTS } else { excerpts };
        Ok(Self { excerpts: sampler.draw(0, count)?, crop_frames })
    }

    pub fn validate(&self, network: &Network) -> Result<Validation> {
        let conditioning = network.architecture.conditioning;
        let spectral = if conditioning == Conditioning::Texture { CQT_COLUMNS } else { conditioning.width() };
        let generate = |requests: &[Request]| Ok(generator_for(network)?.generate(requests)?);
        let free_run = (!outgrows_cpu(network)).then(|| self.free_run(network.architecture.target, generate));
        let free_run = free_run.transpose()?;
        Ok(Validation {
            loss: self.loss(network, 0)?,
            loss_on_other_conditioning: self.loss(network, conditioning.width())?,
            loss_on_other_spectrum: self.loss(network, spectral)?,
            smooth_grain_error: free_run.map(|run| run.smooth_grain_error),
            rough_grain_error: free_run.map(|run| run.rough_grain_error),
            spectrum_error: free_run.and_then(|run| run.spectrum_error),
        })
    }

    /// The loss is blind to a network that gives every sound the same grain. Generating shows it.
    pub fn free_run(&self, target: Target, generate: impl Fn(&[Request]) -> Result<Vec<Vec<f32>>>) -> Result<FreeRun> {
        let mut sorted: Vec<(&Excerpt, BandValues)> =
            self.excerpts.iter().map(|excerpt| (excerpt, roughness(&excerpt.samples, target))).collect();
        sorted.sort_by(|a, b| a.1.iter().sum::<f32>().total_cmp(&b.1.iter().sum()));
        let each = (sorted.len() / 4).clamp(1, LANES / 2);
        let chosen = [&sorted[..each], &sorted[sorted.len() - each..]].concat();
        let request = |(index, (excerpt, _)): (usize, &(&Excerpt, _))| {
            let blocks = 0..(excerpt.samples.end() / HOP).min(FREE_RUN_FRAMES);
            let conditioning = Frames::from_fn(excerpt.features.width + GOAL_WIDTH, blocks, |block, row| {
                excerpt.features.interpolate(block as f64 + 0.5, row)
            });
            Request { key: index as u64, width: 1, conditioning, roughness_column: None }
        };
        let requests: Vec<Request> = chosen.iter().enumerate().map(request).collect();
        let mut errors = [0.0; 2];
        let mut spectrum_errors = Vec::new();
        for (index, samples) in generate(&requests)?.into_iter().enumerate() {
            let samples = Signal::mono(0, samples);
            spectrum_errors.extend(spectrum_error(&chosen[index].0.samples.slice(samples.range()), &samples));
            let made = roughness(&samples, target);
            let nepers = made.iter().zip(chosen[index].1).map(|(made, wanted)| (made - wanted).abs()).sum::<f32>()
                / BANDS as f32;
            errors[index / each] += f64::from(nepers) * 10.0 / std::f64::consts::LN_10 / each as f64;
        }
        let count = spectrum_errors.len() as f64;
        let spectrum_error = (count > 0.0).then(|| spectrum_errors.iter().sum::<f64>() / count);
        Ok(FreeRun { smooth_grain_error: errors[0], rough_grain_error: errors[1], spectrum_error })
    }

    /// The mean loss when the first `exchanged` features come from the next excerpt.
    fn loss(&self, network: &Network, exchanged: usize) -> Result<f64> {
        const CROPS: usize = 4;
        let batch = |index: usize| {
            let excerpt = &self.excerpts[index % self.excerpts.len()];
            let random = &mut Rng::with_seed(index as u64);
            let crops = [(); CROPS].map(|()| Crop::random(excerpt, self.crop_frames, random));
            excerpt::batch(&crops, self.crop_frames, network.architecture.bands, network.device())
        };
        let one = |index: usize| -> Result<f64> {
            let mut scored = batch(index)?;
            if exchanged > 0 {
                let other = batch(index + 1)?.features.narrow(1, 0, exchanged)?.contiguous()?;
                scored.features = scored.features.slice_assign(&[0..other.dim(0)?, 0..exchanged], &other)?;
            }
            Ok(loss(network, &scored)?.to_scalar::<f32>()?.into())
        };
        let losses = on_device(network.device(), self.excerpts.len(), one)?;
        Ok(losses.iter().sum::<f64>() / losses.len() as f64)
    }
}

/// Each band's mean roughness over the middle of a free run's length.
fn roughness(samples: &Signal, target: Target) -> BandValues {
    let (start, end) = (grain::REACH / HOP, FREE_RUN_FRAMES - grain::REACH / HOP);
    let frames = match target {
        Target::Excitation => grain::measure(samples, start..end),
        Target::Waveform => grain::measure(&excitation_of(samples, samples.range()), start..end),
    };
    std::array::from_fn(|band| (start..end).map(|frame| frames.row(frame)[band]).sum::<f32>() / (end - start) as f32)
}
