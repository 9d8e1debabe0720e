//! A training run in its folder: checkpoints, validation and reports.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use candle_core::Device;
use dilato_candle::network::Network;
use dilato_core::Model;
use dilato_core::dsp::Signal;
use dilato_files::{self as files, Guard};

use super::checkpoint::{Checkpoint, Record, last_validation};
use super::config::Config;
use super::data::dataset::Dataset;
use super::report::events::Events;
use super::report::{losses, samples};
use super::trainer::{Step, Trainer};
use super::validate::{Validator, outgrows_cpu};

const CHECKPOINT: &str = "checkpoint.safetensors";
pub const MODEL: &str = "model.safetensors";
pub const BEST_MODEL: &str = "best.safetensors";
/// TensorBoard gets one step's figures this often.
const EVENT_STEPS: u64 = 10;

/// That of the run in this folder, if it has a checkpoint that can be read.
pub fn stored_config(folder: &Path) -> Option<Config> {
    Checkpoint::load(&folder.join(CHECKPOINT), &Device::Cpu).ok().map(|state| state.progress.config)
}

pub struct Run {
    pub config: Config,
    pub folder: PathBuf,
    /// The model to start from; the built-in one if the configuration describes none.
    pub parent: Option<Model>,
    /// The step to stop at, if not the configuration's last. It has no effect on the learning rate.
    pub stop: Option<u64>,
    pub resume: bool,
    pub device: Device,
    /// It knows the files that the run reads.
    pub guard: Guard,
}

/// Where a run has got to.
pub struct Outcome {
    pub step: u64,
    pub is_complete: bool,
    /// The validations of the model that it started from, and of its best one.
    pub first_and_best: Option<[Record; 2]>,
}

pub enum Event<'a> {
    OutgrowsCpu,
    /// From this step to that.
    Started(u64, u64),
    Stepped {
        step: u64,
        loss: f64,
    },
    Validated(&'a Record),
}

type Watcher<'a> = &'a mut dyn FnMut(Event) -> ControlFlow<()>;

/// What a run that is under way reports with.
struct Reporter<'a> {
    folder: &'a Path,
    guard: &'a Guard,
    dataset: &'a Dataset,
    validator: Validator,
    events: Events,
    /// What the samples are made from, unless the network is too large to make any.
    clip: Option<Signal>,
}

impl Run {
    /// Trains until the last step, or until `watch` breaks.
    pub fn train(&self, dataset: &Dataset, watch: Watcher) -> Result<Outcome> {
        if !self.folder.exists() {
            // A model that does not suit the configuration must not leave an empty run behind.
            self.first_network()?.map_or(Ok(()), |network| self.config.check_suits(&network.architecture))?;
        }
        files::create_folder(&self.folder)?;
        let _lock = lock(&self.folder)?;
        let mut trainer = self.trainer(dataset)?;
        self.check_outputs()?;
        let Config { schedule, report, .. } = trainer.state.progress.config.clone();
        let (first, stop) = (trainer.state.progress.step, self.stop.unwrap_or(schedule.steps));
        let mut interrupted = watch(Event::Started(first, stop)).is_break();
        interrupted |= outgrows_cpu(&trainer.state.network) && watch(Event::OutgrowsCpu).is_break();
        let (start, seconds_before) = (Instant::now(), trainer.state.progress.seconds);
        let mut reporter = Reporter::new(self, dataset, &trainer.state)?;
        if first == 0 && trainer.state.progress.history.is_empty() && !interrupted {
            interrupted = watch(Event::Validated(&reporter.validate(&mut trainer.state)?)).is_break();
        }
        while trainer.state.progress.step < stop && !interrupted {
            // A checkpoint is only known to be good once its weights have given a finite loss.
            let due = trainer.state.progress.step % report.checkpoint_steps == 0;
            let candidate = due.then(|| trainer.state.clone());
            let taken = trainer.step().context("training stopped, and the last good checkpoint is kept")?;
            candidate.map_or(Ok(()), |state| reporter.save(&state))?;
            trainer.state.progress.seconds = seconds_before + start.elapsed().as_secs_f64();
            let step = trainer.state.progress.step;
            interrupted = watch(Event::Stepped { step, loss: taken.loss }).is_break();
            reporter.note_step(&trainer.state, taken)?;
            if step % report.validation_steps == 0 || step == stop {
                interrupted |= watch(Event::Validated(&reporter.validate(&mut trainer.state)?)).is_break();
            }
        }
        reporter.save(&trainer.state)?;
        if let Some(clip) = reporter.clip.as_ref().filter(|_| !interrupted) {
            let slow = samples::make(clip, &trainer.state.network, true)?;
            samples::write(&self.folder.join(samples::CLIP), clip, &self.guard)?;
            samples::write(&self.folder.join(samples::SLOW_CLIP), &slow, &self.guard)?;
        }
        let progress = &trainer.state.progress;
        let first = progress.history.first().filter(|record| record.step == 0).cloned();
        let first_and_best = first.zip(last_validation(&self.folder.join(BEST_MODEL))).map(Into::into);
        Ok(Outcome { step: progress.step, is_complete: progress.step >= stop, first_and_best })
    }

    fn check_outputs(&self) -> Result<()> {
        let names = [CHECKPOINT, MODEL, BEST_MODEL, losses::TABLE, losses::PLOT, samples::CLIP, samples::SLOW_CLIP];
        let mut outputs = Vec::from(names.map(|name| self.folder.join(name)));
        outputs.extend(samples::present(&self.folder));
        let checkpoint = self.folder.join(CHECKPOINT);
        self.guard.release(&checkpoint);
        // A run that was stored with no list of its files has only its checkpoint to vouch for them.
        if checkpoint.exists() && !files::has_ledger(&self.folder) {
            outputs.iter().for_each(|output| self.guard.release(output));
        }
        self.guard.check(outputs)
    }

    /// What a new run starts from, unless that is random weights.
    fn first_network(&self) -> Result<Option<Network>> {
        let parent = self.parent.clone().or_else(|| self.config.model.is_none().then(Model::built_in));
        Ok(parent.map(|model| Network::from_plain(model.as_ref(), &Device::Cpu)).transpose()?)
    }

    fn trainer<'a>(&self, dataset: &'a Dataset) -> Result<Trainer<'a>> {
        let path = self.folder.join(CHECKPOINT);
        let name = path.display();
        if !path.exists() {
            // With --resume too: a run that was killed before its first checkpoint starts again.
            let model = self.folder.join(MODEL);
            ensure!(!model.exists(), "{}: exists without a checkpoint; name a new folder", model.display());
            return Trainer::new(self.config.clone(), self.first_network()?.as_ref(), dataset, &self.device);
        }
        ensure!(self.resume, "{name}: a run is already here; add --resume, or name a new folder");
        let mut state = Checkpoint::load(&path, &self.device)?;
        let progress = &mut state.progress;
        let seed = progress.config.seed;
        ensure!(
            self.config.trains_like(&progress.config),
            "{name}: made with another configuration, whose seed is {seed}; only [report] may change"
        );
        progress.config.report = self.config.report.clone();
        ensure!(progress.dataset_fingerprint == dataset.fingerprint, "{name}: made with another dataset");
        Ok(Trainer::resume(state, dataset))
    }
}

impl<'a> Reporter<'a> {
    fn new(Run { folder, guard, .. }: &'a Run, dataset: &'a Dataset, state: &Checkpoint) -> Result<Self> {
        let first_new_step = state.progress.step + u64::from(!state.progress.history.is_empty());
        Ok(Self {
            folder,
            guard,
            dataset,
            validator: Validator::new(dataset, state)?,
            events: Events::create(folder, first_new_step)?,
            clip: (!outgrows_cpu(&state.network)).then(|| samples::clip(dataset)).transpose()?,
        })
    }

    fn save(&self, state: &Checkpoint) -> Result<()> {
        self.guard.write(&self.folder.join(CHECKPOINT), state.to_bytes()?)?;
        self.guard.write(&self.folder.join(MODEL), state.model_bytes(self.dataset)?)
    }

    fn note_step(&mut self, state: &Checkpoint, Step { loss, gradient_norm, learning_rate }: Step) -> Result<()> {
        let step = state.progress.step;
        if !step.is_multiple_of(EVENT_STEPS) {
            return Ok(());
        }
        let numbers = [("loss", loss), ("gradient_norm", gradient_norm), ("learning_rate", learning_rate)];
        let written = self.events.add_numbers(step, numbers.map(|(name, value)| (format!("step/{name}"), value)));
        written.or_else(|error| self.save(state).and(Err(error)))
    }

    fn validate(&mut self, state: &mut Checkpoint) -> Result<Record> {
        let validation = self.validator.validate(&state.network)?;
        let step = state.progress.step;
        ensure!(validation.loss.is_finite(), "the loss is not finite at step {step}; the last good checkpoint is kept");
        let record = state.progress.record(validation);
        // The steps since the last checkpoint are worth more than a report.
        self.report(state, &record).or_else(|error| self.save(state).and(Err(error)))?;
        Ok(record)
    }

    fn report(&mut self, state: &Checkpoint, record: &Record) -> Result<()> {
        let best = self.folder.join(BEST_MODEL);
        if last_validation(&best).is_none_or(|old| record.validation.is_as_good_as(&old.validation)) {
            self.guard.write(&best, state.model_bytes(self.dataset)?)?;
        }
        losses::write(self.folder, &state.progress, self.guard)?;
        let columns = losses::columns(record, &state.progress).into_iter();
        self.events.add_numbers(
            record.step,
            columns.filter_map(|(name, value)| Some((format!("validation/{name}"), value?))),
        )?;
        let Some(clip) = &self.clip else { return Ok(()) };
        let sample = samples::make(clip, &state.network, false)?;
        samples::write(&samples::path_at(self.folder, record.step), &sample, self.guard)?;
        self.events.add_sound(record.step, "sample", &sample)
    }
}

/// Two runs in one folder would overwrite each other's checkpoints.
fn lock(folder: &Path) -> Result<std::fs::File> {
    let file = std::fs::File::options().append(true).read(true).create(true).open(folder.join(".lock"));
    let file = file.with_context(|| folder.display().to_string())?;
    let taken = matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock));
    ensure!(!taken, "{}: another run is using this folder", folder.display());
    Ok(file)
}
