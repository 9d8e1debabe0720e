//! The scoreboard: stretches seeded scenes whose slow version is known, and prints each score beside its baseline.
//!
//! `cargo run --example scoreboard -- --help`

mod pulses;
mod scenes;
mod scoring;
mod take;

use anyhow::{Result, ensure};
use clap::Parser;
use dilato_core::{Noise, Options};
use rayon::prelude::*;
use scenes::{SCENES, Scene};

/// A score is the mean of this many seeds.
const SEEDS: u64 = 2;
const BASELINE: &str = include_str!("baseline.txt");
const BASELINE_PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/scoreboard/baseline.txt");

/// Scores the default method on scenes whose slow version is known; lower is better
#[derive(Parser)]
struct Arguments {
    /// Only these scenes or groups
    names: Vec<String>,
    /// Other pitches, times and noise. The baseline is that of seed 0
    #[arg(long, default_value_t = 0)]
    seed: u32,
    /// How the noise is made
    #[arg(long, default_value_t)]
    noise: Noise,
    /// Make these scores the baseline
    #[arg(long, conflicts_with_all = ["names", "seed", "noise"])]
    write: bool,
}

struct Row {
    scene: &'static Scene,
    scores: Vec<f64>,
    /// Not a number where there is none.
    baseline: [f64; 2],
}

impl Row {
    fn new(scene: &'static Scene, seed: u32, options: &Options) -> Result<Self> {
        let mean = |&factor: &f64| -> Result<f64> {
            let seeds = u64::from(seed) * SEEDS..(u64::from(seed) + 1) * SEEDS;
            Ok(seeds.map(|seed| scoring::score(scene, factor, seed, options)).sum::<Result<f64, _>>()? / SEEDS as f64)
        };
        let mut lines = BASELINE.lines().map(str::split_whitespace);
        let mut words =
            lines.find_map(|mut words| (words.next() == Some(scene.name)).then_some(words)).into_iter().flatten();
        let baseline = scene.factors().map(|_| words.next().and_then(|word| word.parse().ok()).unwrap_or(f64::NAN));
        Ok(Self { scene, scores: scene.factors().iter().map(mean).collect::<Result<_>>()?, baseline })
    }

    /// False too if a score or its baseline is missing.
    fn holds(&self) -> bool {
        self.scores.iter().zip(self.baseline).all(|(score, was)| *score <= was + self.scene.scoring.tolerance())
    }
}

impl std::fmt::Display for Row {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{:9} {:20} {:17}", self.scene.group, self.scene.name, self.scene.scoring.unit())?;
        for ((factor, score), was) in self.scene.factors().iter().zip(&self.scores).zip(self.baseline) {
            write!(out, "{factor:7}x{score:7.2} ({was:6.2})")?;
        }
        write!(out, "{}", if self.holds() { "" } else { "  worse" })
    }
}

fn main() -> Result<()> {
    let Arguments { names, seed, noise, write } = Arguments::parse();
    let is_named = |scene: &Scene, name: &String| name == scene.name || name == scene.group;
    for name in &names {
        ensure!(SCENES.iter().any(|scene| is_named(scene, name)), "there is no scene or group named {name}");
    }
    let mut options = Options::default();
    options.noise = noise;
    let chosen = SCENES.par_iter().filter(|scene| names.is_empty() || names.iter().any(|name| is_named(scene, name)));
    let rows: Vec<Row> = chosen.map(|scene| Row::new(scene, seed, &options)).collect::<Result<_>>()?;

    println!("{:48}{}", "", "  factor  score (before)".repeat(2));
    rows.iter().for_each(|row| println!("{row}"));
    if write {
        let scores = |row: &Row| row.scores.iter().map(|score| format!("{score:8.2}")).collect::<String>();
        let lines: String = rows.iter().map(|row| format!("{:20}{}\n", row.scene.name, scores(row))).collect();
        return Ok(std::fs::write(BASELINE_PATH, lines)?);
    }
    ensure!(seed != 0 || rows.iter().all(Row::holds), "some scores are clearly worse than the baseline");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_score_is_clearly_worse_than_its_baseline() {
        let rows: Vec<Row> = SCENES.par_iter().map(|scene| Row::new(scene, 0, &Options::default()).unwrap()).collect();
        let worse: Vec<String> = rows.iter().filter(|row| !row.holds()).map(Row::to_string).collect();
        assert!(worse.is_empty(), "\n{}", worse.join("\n"));
    }

    #[test]
    fn a_vocoder_is_clearly_worse_on_noise_on_close_hits_and_on_crackle() {
        let mut options = Options::default();
        options.method = dilato_core::Method::PvIpl;
        for scene in SCENES.iter().filter(|scene| ["draught", "gunshot", "roll", "frying"].contains(&scene.name)) {
            let row = Row::new(scene, 0, &options).unwrap();
            assert!(!row.holds() && row.scores.iter().chain(&row.baseline).all(|score| score.is_finite()), "{row}");
        }
    }
}
