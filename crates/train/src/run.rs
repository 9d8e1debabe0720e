//! A training run in its folder: checkpoints, validation and reports.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use candle_core::Device;
use dilato_candle::network::Network;
use dilato_core::Model;
use dilato_core::dsp::Signal;
use dilato_files as files;

use super::checkpoint::{Checkpoint, Record};
use super::config::Config;
use super::data::dataset::Dataset;
use super::report::events::Events;
use super::report::{losses, samples};
use super::trainer::{Step, Trainer};
use super::validate::{Validator, outgrows_cpu};

const CHECKPOINT: &str = "checkpoint.safetensors";
pub const MODEL: &str = "model.safetensors";
const BEST_MODEL: &str = "best.safetensors";
/// TensorBoard gets one step's figures this often.
const EVENT_STEPS: u64 = 10;

pub struct Run {
    pub config: Config,
    /// What a built-in configuration's name stood for in older releases. A run that began with one goes on with it.
    pub former_configs: Vec<Config>,
    pub folder: PathBuf,
    /// The model to start from; the built-in one if the configuration describes none.
    pub parent: Option<Model>,
    /// The step to stop at, if not the configuration's last. It has no effect on the learning rate.
    pub stop: Option<u64>,
    pub resume: bool,
    pub device: Device,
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
    dataset: &'a Dataset,
    validator: Validator,
    events: Events,
    /// What the samples are made from, unless the network is too large to make any.
    clip: Option<Signal>,
}

impl Run {
    /// Trains until the last step, or until `watch` breaks. Returns the step reached, and whether that is the last.
    pub fn train(&self, dataset: &Dataset, watch: Watcher) -> Result<(u64, bool)> {
        if !self.folder.exists() {
            // A model that does not suit the configuration must not leave an empty run behind.
            self.first_network()?.map_or(Ok(()), |network| self.config.check_suits(&network.architecture))?;
        }
        files::create_folder(&self.folder)?;
        let _lock = lock(&self.folder)?;
        let outputs = [CHECKPOINT, MODEL, BEST_MODEL, losses::TABLE, losses::PLOT, samples::CLIP, samples::SLOW_CLIP];
        files::Guard::default().check(outputs.map(|name| self.folder.join(name)))?;
        let mut trainer = self.trainer(dataset)?;
        let Config { schedule, report, .. } = trainer.state.progress.config.clone();
        let (first, stop) = (trainer.state.progress.step, self.stop.unwrap_or(schedule.steps));
        let mut interrupted = watch(Event::Started(first, stop)).is_break();
        interrupted |= outgrows_cpu(&trainer.state.network) && watch(Event::OutgrowsCpu).is_break();
        let (start, seconds_before) = (Instant::now(), trainer.state.progress.seconds);
        let mut reporter = Reporter::new(&self.folder, dataset, &trainer.state)?;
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
            samples::write(&self.folder.join(samples::CLIP), clip)?;
            samples::write(&self.folder.join(samples::SLOW_CLIP), &slow)?;
        }
        Ok((trainer.state.progress.step, trainer.state.progress.step >= stop))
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
        let config =
            [&self.config].into_iter().chain(&self.former_configs).find(|config| config.trains_like(&progress.config));
        let config = config.with_context(|| {
            let seed = progress.config.seed;
            format!("{name}: made with another configuration, whose seed is {seed}; only [report] may change")
        })?;
        progress.config.report = config.report.clone();
        ensure!(progress.dataset_fingerprint == dataset.fingerprint, "{name}: made with another dataset");
        Ok(Trainer::resume(state, dataset))
    }
}

impl<'a> Reporter<'a> {
    fn new(folder: &'a Path, dataset: &'a Dataset, state: &Checkpoint) -> Result<Self> {
        let first_new_step = state.progress.step + u64::from(!state.progress.history.is_empty());
        Ok(Self {
            folder,
            dataset,
            validator: Validator::new(dataset, state)?,
            events: Events::create(folder, first_new_step)?,
            clip: (!outgrows_cpu(&state.network)).then(|| samples::clip(dataset)).transpose()?,
        })
    }

    fn save(&self, state: &Checkpoint) -> Result<()> {
        state.save(&self.folder.join(CHECKPOINT))?;
        state.save_model(&self.folder.join(MODEL), self.dataset)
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
        if !best.exists() || state.progress.history.iter().all(|other| record.validation.loss <= other.validation.loss)
        {
            state.save_model(&best, self.dataset)?;
        }
        losses::write(self.folder, &state.progress)?;
        let columns = losses::columns(record, &state.progress).into_iter();
        self.events.add_numbers(
            record.step,
            columns.filter_map(|(name, value)| Some((format!("validation/{name}"), value?))),
        )?;
        let Some(clip) = &self.clip else { return Ok(()) };
        let sample = samples::make(clip, &state.network, false)?;
        samples::write(&samples::path_at(self.folder, record.step), &sample)?;
        self.events.add_sound(record.step, "sample", &sample)
    }
}

/// Two runs in one folder would overwrite each other's checkpoints.
fn lock(folder: &Path) -> Result<std::fs::File> {
    let file = std::fs::File::create(folder.join(".lock")).with_context(|| folder.display().to_string())?;
    let taken = matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock));
    ensure!(!taken, "{}: another run is using this folder", folder.display());
    Ok(file)
}
