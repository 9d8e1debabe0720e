//! Takes training steps. The weights after a step depend on the configuration and the data alone.

use anyhow::{Result, ensure};
use candle_core::{Device, Tensor};
use dilato_candle::network::{Network, Weights};
use dilato_candle::objective::gradients;
use dilato_candle::{on_device, releasing};
use dilato_core::dsp::random::{derive, gaussian_noise};
use fastrand::Rng;

use super::checkpoint::{Checkpoint, Progress};
use super::config::Config;
use super::data::dataset::Dataset;
use super::data::excerpt::{self, Crop, Excerpt, Sampler};
use super::optimiser::{self, Adam};

/// The separate uses of the configuration's seed.
enum Stream {
    Weights,
    Pools,
    Crops,
}

#[derive(Clone, Copy)]
pub struct Step {
    pub loss: f64,
    /// Before it is clipped.
    pub gradient_norm: f64,
    pub learning_rate: f64,
}

pub struct Trainer<'a> {
    pub state: Checkpoint,
    dataset: &'a Dataset,
    /// The excerpts that crops are cut from, and the number of that pool.
    pool: Option<(u64, Vec<Excerpt>)>,
}

impl<'a> Trainer<'a> {
    /// Starts from `parent`, or else from random weights of the configuration's architecture.
    pub fn new(config: Config, parent: Option<&Network>, dataset: &'a Dataset, device: &Device) -> Result<Self> {
        let network = match (parent, &config.model) {
            (Some(parent), _) => parent.clone(),
            (None, Some(model)) => Network::initial(model.clone(), derive(config.seed, Stream::Weights as u64))?,
            (None, None) => anyhow::bail!("the configuration has no [model], and there is no model to start from"),
        };
        config.check_suits(&network.architecture)?;
        let (network, architecture) = (network.to_device(device)?, network.architecture);
        let dataset_fingerprint = dataset.fingerprint;
        let progress = Progress {
            config,
            architecture,
            dataset_fingerprint,
            step: 0,
            loss_sum: 0.0,
            norm_sum: (0.0, 0),
            seconds: 0.0,
            history: Vec::new(),
        };
        let mut trainer =
            Self::resume(Checkpoint { progress, optimiser: Adam::new(&network.weights)?, network }, dataset);
        if parent.is_none() {
            trainer.standardise_features()?;
        }
        Ok(trainer)
    }

    pub fn resume(state: Checkpoint, dataset: &'a Dataset) -> Self {
        Self { state, dataset, pool: None }
    }

    fn fill_pool(&mut self) -> Result<()> {
        let Progress { config, architecture, step, .. } = &self.state.progress;
        let number = step / config.batch.pool_steps;
        if self.pool.take_if(|(current, _)| *current != number).is_some() || self.pool.is_none() {
            let sampler = Sampler::new(self.dataset, architecture, self.state.progress.lengths().1, false);
            let key = derive(derive(config.seed, Stream::Pools as u64), number);
            self.pool = Some((number, sampler.augmented(config.augmentation).draw(key, config.batch.pool_excerpts)?));
        }
        Ok(())
    }

    fn excerpts(&self) -> &[Excerpt] {
        self.pool.as_ref().map_or(&[], |(_, excerpts)| excerpts)
    }

    fn standardise_features(&mut self) -> Result<()> {
        // A feature that hardly varies in the data must not be blown up when it does vary.
        const MIN_VARIANCE: f64 = 0.01;
        self.fill_pool()?;
        let values: Vec<f32> = self.excerpts().iter().flat_map(|excerpt| &excerpt.features.values).copied().collect();
        let network = &mut self.state.network;
        let rows = Tensor::from_vec(values, ((), network.architecture.conditioning.width()), network.device())?;
        let scale = (rows.var_keepdim(0)? + MIN_VARIANCE)?.sqrt()?.recip()?;
        network.weights.extend([("features.mean".into(), rows.mean_keepdim(0)?), ("features.scale".into(), scale)]);
        Ok(())
    }

    /// If the loss or the gradient is not finite, nothing changes.
    pub fn step(&mut self) -> Result<Step> {
        self.fill_pool()?;
        releasing(|| self.descend())
    }

    fn descend(&mut self) -> Result<Step> {
        let (loss, total) = self.summed_gradients()?;
        let Checkpoint { progress, network, optimiser } = &mut self.state;
        let (schedule, shards) = (&progress.config.schedule, progress.config.batch.shards as f64);
        let loss = loss / shards;
        let norm = optimiser::norm(&total)? / shards;
        ensure!(loss.is_finite() && norm.is_finite(), "the loss is not finite at step {}", progress.step + 1);
        let learning_rate = schedule.learning_rate_at(progress.step);
        let scale = (schedule.max_gradient_norm / norm).min(1.0) / shards;
        optimiser.update(&mut network.weights, &total, scale, learning_rate, progress.step)?;
        progress.step += 1;
        progress.loss_sum += loss;
        progress.norm_sum = (progress.norm_sum.0 + norm, progress.norm_sum.1 + 1);
        Ok(Step { loss, gradient_norm: norm, learning_rate })
    }

    /// Each shard is small enough to stay in a core's cache. They are summed in order, whoever finishes first.
    fn summed_gradients(&self) -> Result<(f64, Weights)> {
        let Checkpoint { progress, network, .. } = &self.state;
        let excerpts = self.excerpts();
        let shape = &progress.config.batch;
        let frames = progress.lengths().0;
        let key = derive(derive(progress.config.seed, Stream::Crops as u64), progress.step);
        let shard = |shard: usize| -> Result<(f64, Weights)> {
            let random = &mut Rng::with_seed(derive(key, shard as u64));
            let crop = |_| Crop::random(&excerpts[random.u32(..excerpts.len() as u32) as usize], frames, random);
            let crops: Vec<Crop> = (0..shape.crops).map(crop).collect();
            let mut batch = excerpt::batch(&crops, frames, network.architecture.bands, network.device())?;
            let level = progress.config.augmentation.past_noise;
            if level > 0.0 {
                let noise = gaussian_noise(random.u64(..), 0..batch.previous.elem_count() as i64).channels.remove(0);
                let noise = Tensor::from_vec(noise, batch.previous.shape(), network.device())?;
                batch.previous = (batch.previous + noise * f64::from(level))?;
            }
            Ok(gradients(network, &batch, progress.config.schedule.weighted_gradient)?)
        };
        let mut shards = on_device(network.device(), shape.shards, shard)?;
        let (mut loss, mut total) = shards.remove(0);
        for (more_loss, more) in shards {
            loss += more_loss;
            for (name, sum) in &mut total {
                *sum = (&*sum + &more[name])?;
            }
        }
        Ok((loss, total))
    }
}
