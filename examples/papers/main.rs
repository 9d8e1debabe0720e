//! Repeats the experiments of the time-domain papers on a folder of speech, at 16 kHz.
//!
//!     cargo run --release --example papers -- LJSpeech-1.1/wavs

mod iterations;
mod repeats;
mod synchronisers;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use dilato::Timing;
use dilato_audio::{Reader, audio_files};
use dilato_core::classic::splice::{Planner, Splicer};
use dilato_core::dsp::resample::resample;
use dilato_core::dsp::{Rate, Signal};
use dilato_core::render::{Input, Job};

const RATE: Rate = Rate(16_000);
/// As many as the paper took.
const MAX_FILES: usize = 250;

fn main() -> Result<()> {
    let folder = PathBuf::from(std::env::args_os().nth(1).context("name a folder of speech")?);
    let mut speech = Vec::new();
    for path in audio_files(&folder)?.files.iter().take(MAX_FILES) {
        let mut reader = Reader::open(path)?;
        let (spec, mut block, mut samples) = (reader.header.spec, Vec::new(), Vec::new());
        while reader.read(&mut block)? {
            samples.extend(block.iter().step_by(spec.channels));
        }
        speech.push(resample(&Signal::mono(0, samples), RATE.hz() / f64::from(spec.rate)));
    }
    ensure!(!speech.is_empty(), "{}: no audio files in this folder", folder.display());
    println!("{} files, {:.0} s", speech.len(), speech.iter().map(Signal::frames).sum::<usize>() as f64 / RATE.hz());
    synchronisers::report(&speech)?;
    iterations::report(&speech)?;
    repeats::report(&speech)
}

/// Stretches a sound with a planner, for what the planner notes on the way.
fn splice<P: Planner + 'static>(sound: &Signal, factor: f64, planner: impl FnOnce(&Job) -> P) -> Result<()> {
    let job =
        Job { rate: RATE, channels: 1, timing: Timing::factor(factor)?, seed: 0, input_start: 0, output_start: 0 };
    let length = job.timing.output_frames(sound.frames() as u64) as i64;
    Splicer::boxed(&job, planner(&job)).render(&Input { signal: sound, end: Some(sound.end()) }, 0..length)?;
    Ok(())
}
