//! `dilato decompose`

use std::path::PathBuf;

use anyhow::Result;
use dilato_audio::metadata::Change;
use dilato_audio::{Reader, SampleFormat, Spec, Writer};
use dilato_core::dsp::{Rate, Signal};
use dilato_core::stn::{Decomposition, ROUND};
use dilato_files::{self as files, Pending};
use dilato_job::PART_FILES;

use super::Console;
use super::consent::Replacing;

/// Split a sound into sines, transients and noise
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dilato decompose drums.wav parts")]
pub struct Arguments {
    /// An audio file, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The folder for sines.wav, transients.wav and noise.wav, which sum to the input
    dir: PathBuf,
    /// Also copy where it was recorded, which is left out unless asked for
    #[arg(long)]
    keep_location: bool,
    #[command(flatten)]
    replacing: Replacing,
}

pub fn run(Arguments { input, dir, keep_location, replacing }: &Arguments, console: &Console) -> Result<()> {
    let paths = PART_FILES.map(|name| dir.join(name));
    let guard = replacing.guard([input.as_path()]);
    guard.check(paths.clone())?;
    let mut reader = Reader::open(input)?;
    let mut block = Vec::new();
    let mut more = reader.read(&mut block)?;
    let spec = Spec { format: SampleFormat::Float32, ..reader.header.spec };
    files::create_folder(dir)?;
    let mut metadata = reader.header.metadata.clone();
    metadata.revise(&Change {
        map: &Some,
        start: 0,
        factor: Some(1.0),
        semitones: 0.0,
        spec,
        keeps_location: *keep_location,
    });
    let create = |path: &PathBuf| Writer::create(path, spec, metadata.clone(), None, false);
    let mut writers = paths.iter().map(create).collect::<Result<Vec<_>>>()?;

    let rate = Rate(spec.rate);
    let bar = console.progress(reader.header.frames, &reader.name);
    let mut parts = Decomposition::new(rate, spec.channels, 0);
    let round = rate.scaled(ROUND) as i64;
    let mut sound = Signal::from_interleaved(&block, spec.channels);
    let mut done = 0;
    while more || done < sound.end() {
        while more && sound.end() < done + round + parts.lookahead() {
            more = reader.read(&mut block)?;
            sound.push_interleaved(&block);
        }
        let range = done..sound.end().min(done + round);
        done = range.end;
        let pieces = parts.split(&sound, range);
        writers.iter_mut().zip(pieces).try_for_each(|(writer, piece)| writer.write(&piece.interleaved()))?;
        sound.discard_before(parts.input_needed_from().min(done));
        bar.set_position(done as u64);
    }
    drop(bar);
    reader.warnings().iter().for_each(|warning| console.warn(warning));
    let complete = writers.into_iter().map(|writer| writer.finish(1.0)).collect::<Result<Vec<_>>>()?;
    Pending::commit_all(complete.into_iter().flatten(), &guard)
}
