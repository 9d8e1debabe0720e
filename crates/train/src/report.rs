//! What a run leaves for people: a table of its losses, a plot of them, and a clip to listen to.

use std::fmt::Write;
use std::ops::ControlFlow;
use std::path::Path;

use anyhow::{Context, Result};
use dilato_audio::{SampleFormat, Spec, write_all};
use dilato_candle::open_engine;
use dilato_core::dsp::{Rate, Signal};
use dilato_core::{Device, Engine, Options, Timing};
use dilato_files as files;
use dilato_measure::plot::charts;

use super::checkpoint::{Checkpoint, Record};
use super::data::dataset::Dataset;

const TABLE: &str = "losses.csv";
const PLOT: &str = "losses.png";
const CLIP: &str = "validation.wav";
const SLOW_CLIP: &str = "validation-4x.wav";
pub const FILES: [&str; 4] = [TABLE, PLOT, CLIP, SLOW_CLIP];
const CLIP_FACTOR: f64 = 4.0;
const CLIP_FRAMES: u64 = 88_200;

pub fn write_losses(folder: &Path, history: &[Record]) -> Result<()> {
    type Column = (&'static str, fn(&Record) -> Option<f64>);
    let columns: [Column; 6] = [
        ("training_loss", |record| Some(record.training_loss)),
        ("validation_loss", |record| Some(record.validation.loss)),
        ("loss_on_other_conditioning", |record| Some(record.validation.loss_on_other_conditioning)),
        ("loss_on_other_spectrum", |record| Some(record.validation.loss_on_other_spectrum)),
        ("smooth_grain_error_db", |record| record.validation.smooth_grain_error),
        ("rough_grain_error_db", |record| record.validation.rough_grain_error),
    ];
    let mut table = format!("step,{}\n", columns.map(|column| column.0).join(","));
    for record in history {
        let cells = columns.map(|column| column.1(record).map_or_else(String::new, |value| format!("{value:.5}")));
        writeln!(table, "{},{}", record.step, cells.join(","))?;
    }
    files::write(&folder.join(TABLE), table)?;
    let line = |(name, value): &Column| {
        (*name, history.iter().filter_map(|record| Some((record.step as f64, value(record)?))).collect())
    };
    let lines: Vec<_> = columns[..2].iter().map(line).collect();
    files::write(&folder.join(PLOT), charts::lines("Step", "Loss (nats a sample)", &lines)?)
}

/// The start of the longest validation clip, and the same stretched by the network as it is now.
pub fn write_clip(folder: &Path, state: &Checkpoint, dataset: &Dataset) -> Result<()> {
    let clips = dataset.manifest.clips.iter().enumerate().filter(|(_, clip)| clip.validation);
    let (index, clip) = clips.max_by_key(|(_, clip)| clip.frames).context("the dataset has no validation clip")?;
    let engine = match state.network.device() {
        candle_core::Device::Cpu => Engine::Kernel,
        candle_core::Device::Cuda(_) => Engine::Candle(Device::Cuda),
        candle_core::Device::Metal(_) => Engine::Candle(Device::Metal),
    };
    let parts = dataset.read(index, 0..clip.frames.min(CLIP_FRAMES) as i64)?;
    let mut original = parts.select(0..1, parts.range());
    original.add_scaled(&parts.select(1..2, parts.range()), 1.0);

    let mut options = Options::default();
    (options.model, options.engine) = (Some(state.network.to_plain()?.into()), engine);
    let rate = Rate::REFERENCE.0;
    let timing = Timing::factor(CLIP_FACTOR)?;
    let go_on = |_| ControlFlow::Continue(());
    let stretched = dilato_core::stretch(&original.channels[0], rate, 1, &timing, &options, open_engine, go_on)?;
    let spec = Spec { format: SampleFormat::Integer(24), ..Spec::float(rate, 1) };
    write_all(&folder.join(CLIP), &original, spec)?;
    write_all(&folder.join(SLOW_CLIP), &Signal::mono(0, stretched), spec)
}
