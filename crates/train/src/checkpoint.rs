//! Everything that a run needs to go on as if it had never stopped.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use candle_core::Device;
use dilato_candle::network::{Network, download, upload};
use dilato_candle::objective::warm_up_frames;
use dilato_core::ModelError;
use dilato_core::wavenet::architecture::Architecture;
use dilato_core::wavenet::container::{self, Format};
use dilato_core::wavenet::model;
use dilato_core::wavenet::weights::{Matrices, Matrix};
use dilato_files as files;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::config::Config;
use super::data::dataset::Dataset;
use super::optimiser::Adam;
use super::validate::FreeRun;

const FORMAT: Format = Format { name: "checkpoint", version: 4 };
const FIRST_VERSION_WITH_CHECKSUM: u32 = 3;
/// This tensor's name sorts last, so its four bytes end the file. They are the CRC-32C of all before them.
const CHECKSUM: &str = "~checksum";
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
    /// The measure `spectrum`, in dB, between what it made and what it was asked for, on both kinds.
    pub spectrum_error: Option<f64>,
}

impl Validation {
    pub fn free_run(&self) -> Option<FreeRun> {
        let (smooth_grain_error, rough_grain_error) = self.smooth_grain_error.zip(self.rough_grain_error)?;
        Some(FreeRun { smooth_grain_error, rough_grain_error, spectrum_error: self.spectrum_error })
    }

    pub fn error(&self) -> Option<f64> {
        self.free_run()?.error()
    }

    /// By how the network runs freely, as it does in a stretch. A lower loss may stretch worse, so that decides only
    /// where the network was too large to run.
    pub fn is_as_good_as(&self, other: &Self) -> bool {
        match (self.error(), other.error()) {
            (Some(own), Some(other)) => own <= other,
            (None, None) => self.loss <= other.loss,
            (own, _) => own.is_some(),
        }
    }
}

/// A validation, and the means since the one before. Step 0 has no means, and before version 3 only the loss was kept.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub step: u64,
    pub training_loss: Option<f64>,
    /// Before it is clipped.
    pub gradient_norm: Option<f64>,
    pub seconds: Option<f64>,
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
    /// The same of the gradient's norm, and how many it holds. Before version 3 it was not kept.
    #[serde(default)]
    pub norm_sum: (f64, u64),
    /// The time that the run has taken, over all its starts.
    #[serde(default)]
    pub seconds: f64,
    pub history: Vec<Record>,
}

impl Progress {
    /// The frames in a crop, warm-up included, and in an excerpt.
    pub fn lengths(&self) -> (usize, usize) {
        let crop = warm_up_frames(&self.architecture) + self.config.batch.frames;
        (crop, MIN_EXCERPT_FRAMES.max(2 * crop))
    }

    /// Starts the next means.
    pub fn record(&mut self, validation: Validation) -> Record {
        let steps = self.step - self.history.last().map_or(0, |record| record.step).min(self.step);
        let mean = |(sum, count): (f64, u64)| (count > 0).then(|| sum / count as f64);
        let training_loss = mean((std::mem::take(&mut self.loss_sum), steps));
        let gradient_norm = mean(std::mem::take(&mut self.norm_sum));
        let record = Record { step: self.step, training_loss, gradient_norm, seconds: Some(self.seconds), validation };
        self.history.push(record.clone());
        record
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
            check_sum(&bytes)?;
            let (progress, file): (Progress, _) = FORMAT.open(&bytes)?;
            let architecture = progress.architecture.clone();
            architecture.check().map_err(ModelError::Unsupported)?;
            let matrices = |prefix: &str| container::matrices(&file, prefix, &architecture.shapes());
            check_not_zeroed(&matrices("")?)?;
            let on_device = |prefix: &str| anyhow::Ok(upload(&matrices(prefix)?, device)?);
            let optimiser = Adam { moments: [on_device(MOMENT_PREFIXES[0])?, on_device(MOMENT_PREFIXES[1])?] };
            Ok(Self { network: Network { weights: on_device("")?, architecture }, progress, optimiser })
        };
        read().with_context(|| path.display().to_string())
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut tensors = self.network.weights.clone();
        for (prefix, moments) in MOMENT_PREFIXES.iter().zip(&self.optimiser.moments) {
            tensors.extend(moments.iter().map(|(name, tensor)| (format!("{prefix}{name}"), tensor.clone())));
        }
        let mut matrices = download(&tensors)?;
        matrices.insert(CHECKSUM.into(), Matrix { columns: 1, values: vec![0.0] });
        let mut bytes = FORMAT.write(&self.progress, &matrices)?;
        let (content, checksum) = bytes.split_last_chunk_mut().expect("the checksum's own bytes");
        *checksum = crc32c::crc32c(content).to_le_bytes();
        Ok(bytes)
    }

    /// It holds no time, so a run that is repeated writes the same file.
    pub fn model_bytes(&self, dataset: &Dataset) -> Result<Vec<u8>> {
        let Progress { config, architecture, step, history, .. } = &self.progress;
        let validation = history.last().map(|record| {
            json!({ "step": record.step, "training_loss": record.training_loss, "validation": record.validation })
        });
        let training = json!({
            "dilato": env!("CARGO_PKG_VERSION"),
            "dataset": dataset.summary(),
            "config": config,
            "steps": step,
            "last_validation": validation,
        });
        let header = model::Header { architecture: architecture.clone(), training };
        Ok(model::FORMAT.write(&header, &download(&self.network.weights)?)?)
    }
}

/// The one that a model's file records.
pub fn last_validation(model: &Path) -> Option<Record> {
    let bytes = files::read(model).ok()?;
    let (model::Header { mut training, .. }, _) = model::FORMAT.open(&bytes).ok()?;
    serde_json::from_value(training.get_mut("last_validation")?.take()).ok()
}

const DAMAGE_ADVICE: &str = "nothing was changed, and a new run can start from the model with --from";

fn check_sum(bytes: &[u8]) -> Result<()> {
    #[derive(Deserialize)]
    struct Label {
        version: u32,
    }
    let (Label { version }, _) = FORMAT.open(bytes)?;
    let matches = bytes.split_last_chunk().is_some_and(|(content, sum)| *sum == crc32c::crc32c(content).to_le_bytes());
    ensure!(matches || version < FIRST_VERSION_WITH_CHECKSUM, "damaged: its checksum does not match; {DAMAGE_ADVICE}");
    Ok(())
}

/// An older file has no checksum, but a lost part of one reads as zeros, which no matrix of weights ever is.
fn check_not_zeroed(weights: &Matrices) -> Result<()> {
    for (name, matrix) in weights.iter().filter(|(_, matrix)| matrix.shape()[0] > 1) {
        ensure!(matrix.values.iter().any(|&value| value != 0.0), "damaged: {name} is all zeros; {DAMAGE_ADVICE}");
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn validation(loss: f64, spectrum_error: Option<f64>) -> Validation {
        let grain_error = spectrum_error.map(|_| 1.0);
        Validation {
            loss,
            loss_on_other_conditioning: loss,
            loss_on_other_spectrum: loss,
            smooth_grain_error: grain_error,
            rough_grain_error: grain_error,
            spectrum_error,
        }
    }

    #[test]
    fn the_better_model_is_the_one_that_runs_freely_better_whatever_its_loss() {
        let (stretches_well, predicts_well) = (validation(5.5, Some(4.0)), validation(5.3, Some(7.0)));
        assert!(stretches_well.is_as_good_as(&predicts_well) && !predicts_well.is_as_good_as(&stretches_well));
        assert!(validation(5.3, None).is_as_good_as(&validation(5.5, None)));
        assert!(!validation(1.0, None).is_as_good_as(&predicts_well));
    }
}
