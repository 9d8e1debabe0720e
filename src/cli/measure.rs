//! `dilato measure`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use dilato_audio::audio_files;
use dilato_core::dsp::{Rate, Signal};
use dilato_core::limits;
use dilato_job::{Selection, Source};
use dilato_measure::pieces::{self, Pieces};
use dilato_measure::{Measures, NAMES, means};
use dilato_recipe::parse::values;
use serde_json::{Value, json};

use super::Console;
use super::console::print;
use super::table::{figure, table};

/// Score a stretched sound against its original; lower is better
#[derive(clap::Args)]
#[command(after_help = "A measure that does not apply to the sound shows as - (null in JSON).

Examples:
  dilato measure rain.flac slow.wav --json
  dilato measure sounds slow --factor 8")]
pub struct Arguments {
    /// The original, or a folder of them
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The result of any stretcher, at one factor throughout; or a folder of results with the originals' names
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// The factor that was asked for [default: the ratio of the lengths]
    #[arg(long, value_parser = values::factor)]
    factor: Option<f64>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    if arguments.input.is_dir() {
        return measure_folder(arguments, console);
    }
    let measures = measure_file(&arguments.input, &arguments.output, arguments.factor, console)?;
    let line = |(name, value)| format!("{name:8} {:>7}\n", figure(value, 2));
    print(&match arguments.json {
        true => format!("{}\n", named(measures)),
        false => NAMES.into_iter().zip(measures).map(line).collect(),
    })
}

fn named(measures: Measures) -> Value {
    Value::from_iter(NAMES.into_iter().zip(measures))
}

fn measure_folder(Arguments { input, output, factor, json }: &Arguments, console: &Console) -> Result<()> {
    ensure!(output.is_dir(), "{}: the originals are a folder, so the results must be one too", output.display());
    let (originals, results) = (audio_files(input)?, audio_files(output)?.files);
    let (whole_input, whole_output) = (input.canonicalize()?, output.canonicalize()?);
    // The results may lie among the originals.
    let inner_output = whole_output.strip_prefix(whole_input).ok().filter(|inner| inner.components().next().is_some());
    let inner = |path: &PathBuf| path.strip_prefix(input).unwrap_or(path).to_path_buf();
    let names =
        originals.files.iter().map(inner).filter(|name| inner_output.is_none_or(|inner| !name.starts_with(inner)));
    let names = Vec::from_iter(originals.unreadable.into_iter().map(Err).chain(names.map(Ok)));
    ensure!(!names.is_empty(), "{}: no audio files in this folder", input.display());

    let mut all = Vec::new();
    let outcome = console.each_file(names, |name| {
        let result = result_for(&name, output, &results)?;
        all.push((name.display().to_string(), measure_file(&input.join(&name), &result, *factor, console)?));
        Ok(())
    });
    let mean = means(&Vec::from_iter(all.iter().map(|file| file.1)));
    let text = if *json {
        let files = Value::from_iter(all.into_iter().map(|(name, measures)| (name, named(measures))));
        format!("{}\n", json!({ "files": files, "mean": named(mean) }))
    } else {
        let row = |(name, measures): (String, Measures)| {
            [name].into_iter().chain(measures.map(|value| figure(value, 2))).collect()
        };
        let heading = ["file"].into_iter().chain(NAMES).map(String::from).collect();
        table(
            &Vec::from_iter([heading].into_iter().chain(all.into_iter().chain([("(mean)".into(), mean)]).map(row))),
            1,
        )
    };
    print(&text).and(outcome)
}

/// The one among a folder's `files` that has an original's name within its own folder, whatever its extension.
pub fn result_for(name: &Path, folder: &Path, files: &[PathBuf]) -> Result<PathBuf> {
    let exact = folder.join(name);
    let found = files.iter().find(|file| **file == exact);
    let found = found.or_else(|| files.iter().find(|file| file.with_extension("") == exact.with_extension("")));
    found.cloned().with_context(|| format!("{}: holds no result for {}", folder.display(), name.display()))
}

pub fn check_channels(path: &Path, found: usize, wanted: usize) -> Result<()> {
    ensure!(found == wanted, "{}: has {found} channels, but the original has {wanted}", path.display());
    Ok(())
}

fn measure_file(input: &Path, output: &Path, factor: Option<f64>, console: &Console) -> Result<Measures> {
    let (mut original, mut result) = (Cutter::open(input)?, Cutter::open(output)?);
    let channels = original.rest.width();
    check_channels(output, result.rest.width(), channels)?;
    let factor =
        factor.unwrap_or(result.frames as f64 / original.frames as f64 * (original.rate.hz() / result.rate.hz()));
    limits::check("the ratio of the two lengths", factor, limits::FACTORS)
        .with_context(|| output.display().to_string())?;

    let seconds = original.frames as f64 / original.rate.hz();
    let count = pieces::count(seconds, factor, Rate(original.rate.0.max(result.rate.0)), channels).min(original.frames);
    let ratio = factor * result.rate.hz() / original.rate.hz();
    let mut pieces = Pieces::default();
    for number in console.progress(Some(count), &result.source.reader.name).wrap_iter(1..=count) {
        let end = (original.frames as f64 * number as f64 / count as f64).round();
        // The resampler reads a little past the last piece's end.
        let margin = if number == count { result.rate.hz() } else { 0.0 };
        let (was, now) = (original.cut_until(end as i64)?, result.cut_until((end * ratio + margin).round() as i64)?);
        pieces.add((&was, original.rate), (&now, result.rate), factor);
    }
    [original, result]
        .iter()
        .flat_map(|cutter| cutter.source.reader.warnings())
        .for_each(|warning| console.warn(&warning));
    Ok(pieces.pooled())
}

/// Reads a file in pieces.
struct Cutter {
    source: Source,
    rate: Rate,
    frames: u64,
    /// What has been read and not yet given.
    rest: Signal,
}

impl Cutter {
    fn open(path: &Path) -> Result<Self> {
        let mut source = Source::open(path, &Selection::default(), true)?;
        let (frames, spec) = (source.count()?.unwrap_or_default(), source.reader.header.spec);
        Ok(Self { source, rate: Rate(spec.rate), frames, rest: Signal::empty(spec.channels, 0) })
    }

    /// The piece starts at position 0, and is shorter at the file's end.
    fn cut_until(&mut self, end: i64) -> Result<Signal> {
        let mut block = Vec::new();
        while self.rest.end() < end && self.source.read(&mut block)? {
            self.rest.push_interleaved(&block);
        }
        let end = end.clamp(self.rest.start, self.rest.end());
        let piece = Signal::new(0, self.rest.slice(self.rest.start..end).channels);
        self.rest = self.rest.slice(end..self.rest.end());
        Ok(piece)
    }
}
