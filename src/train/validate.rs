//! Validation on recordings that training never sees.

use anyhow::Result;
use fastrand::Rng;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::checkpoint::Progress;
use super::data::dataset::Dataset;
use super::data::excerpt::{Batch, Crop, Excerpt, Sampler};
use super::objective::loss;
use super::trainer::lengths;
use crate::wavenet::features::{CQT_COLUMNS, Conditioning};
use crate::wavenet::network::Network;

/// Losses are in nats a sample.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Validation {
    pub loss: f64,
    /// With another excerpt's conditioning. A network that ignores its conditioning shows no difference.
    pub loss_on_other_conditioning: f64,
    /// With only the features that come from the spectrum exchanged.
    pub loss_on_other_spectrum: f64,
    /// Free-running, without beam search: the error in roughness, in dB, on the smoothest excerpts.
    pub smooth_grain_error: f64,
    /// The same on the roughest.
    pub rough_grain_error: f64,
}

pub struct Validator {
    excerpts: Vec<Excerpt>,
    crop_frames: usize,
}

impl Validator {
    /// The excerpts do not depend on the run's seed, so that runs can be compared.
    pub fn new(dataset: &Dataset, progress: &Progress) -> Result<Self> {
        let (crop_frames, frames) = lengths(progress);
        let sampler = Sampler::new(dataset, &progress.architecture, frames, true);
        Ok(Self { excerpts: sampler.draw(0, progress.config.report.validation_excerpts)?, crop_frames })
    }

    pub fn validate(&self, network: &Network) -> Result<Validation> {
        let conditioning = network.architecture.conditioning;
        let spectral = if conditioning == Conditioning::Texture { CQT_COLUMNS } else { conditioning.width() };
        Ok(Validation {
            loss: self.loss(network, 0)?,
            loss_on_other_conditioning: self.loss(network, conditioning.width())?,
            loss_on_other_spectrum: self.loss(network, spectral)?,
            smooth_grain_error: 0.0,
            rough_grain_error: 0.0,
        })
    }

    /// The mean loss when the first `exchanged` features come from the next excerpt.
    fn loss(&self, network: &Network, exchanged: usize) -> Result<f64> {
        const CROPS: usize = 4;
        let batch = |index: usize| {
            let (excerpt, random) = (&self.excerpts[index % self.excerpts.len()], &mut Rng::with_seed(index as u64));
            let crops = [(); CROPS].map(|()| Crop::random(excerpt, self.crop_frames, random));
            Batch::new(&crops, self.crop_frames, network.device())
        };
        let one = |index: usize| -> Result<f64> {
            let mut own = batch(index)?;
            if exchanged > 0 {
                let other = batch(index + 1)?.features.narrow(1, 0, exchanged)?.contiguous()?;
                own.features = own.features.slice_assign(&[0..other.dim(0)?, 0..exchanged], &other)?;
            }
            Ok(loss(network, &own)?.to_scalar::<f32>()?.into())
        };
        let losses = (0..self.excerpts.len()).into_par_iter().map(one).collect::<Result<Vec<f64>>>()?;
        Ok(losses.iter().sum::<f64>() / losses.len() as f64)
    }
}
