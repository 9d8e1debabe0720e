//! A training run in its folder: checkpoints, validation and reports.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use candle_core::Device;
use dilato_candle::network::Network;
use dilato_core::Model;
use dilato_files as files;

use super::checkpoint::{Checkpoint, Record};
use super::config::Config;
use super::data::dataset::Dataset;
use super::report;
use super::trainer::Trainer;
use super::validate::{Validator, outgrows_cpu};

const CHECKPOINT: &str = "checkpoint.safetensors";
pub const MODEL: &str = "model.safetensors";

pub struct Run {
    pub config: Config,
    pub folder: PathBuf,
    /// The model to start from; the built-in one if the configuration describes none.
    pub parent: Option<Model>,
    /// The step to stop at, which has no effect on the learning rate.
    pub stop: u64,
    pub resume: bool,
    pub device: Device,
}

pub enum Event<'a> {
    OutgrowsCpu,
    Stepped { step: u64, loss: f64 },
    Validated(&'a Record),
}

impl Run {
    /// Trains until `stop`, or until `watch` breaks, and returns the step reached.
    pub fn train(&self, dataset: &Dataset, watch: &mut dyn FnMut(Event) -> ControlFlow<()>) -> Result<u64> {
        files::create_folder(&self.folder)?;
        let _lock = lock(&self.folder)?;
        let outputs = [CHECKPOINT, MODEL].into_iter().chain(report::FILES);
        files::Guard::default().check(outputs.map(|name| self.folder.join(name)))?;
        let mut trainer = self.trainer(dataset)?;
        let validator = Validator::new(dataset, &trainer.state)?;
        let report = &self.config.report;
        let trial = outgrows_cpu(&trainer.state.network);
        let mut interrupted = trial && watch(Event::OutgrowsCpu).is_break();
        while trainer.state.progress.step < self.stop && !interrupted {
            // A checkpoint is only known to be good once its weights have given a finite loss.
            let due = trainer.state.progress.step % report.checkpoint_steps == 0;
            let candidate = due.then(|| trainer.state.clone());
            let loss = trainer.step().context("training stopped, and the last good checkpoint is kept")?;
            candidate.map_or(Ok(()), |state| self.save(&state))?;
            let step = trainer.state.progress.step;
            interrupted = watch(Event::Stepped { step, loss }).is_break();
            if step % report.validation_steps == 0 || step == self.stop {
                let Checkpoint { progress, network, .. } = &mut trainer.state;
                let validation = validator.validate(network)?;
                ensure!(
                    validation.loss.is_finite(),
                    "the loss is not finite at step {step}; the last good checkpoint is kept"
                );
                let steps = step.saturating_sub(progress.history.last().map_or(0, |record| record.step));
                let record =
                    Record { step, training_loss: std::mem::take(&mut progress.loss_sum) / steps as f64, validation };
                interrupted |= watch(Event::Validated(&record)).is_break();
                progress.history.push(record);
                // The steps since the last checkpoint are worth more than a report.
                report::write_losses(&self.folder, &progress.history)
                    .or_else(|error| self.save(&trainer.state).and(Err(error)))?;
            }
        }
        self.save(&trainer.state)?;
        if !interrupted && !trial {
            report::write_clip(&self.folder, &trainer.state, dataset)?;
        }
        Ok(trainer.state.progress.step)
    }

    fn trainer<'a>(&self, dataset: &'a Dataset) -> Result<Trainer<'a>> {
        let path = self.folder.join(CHECKPOINT);
        let name = path.display();
        if !path.exists() {
            // With --resume too: a run that was killed before its first checkpoint starts again.
            let model = self.folder.join(MODEL);
            ensure!(!model.exists(), "{}: exists without a checkpoint; name a new folder", model.display());
            let parent = self.parent.clone().or_else(|| self.config.model.is_none().then(Model::built_in));
            let parent = parent.map(|model| Network::from_plain(model.as_ref(), &Device::Cpu)).transpose()?;
            return Trainer::new(self.config.clone(), parent.as_ref(), dataset, &self.device);
        }
        ensure!(self.resume, "{name}: a run is already here; add --resume, or name a new folder");
        let mut state = Checkpoint::load(&path, &self.device)?;
        let progress = &mut state.progress;
        progress.config.report = self.config.report.clone();
        ensure!(progress.config == self.config, "{name}: made with another configuration; only [report] may change");
        ensure!(progress.dataset_fingerprint == dataset.fingerprint, "{name}: made with another dataset");
        Ok(Trainer::resume(state, dataset))
    }

    fn save(&self, state: &Checkpoint) -> Result<()> {
        state.save(&self.folder.join(CHECKPOINT))?;
        state.save_model(&self.folder.join(MODEL))
    }
}

/// Two runs in one folder would overwrite each other's checkpoints.
fn lock(folder: &Path) -> Result<std::fs::File> {
    let file = std::fs::File::create(folder.join(".lock")).with_context(|| folder.display().to_string())?;
    let taken = matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock));
    ensure!(!taken, "{}: another run is using this folder", folder.display());
    Ok(file)
}
