//! `dilato train`

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use dilato_files as files;
use dilato_train::checkpoint::Record;
use dilato_train::config::Config;
use dilato_train::data::dataset::{ANALYSIS, Dataset};
use dilato_train::run::{Event, MODEL, Run};

use super::Console;

const BUILT_IN: [(&str, &str); 4] = [
    ("default", include_str!("../../training/default.toml")),
    ("finetune", include_str!("../../training/finetune.toml")),
    ("paper", include_str!("../../training/paper.toml")),
    ("paper-small", include_str!("../../training/paper-small.toml")),
];

/// Train or fine-tune a model
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dilato train finetune --data data --out mine
  dilato train training/paper.toml --data data --out paper --device cuda --resume")]
pub struct Arguments {
    /// A configuration file, or a built-in one: default, finetune, paper, paper-small
    config: PathBuf,
    /// A dataset from `dilato dataset`
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// The folder for the model, the checkpoint and the reports
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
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
    #[arg(long, value_enum, default_value_t)]
    device: dilato::Device,
}

pub fn run(arguments: Arguments, console: &Console) -> Result<()> {
    let config = load_config(&arguments.config)?;
    let stop = arguments.steps.unwrap_or(config.schedule.steps);
    let parent = arguments.from.as_deref().map(super::load_model).transpose()?;
    let device = dilato_candle::open_device(arguments.device)?;
    let run = Run { config, folder: arguments.out, parent, stop, resume: arguments.resume, device };
    let dataset = Dataset::open(&arguments.data)?;

    console.defer_interrupts();
    let bar = console.progress(Some(stop), "training");
    let mut recent = None;
    let reached = run.train(&dataset, &mut |event| {
        match event {
            Event::Stepped { step, loss } => {
                // Not before the first step, so that a run which is refused says only why.
                if recent.is_none() && dataset.manifest.analysis != ANALYSIS {
                    console.warn(&other_analysis(&arguments.data, dataset.manifest.analysis));
                }
                bar.set_position(step);
                let mean = recent.get_or_insert_with(|| {
                    bar.reset_eta();
                    loss
                });
                *mean += 0.02 * (loss - *mean);
                bar.set_message(format!("step {step}, loss {mean:.3}"));
            }
            Event::Validated(record) => console.note(&describe(record)),
            Event::OutgrowsCpu => {
                console.warn("this network needs a GPU; on a CPU its validation is brief, and it leaves no clip")
            }
        }
        if console.interrupted() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    drop(bar);
    anyhow::ensure!(reached >= stop, "interrupted at step {reached}; --resume goes on from there");
    console.note(&format!("wrote {}", run.folder.join(MODEL).display()));
    Ok(())
}

/// A file, or the name of a built-in configuration.
fn load_config(name: &Path) -> Result<Config> {
    let text = match BUILT_IN.iter().find(|(known, _)| name == Path::new(known) && !name.is_file()) {
        Some((_, text)) => text.to_string(),
        None if name.exists() => files::read_text(name)?,
        None => {
            let names = BUILT_IN.map(|(name, _)| name).join(", ");
            bail!("{}: no such file, and not a built-in configuration ({names})", name.display())
        }
    };
    Config::parse(&text).with_context(|| name.display().to_string())
}

fn other_analysis(folder: &Path, analysis: u32) -> String {
    format!(
        "{}: prepared by analysis {analysis}, and this dilato has analysis {ANALYSIS}; it still trains, but a new \
         dataset would suit the stretcher better",
        folder.display()
    )
}

fn describe(Record { step, training_loss, validation }: &Record) -> String {
    let matched = validation.loss;
    let other = validation.loss_on_other_conditioning;
    let losses =
        format!("step {step}: loss {training_loss:.4}, validation {matched:.4} ({other:.4} on other conditioning)");
    match validation.smooth_grain_error.zip(validation.rough_grain_error) {
        Some((smooth, rough)) => {
            format!("{losses}, free-running grain error {smooth:.2} dB smooth, {rough:.2} dB rough")
        }
        None => losses,
    }
}
