//! Tables 1 and 2 of Dorran, Lawlor and Coyle (2006): the cost and the quality of each way to synchronise.

use std::sync::mpsc::{Sender, channel};
use std::time::Instant;

use anyhow::Result;
use dilato::Synchroniser::{self, *};
use dilato_core::classic::splice::sola::{Rule, Sola};
use dilato_core::classic::sync::{Overlap, Synchronise, build as synchroniser};
use dilato_core::dsp::Signal;

use crate::{RATE, splice};

/// Each procedure, its total in the paper's Table 2, and its count of operations in Table 1.
const PROCEDURES: [(Option<Synchroniser>, f64, f64); 10] = [
    (Some(Msd), 2.55, 358.75),
    (Some(Amdf), 2.50, 239.50),
    (Some(Normalised), 2.35, 111.01),
    (Some(Unbiased), 1.93, 91.63),
    (Some(Simplified), 1.76, 94.11),
    (Some(MemTsm), 1.58, 21.67),
    (Some(EmTsm), 0.98, 43.58),
    (Some(Peak), -1.12, 1.0),
    (Some(GlsTsm), -2.22, 4.04),
    (None, -10.33, f64::NAN),
];

/// Sends equations 36 to 39 for each overlap that is chosen, signed so that more is better, and the time taken.
struct Observed {
    /// Without one, offsets are random.
    inner: Option<Box<dyn Synchronise>>,
    random: fastrand::Rng,
    notes: Sender<[f64; 5]>,
}

impl Synchronise for Observed {
    fn offset(&mut self, overlap: &Overlap) -> usize {
        let start = Instant::now();
        let offset = self
            .inner
            .as_mut()
            .map_or_else(|| self.random.usize(..=overlap.last_offset), |inner| inner.offset(overlap));
        let seconds = start.elapsed().as_secs_f64();
        let (tail, head) = overlap.at(offset).next().expect("one channel");
        let mean = |term: fn(f64, f64) -> f64| {
            tail.iter().zip(head).map(|(&y, &x)| term(y.into(), x.into())).sum::<f64>() / tail.len() as f64
        };
        let (cross, scale) = (mean(|y, x| y * x), (mean(|y, _| y * y) * mean(|_, x| x * x)).sqrt() + f64::MIN_POSITIVE);
        let note = [cross / scale, cross, -mean(|y, x| (y - x).abs()), -mean(|y, x| (y - x).powi(2)), seconds];
        self.notes.send(note).expect("the receiver outlives the stretch");
        offset
    }
}

pub fn report(speech: &[Signal]) -> Result<()> {
    let mut means = Vec::new();
    for (kind, ..) in PROCEDURES {
        let (notes, received) = channel();
        for (seed, sound) in (0..).zip(speech) {
            let inner = kind.map(|kind| synchroniser(kind, RATE));
            let observed = Box::new(Observed { inner, random: fastrand::Rng::with_seed(seed), notes: notes.clone() });
            // This rule has the paper's sizes: a search of 10 ms, an overlap of 20 ms, and 25 ms of steady speech.
            splice(sound, 2.0, |job| Sola::new(job, Rule::Paola, observed))?;
        }
        let all: Vec<[f64; 5]> = received.try_iter().collect();
        means.push([0, 1, 2, 3, 4].map(|k| all.iter().map(|note| note[k]).sum::<f64>() / all.len() as f64));
    }
    // Equation 41.
    let standard = |row: &[f64; 5], k: usize| {
        let mean = means.iter().map(|row| row[k]).sum::<f64>() / means.len() as f64;
        (row[k] - mean)
            / (means.iter().map(|row| (row[k] - mean).powi(2)).sum::<f64>() / (means.len() - 1) as f64).sqrt()
    };
    let peak_cost = means[PROCEDURES.iter().position(|procedure| procedure.0 == Some(Peak)).expect("it is listed")][4];
    println!(
        "\n| Procedure | Measure 1 | 2 | 3 | 4 | Total | Paper's total | µs a search | Cost | Paper's cost |\n{}|",
        "| --- ".repeat(10)
    );
    for ((kind, total, cost), row) in PROCEDURES.iter().zip(&means) {
        let (name, scores) =
            (kind.map_or("Random".into(), |kind| format!("{kind:?}")), [0, 1, 2, 3].map(|k| standard(row, k)));
        let costs =
            kind.map_or("- | - | -".into(), |_| format!("{:.1} | {:.1} | {cost:.1}", row[4] * 1e6, row[4] / peak_cost));
        println!(
            "| {name} | {} | {:.2} | {total:.2} | {costs} |",
            scores.map(|score| format!("{score:.2}")).join(" | "),
            scores.iter().sum::<f64>()
        );
    }
    Ok(())
}
