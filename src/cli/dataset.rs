//! `dilato dataset`

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use dilato_core::dsp::Rate;
use dilato_train::data::corpus::Corpus;
use dilato_train::data::prepare::{Event, prepare};

use super::Console;
use super::consent::Replacing;

/// Prepare recordings for training
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dilato dataset data --folder my-recordings
  dilato dataset data --esc50 ESC-50 --loops FSL10K --ljspeech LJSpeech-1.1 --hours 4")]
pub struct Arguments {
    /// The folder to write the dataset to
    dir: PathBuf,
    /// ESC-50, unpacked. Fold 5 is left out
    #[arg(long, value_name = "DIR")]
    esc50: Option<PathBuf>,
    /// The Freesound Loop Dataset (FSL10K), unpacked, or another folder of loops
    #[arg(long, value_name = "DIR")]
    loops: Option<PathBuf>,
    /// LJ Speech, unpacked
    #[arg(long, value_name = "DIR")]
    ljspeech: Option<PathBuf>,
    /// Any folder of recordings, searched in depth. May be repeated
    #[arg(long, value_name = "DIR")]
    folder: Vec<PathBuf>,
    /// The most sound to take, shared equally between the sources
    #[arg(long, default_value_t = 4.0)]
    hours: f64,
    /// Chooses the recordings, where there are more than --hours
    #[arg(long, default_value_t = 0, value_name = "N")]
    seed: u64,
    #[command(flatten)]
    replacing: Replacing,
}

pub fn run(arguments: Arguments, console: &Console) -> Result<()> {
    let Arguments { dir, esc50, loops, ljspeech, folder, hours, seed, replacing } = arguments;
    let named = [(Corpus::Esc50, esc50), (Corpus::Loops, loops), (Corpus::LjSpeech, ljspeech)];
    let named = named.into_iter().filter_map(|(corpus, root)| Some((corpus, root?)));
    let sources: Vec<_> = named.chain(folder.into_iter().map(|root| (Corpus::Folder, root))).collect();
    ensure!(!sources.is_empty(), "name at least one of --esc50, --loops, --ljspeech and --folder");
    ensure!(hours > 0.0, "--hours must be a positive number");

    let bar = console.progress(None, "preparing");
    let manifest = prepare(&dir, &sources, hours, seed, replacing.guard([]), &mut |event| match event {
        Event::Prepared { seconds } => bar.set_message(format!("{:.1} min", seconds / 60.0)),
        Event::Warning(warning) => console.warn(warning),
    })?;
    drop(bar);

    let mut minutes = BTreeMap::<&str, [f64; 2]>::new();
    for clip in &manifest.clips {
        minutes.entry(&clip.corpus).or_default()[usize::from(clip.validation)] +=
            clip.frames as f64 / Rate::REFERENCE.hz() / 60.0;
    }
    for (corpus, [training, validation]) in minutes {
        console.note(&format!("{corpus}: {training:.1} min for training, {validation:.1} min for validation"));
    }
    if !manifest.skipped.is_empty() {
        console.warn(&format!("unreadable files skipped: {}", manifest.skipped.len()));
    }
    Ok(())
}
