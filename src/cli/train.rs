//! `dilato train`

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use dilato_files as files;
use dilato_recipe::parse::values;
use dilato_train::checkpoint::Record;
use dilato_train::config::Config;
use dilato_train::data::dataset::{ANALYSIS, Dataset};
use dilato_train::run::{BEST_MODEL, Event, MODEL, Outcome, Run, stored_config};
use indicatif::HumanDuration;

use super::Console;
use super::consent::Replacing;
use super::console::print;

const BUILT_IN: [(&str, &str); 4] = [
    ("default", include_str!("../../training/default.toml")),
    ("finetune", include_str!("../../training/finetune.toml")),
    ("paper", include_str!("../../training/paper.toml")),
    ("paper-small", include_str!("../../training/paper-small.toml")),
];
/// Where there is no terminal to show a bar on, a line is written this often.
const LOG_INTERVAL: Duration = Duration::from_secs(30);
/// The pace is that of so many first steps.
const TIMED_STEPS: usize = 1000;

/// Train or fine-tune a model
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dilato train finetune --data data --out mine
  dilato train paper-small --print > mine.toml
  dilato train training/paper.toml --data data --out paper --device cuda --resume")]
pub struct Arguments {
    /// A configuration file, or a built-in one: default, finetune, paper, paper-small
    config: PathBuf,
    /// A dataset from `dilato dataset`
    #[arg(long, value_name = "DIR", required_unless_present = "print")]
    data: Option<PathBuf>,
    /// The folder for the model, the checkpoint and the reports
    #[arg(long, value_name = "DIR", required_unless_present = "print")]
    out: Option<PathBuf>,
    /// Print the configuration, to be saved and edited, and do not train
    #[arg(long, conflicts_with_all = ["data", "out", "steps", "resume", "from", "seed", "threads", "force"])]
    print: bool,
    /// In place of the configuration's seed
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The number of threads, which never changes a weight [default: all cores]
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub threads: Option<usize>,
    /// Stop at this step. The learning rate still follows the configuration
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    steps: Option<u64>,
    /// Go on from the checkpoint in the output folder
    #[arg(long)]
    resume: bool,
    /// Start from this model's weights
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// Where to train
    #[arg(long, value_parser = super::flags::one_of::<dilato::Device>(), default_value_t)]
    device: dilato::Device,
    #[command(flatten)]
    replacing: Replacing,
}

pub fn run(arguments: Arguments, console: &Console) -> Result<()> {
    let Arguments { config: name, steps, resume, seed, .. } = &arguments;
    let text = config_text(name)?;
    let config = Config::parse(&text).with_context(|| name.display().to_string())?;
    let mut config = Config { seed: seed.unwrap_or(config.seed), ..config };
    let Some((data, folder)) = arguments.data.as_deref().zip(arguments.out.clone()) else { return print(&text) };
    dilato_core::limits::check("the number of threads", arguments.threads.unwrap_or(1), dilato_core::limits::THREADS)?;
    // A built-in configuration may change from release to release, so its name only starts a run.
    let stored = (*resume && !name.is_file()).then(|| stored_config(&folder)).flatten();
    if let Some(stored) =
        stored.filter(|stored| !config.trains_like(stored) && seed.is_none_or(|seed| seed == stored.seed))
    {
        console.warn(&format!(
            "this run did not begin as {} is now, and goes on with its own configuration",
            name.display()
        ));
        config = stored;
    }
    let run = Run {
        config,
        folder,
        parent: arguments.from.as_deref().map(dilato_recipe::read_model).transpose()?,
        stop: *steps,
        resume: *resume,
        device: dilato_candle::open_device(arguments.device)?,
        guard: arguments.replacing.guard(arguments.from.iter().chain([name]).map(AsRef::as_ref)),
    };
    let dataset = Dataset::open(data)?;

    console.defer_interrupts();
    let Outcome { step, is_complete, first_and_best } = train(&run, &dataset, data, console)?;
    anyhow::ensure!(is_complete, "interrupted at step {step}; --resume goes on from there");
    console.note(&format!("wrote {}", run.folder.join(MODEL).display()));
    if let Some([first, best]) = &first_and_best {
        report_gain(first, best, &run.folder.join(BEST_MODEL), console);
    }
    Ok(())
}

fn report_gain(first: &Record, best: &Record, path: &Path, console: &Console) {
    let path = path.display();
    let [before, after] = [first, best].map(|Record { validation, .. }| match validation.error() {
        Some(error) => format!("a free-running error of {error:.2} dB"),
        None => format!("a loss of {:.3}", validation.loss),
    });
    match first.validation.is_as_good_as(&best.validation) {
        true => {
            console.warn(&format!("the run gained nothing: {path} is no better than its first model, with {before}"))
        }
        false => {
            console.note(&format!("{path} is from step {}, with {after}; the first model had {before}", best.step))
        }
    }
}

/// Shows the progress: as a bar on a terminal, and else as lines.
fn train(run: &Run, dataset: &Dataset, data: &Path, console: &Console) -> Result<Outcome> {
    let bar = console.progress(Some(1), "training");
    let status = Mutex::new("preparing the first excerpts".to_string());
    let status = || status.lock().unwrap_or_else(PoisonError::into_inner);
    let (start, mut last_step, mut recent) = (Instant::now(), 0, None);
    let mut step_times = Vec::new();
    let mut watch = |event: Event| {
        match event {
            Event::Started(first, last) => {
                // Not before this, so that a run which is refused says only why.
                if dataset.manifest.analysis != ANALYSIS {
                    console.warn(&other_analysis(data, dataset.manifest.analysis));
                }
                last_step = last;
                bar.set_length(last);
                bar.set_position(first);
            }
            Event::Stepped { step, loss } => {
                bar.set_position(step);
                if step_times.len() <= TIMED_STEPS {
                    step_times.push(Instant::now());
                }
                let mean = recent.get_or_insert_with(|| {
                    bar.reset_eta();
                    loss
                });
                *mean += 0.02 * (loss - *mean);
                bar.set_message(format!("step {step}, loss {mean:.3}"));
                *status() =
                    format!("step {step} of {last_step}, loss {mean:.3}, about {} left", HumanDuration(bar.eta()));
            }
            Event::Validated(record) => console.note(&describe(record)),
            Event::OutgrowsCpu => {
                console.warn("this network needs a GPU; on a CPU its validation is brief, and it leaves no clip")
            }
        }
        if console.interrupted() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    // One step or one validation may take minutes, so the lines come from a thread of their own.
    let outcome = std::thread::scope(|scope| {
        let (_running, ended) = channel::<()>();
        let is_hidden = bar.is_hidden();
        scope.spawn(move || {
            while is_hidden && ended.recv_timeout(LOG_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                console.note(&format!("{} s: {}", start.elapsed().as_secs(), status()));
            }
        });
        run.train(dataset, &mut watch)
    })?;
    // The median leaves out the validations.
    let mut lengths = Vec::from_iter(step_times.windows(2).map(|pair| pair[1] - pair[0]));
    lengths.sort();
    if let Some(usual) = lengths.get(lengths.len() / 2) {
        console.note(&format!("it took {:.2} steps a second", usual.as_secs_f64().recip()));
    }
    Ok(outcome)
}

/// Of a file, or of a built-in configuration.
fn config_text(name: &Path) -> Result<String> {
    match BUILT_IN.iter().find(|built_in| name == built_in.0 && !name.is_file()) {
        Some((_, text)) => Ok(text.to_string()),
        None if name.exists() => files::read_text(name),
        None => {
            let names = BUILT_IN.map(|(name, _)| name).join(", ");
            bail!("{}: no such file, and not a built-in configuration ({names})", name.display())
        }
    }
}

fn other_analysis(folder: &Path, analysis: u32) -> String {
    format!(
        "{}: prepared by analysis {analysis}, and this dilato has analysis {ANALYSIS}; it still trains, but a new \
         dataset would suit the stretcher better",
        folder.display()
    )
}

fn describe(Record { step, training_loss, validation, .. }: &Record) -> String {
    let training = training_loss.map(|loss| format!("loss {loss:.4}, ")).unwrap_or_default();
    let (matched, other) = (validation.loss, validation.loss_on_other_conditioning);
    let mut line = format!("step {step}: {training}validation {matched:.4} ({other:.4} on other conditioning)");
    if let Some((smooth, rough)) = validation.smooth_grain_error.zip(validation.rough_grain_error) {
        line += &format!(", free-running grain error {smooth:.2} dB smooth, {rough:.2} dB rough");
    }
    line + &validation.spectrum_error.map(|error| format!(", spectrum error {error:.2} dB")).unwrap_or_default()
}
