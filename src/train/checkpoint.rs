//! Everything that a run needs to go on as if it had never stopped.

use std::path::Path;

use anyhow::{Context, Result};
use candle_core::Device;
use serde::{Deserialize, Serialize};

use super::config::Config;
use super::optimiser::Adam;
use super::validate::Validation;
use crate::error::ModelError;
use crate::files;
use crate::wavenet::architecture::Architecture;
use crate::wavenet::container::{self, Format};
use crate::wavenet::model;
use crate::wavenet::network::{Network, Weights};

const FORMAT: Format = Format { name: "checkpoint", version: 1 };
const MOMENT_PREFIXES: [&str; 2] = ["adam.mean.", "adam.square."];

/// The mean training loss since the record before, and the validation at this step.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub step: u64,
    pub training_loss: f64,
    pub validation: Validation,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Progress {
    pub config: Config,
    pub architecture: Architecture,
    pub dataset_fingerprint: u64,
    /// Steps taken. Every batch follows from this and the seed, so it is the data position as well.
    pub step: u64,
    /// The sum of the losses since the last record.
    pub loss_sum: f64,
    pub history: Vec<Record>,
}

#[derive(Clone)]
pub struct Checkpoint {
    pub progress: Progress,
    pub network: Network,
    pub optimiser: Adam,
}

impl Checkpoint {
    pub fn load(path: &Path, device: &Device) -> Result<Self> {
        let bytes = files::read(path)?;
        let read = || -> Result<Self> {
            let (progress, file): (Progress, _) = FORMAT.open(&bytes)?;
            let architecture = progress.architecture.clone();
            architecture.check().map_err(ModelError::Unsupported)?;
            let on_device = |prefix: &str| -> Result<Weights> {
                let tensors = container::tensors(&file, prefix, &architecture.shapes())?;
                tensors.into_iter().map(|(name, tensor)| Ok((name, tensor.to_device(device)?))).collect()
            };
            let optimiser = Adam { moments: [on_device(MOMENT_PREFIXES[0])?, on_device(MOMENT_PREFIXES[1])?] };
            Ok(Self { network: Network { weights: on_device("")?, architecture }, progress, optimiser })
        };
        read().with_context(|| path.display().to_string())
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let mut tensors = self.network.weights.clone();
        for (prefix, moments) in MOMENT_PREFIXES.iter().zip(&self.optimiser.moments) {
            tensors.extend(moments.iter().map(|(name, tensor)| (format!("{prefix}{name}"), tensor.clone())));
        }
        files::write(path, FORMAT.write(&self.progress, &tensors)?)
    }

    pub fn save_model(&self, path: &Path) -> Result<()> {
        let Progress { config, architecture, step, history, .. } = &self.progress;
        let training = serde_json::json!({ "config": config, "steps": step, "last_validation": history.last() });
        let header = model::Header { architecture: architecture.clone(), training };
        files::write(path, model::FORMAT.write(&header, &self.network.weights)?)
    }
}
