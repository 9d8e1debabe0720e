//! `dilato measure`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use dilato::{Options, Timing};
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
  dilato measure sounds slow --factor 8
  dilato measure sounds --factor 8")]
pub struct Arguments {
    /// The original, or a folder of them
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The result of any stretcher, at one factor throughout; or a folder of results with the originals' names
    /// [default: dilato's own stretch by --factor]
    #[arg(value_name = "OUT", required_unless_present = "factor")]
    output: Option<PathBuf>,
    /// The factor that was asked for [default: the ratio of the lengths]
    #[arg(long, value_parser = values::factor)]
    factor: Option<f64>,
    /// For a folder: how many of the worst files to name for each measure
    #[arg(long, value_name = "N", default_value_t = 3)]
    worst: usize,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    if arguments.input.is_dir() {
        return measure_folder(arguments, console);
    }
    let measures = measure_file(&arguments.input, arguments.output.as_deref(), arguments.factor, console)?;
    let line = |(name, value)| format!("{name:8} {:>7}\n", figure(value, 2));
    print(&match arguments.json {
        true => format!("{}\n", named(measures)),
        false => NAMES.into_iter().zip(measures).map(line).collect(),
    })
}

fn named(measures: Measures) -> Value {
    Value::from_iter(NAMES.into_iter().zip(measures))
}

fn measure_folder(Arguments { input, output, factor, worst, json }: &Arguments, console: &Console) -> Result<()> {
    let (originals, mut results, mut inner_output) = (audio_files(input)?, Vec::new(), None);
    if let Some(output) = output {
        ensure!(output.is_dir(), "{}: the originals are a folder, so the results must be one too", output.display());
        results = audio_files(output)?.files;
        // The results may lie among the originals.
        inner_output = output.canonicalize()?.strip_prefix(input.canonicalize()?).ok().map(Path::to_path_buf);
    }
    let inner_output = inner_output.as_deref().filter(|inner| inner.components().next().is_some());
    let inner = |path: &PathBuf| path.strip_prefix(input).unwrap_or(path).to_path_buf();
    let names =
        originals.files.iter().map(inner).filter(|name| inner_output.is_none_or(|inner| !name.starts_with(inner)));
    let names = Vec::from_iter(originals.unreadable.into_iter().map(Err).chain(names.map(Ok)));
    ensure!(!names.is_empty(), "{}: no audio files in this folder", input.display());

    let mut all = Vec::new();
    let outcome = console.each_file(names, |name| {
        let result = output.as_ref().map(|output| result_for(&name, output, &results)).transpose()?;
        all.push((name.display().to_string(), measure_file(&input.join(&name), result.as_deref(), *factor, console)?));
        Ok(())
    });
    print(&report(&all, *worst, *json)).and(outcome)
}

/// Each file's measures, their means, and the `count` worst files by each.
fn report(all: &[(String, Measures)], count: usize, json: bool) -> String {
    let mean = means(&Vec::from_iter(all.iter().map(|file| file.1)));
    let worst = NAMES.into_iter().enumerate().map(|(index, measure)| {
        let errors = all.iter().filter_map(|(name, measures)| Some((name.as_str(), measures[index]?)));
        let mut errors = Vec::from_iter(errors.filter(|&(_, error)| error > 0.0));
        errors.sort_by(|one, other| other.1.total_cmp(&one.1));
        errors.truncate(count);
        (measure, errors)
    });
    if json {
        let files = Value::from_iter(all.iter().map(|(name, measures)| (name, named(*measures))));
        let worst = worst.map(|(measure, errors)| (measure, Value::from_iter(errors.iter().map(|error| error.0))));
        return format!("{}\n", json!({ "files": files, "mean": named(mean), "worst": Value::from_iter(worst) }));
    }
    let row = |name: &str, measures: Measures| {
        Vec::from_iter([name.into()].into_iter().chain(measures.map(|value| figure(value, 2))))
    };
    let mut rows = vec![Vec::from_iter(["file"].into_iter().chain(NAMES).map(String::from))];
    rows.extend(all.iter().map(|(name, measures)| row(name, *measures)).chain([row("(mean)", mean)]));
    let worst = Vec::from_iter(worst.flat_map(|(measure, errors)| {
        errors.into_iter().map(move |(name, error)| vec![measure.into(), name.into(), figure(Some(error), 2)])
    }));
    table(&rows, 1) + if worst.is_empty() { "" } else { "\nThe worst:\n" } + &table(&worst, 2)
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

/// With no `output`, each piece is stretched here.
fn measure_file(input: &Path, output: Option<&Path>, factor: Option<f64>, console: &Console) -> Result<Measures> {
    let (mut original, mut result) = (Cutter::open(input)?, output.map(Cutter::open).transpose()?);
    let (channels, last) = (original.rest.width(), result.as_ref().unwrap_or(&original));
    let (path, rate) = (output.unwrap_or(input), last.rate);
    check_channels(path, last.rest.width(), channels)?;
    let factor = factor.unwrap_or(last.frames as f64 / original.frames as f64 * (original.rate.hz() / rate.hz()));
    limits::check("the ratio of the two lengths", factor, limits::FACTORS)
        .with_context(|| path.display().to_string())?;

    let seconds = original.frames as f64 / original.rate.hz();
    let count = pieces::count(seconds, factor, Rate(original.rate.0.max(rate.0)), channels).min(original.frames);
    let ratio = factor * rate.hz() / original.rate.hz();
    let mut pieces = Pieces::default();
    for number in console.progress(Some(count), &last.source.reader.name).wrap_iter(1..=count) {
        let end = (original.frames as f64 * number as f64 / count as f64).round();
        // The resampler reads a little past the last piece's end.
        let margin = if number == count { rate.hz() } else { 0.0 };
        let was = original.cut_until(end as i64)?;
        let now = match &mut result {
            Some(result) => result.cut_until((end * ratio + margin).round() as i64)?,
            None => stretched(&was, rate, factor).with_context(|| path.display().to_string())?,
        };
        pieces.add((&was, original.rate), (&now, rate), factor);
    }
    let warnings = [Some(original), result].into_iter().flatten().flat_map(|cutter| cutter.source.reader.warnings());
    warnings.for_each(|warning| console.warn(&warning));
    Ok(pieces.pooled())
}

fn stretched(sound: &Signal, rate: Rate, factor: f64) -> Result<Signal> {
    let (timing, options) = (Timing::factor(factor)?, Options::default());
    let samples = dilato::stretch(&sound.interleaved(), rate.0, sound.width(), &timing, &options)?;
    Ok(Signal::from_interleaved(&samples, sound.width()))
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
