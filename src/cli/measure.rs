//! `dilato measure`

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use dilato_audio::{Reader, Spec};
use dilato_core::dsp::{Rate, Signal};
use dilato_core::limits;
use dilato_job::parse::values;
use dilato_measure::{MAX_SECONDS, NAMES, measure};

use super::Console;
use super::console::print;

/// Score a stretched sound against its original; lower is better
#[derive(clap::Args)]
#[command(after_help = "A measure that does not apply to the sound shows as - (null in JSON).

Example:
  dilato measure rain.flac slow.wav --json")]
pub struct Arguments {
    /// The original
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The result of any stretcher, at one factor throughout
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// The factor that was asked for [default: the ratio of the lengths]
    #[arg(long, value_parser = values::factor)]
    factor: Option<f64>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// A whole sound, if it would be short enough to measure at `factor` times its length.
pub fn read_short(path: &Path, factor: f64, console: &Console) -> Result<(Signal, Spec)> {
    let mut reader = Reader::open(path)?;
    let rate = Rate(reader.header.spec.rate);
    let limit = MAX_SECONDS / factor.max(1.0);
    let mut sound = Signal::empty(reader.header.spec.channels, 0);
    let mut block = Vec::new();
    while reader.read(&mut block)? {
        sound.push_interleaved(&block);
        ensure!(
            sound.frames() as f64 <= limit * rate.hz() + 1.0,
            "{}: too long; the limit here is {limit:.1} s",
            reader.name
        );
    }
    reader.warnings().iter().for_each(|warning| console.warn(warning));
    Ok((sound, reader.header.spec))
}

pub fn check_channels(path: &Path, result: &Signal, original: &Signal) -> Result<()> {
    let (found, wanted) = (result.width(), original.width());
    ensure!(found == wanted, "{}: has {found} channels, but the original has {wanted}", path.display());
    Ok(())
}

pub fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let (x, x_spec) = read_short(&arguments.input, arguments.factor.unwrap_or(1.0), console)?;
    let (y, y_spec) = read_short(&arguments.output, 1.0, console)?;
    let (x_rate, y_rate) = (Rate(x_spec.rate), Rate(y_spec.rate));
    check_channels(&arguments.output, &y, &x)?;
    let factor = arguments.factor.unwrap_or(y.frames() as f64 / x.frames() as f64 * (x_rate.hz() / y_rate.hz()));
    limits::check("the ratio of the two lengths", factor, limits::FACTORS)?;
    let named = NAMES.into_iter().zip(measure((&x, x_rate), (&y, y_rate), factor));
    print(&if arguments.json {
        format!("{}\n", serde_json::Value::from_iter(named))
    } else {
        named
            .map(|(name, value)| format!("{name:8} {:>7}\n", value.map_or("-".into(), |value| format!("{value:.2}"))))
            .collect()
    })
}
