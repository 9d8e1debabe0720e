//! The validations as a table and as a plot.

use std::fmt::Write;
use std::path::Path;

use anyhow::Result;
use dilato_files::Guard;
use dilato_measure::plot::charts::{self, LinePanel};

use crate::checkpoint::{Progress, Record};

pub const TABLE: &str = "losses.csv";
pub const PLOT: &str = "losses.png";

/// Programs read these by their place, so a new one goes last.
pub fn columns(record: &Record, progress: &Progress) -> [(&'static str, Option<f64>); 10] {
    let Record { step, training_loss, gradient_norm, seconds, validation } = record;
    [
        ("training_loss", *training_loss),
        ("validation_loss", Some(validation.loss)),
        ("loss_on_other_conditioning", Some(validation.loss_on_other_conditioning)),
        ("loss_on_other_spectrum", Some(validation.loss_on_other_spectrum)),
        ("smooth_grain_error_db", validation.smooth_grain_error),
        ("rough_grain_error_db", validation.rough_grain_error),
        ("spectrum_error_db", validation.spectrum_error),
        ("seconds", *seconds),
        ("learning_rate", step.checked_sub(1).map(|last| progress.config.schedule.learning_rate_at(last))),
        ("gradient_norm", *gradient_norm),
    ]
}

pub fn write(folder: &Path, progress: &Progress, guard: &Guard) -> Result<()> {
    let rows = Vec::from_iter(progress.history.iter().map(|record| (record.step, columns(record, progress))));
    let Some((_, first)) = rows.first() else { return Ok(()) };
    let mut table = format!("step,{}\n", first.map(|column| column.0).join(","));
    for (step, columns) in &rows {
        let cell = |(name, value): (&str, Option<f64>)| match name {
            "learning_rate" => value.map(|rate| format!("{rate:.4e}")),
            _ => value.map(|value| format!("{value:.5}")),
        };
        writeln!(table, "{step},{}", columns.map(cell).map(Option::unwrap_or_default).join(","))?;
    }
    guard.write(&folder.join(TABLE), table)?;

    let line = |&column: &usize| {
        (first[column].0, rows.iter().filter_map(|(step, row)| Some((*step as f64, row[column].1?))).collect())
    };
    let panel = |label, columns: &[usize]| LinePanel { label, lines: columns.iter().map(line).collect() };
    let panels = [
        panel("Loss (nats a sample)", &[0, 1, 2]),
        panel("Error when running freely (dB)", &[4, 5, 6]),
        panel("Gradient norm", &[9]),
    ];
    guard.write(&folder.join(PLOT), charts::lines("Step", &panels)?)
}
