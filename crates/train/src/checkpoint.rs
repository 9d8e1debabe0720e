//! Everything that a run needs to go on as if it had never stopped.

use std::path::Path;

use anyhow::{Context, Result};
use candle_core::Device;
use dilato_candle::network::{Network, Weights, download, upload};
use dilato_candle::objective::warm_up_frames;
use dilato_core::ModelError;
use dilato_core::wavenet::architecture::Architecture;
use dilato_core::wavenet::container::{self, Format};
use dilato_core::wavenet::model;
use dilato_files as files;
use serde::{Deserialize, Serialize};

use super::config::Config;
use super::optimiser::Adam;

const FORMAT: Format = Format { name: "checkpoint", version: 2 };
const MOMENT_PREFIXES: [&str; 2] = ["adam.mean.", "adam.square."];

/// About half a second: long enough to share the cost of the analysis between many crops.
const MIN_EXCERPT_FRAMES: usize = 96;

/// Losses are in nats a sample.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Validation {
    pub loss: f64,
    /// With another excerpt's conditioning. A network that ignores its conditioning shows no difference.
    pub loss_on_other_conditioning: f64,
    /// With only the features that come from the spectrum exchanged.
    pub loss_on_other_spectrum: f64,
    /// Free-running, without beam search: the error in roughness, in dB, on the smoothest excerpts.
    pub smooth_grain_error: Option<f64>,
    /// The same on the roughest.
    pub rough_grain_error: Option<f64>,
}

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

impl Progress {
    /// The frames in a crop, warm-up included, and in an excerpt.
    pub fn lengths(&self) -> (usize, usize) {
        let crop = warm_up_frames(&self.architecture) + self.config.batch.frames;
        (crop, MIN_EXCERPT_FRAMES.max(2 * crop))
    }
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
                Ok(upload(&container::matrices(&file, prefix, &architecture.shapes())?, device)?)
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
        files::write(path, FORMAT.write(&self.progress, &download(&tensors)?)?)
    }

    pub fn save_model(&self, path: &Path) -> Result<()> {
        let Progress { config, architecture, step, history, .. } = &self.progress;
        let training = serde_json::json!({ "config": config, "steps": step, "last_validation": history.last() });
        let header = model::Header { architecture: architecture.clone(), training };
        files::write(path, model::FORMAT.write(&header, &download(&self.network.weights)?)?)
    }
}
