//! Equation 16 of Dorran and Lawlor (2003): how many more iterations SAOLA takes than VSOLA.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::Result;
use dilato::{Method, Synchroniser};
use dilato_core::classic::rule;
use dilato_core::classic::splice::sola::Sola;
use dilato_core::classic::splice::{Planner, Splice};
use dilato_core::classic::sync::build as synchroniser;
use dilato_core::dsp::Signal;
use dilato_core::render::{Input, Needs};

use crate::{RATE, splice};

struct Counted(Sola, Arc<AtomicU64>);

impl Planner for Counted {
    fn needs(&self) -> Needs {
        self.0.needs()
    }

    fn settled(&self) -> i64 {
        self.0.settled()
    }

    fn input_needed_from(&self) -> i64 {
        self.0.input_needed_from()
    }

    fn plan(&mut self, input: &Input, output: &Signal) -> Splice {
        self.1.fetch_add(1, Ordering::Relaxed);
        self.0.plan(input, output)
    }
}

fn iterations(speech: &[Signal], method: Method, factor: f64) -> Result<f64> {
    let (count, rule) = (Arc::new(AtomicU64::new(0)), rule(method).expect("of the SOLA family"));
    for sound in speech {
        splice(sound, factor, |job| {
            Counted(Sola::new(job, rule, synchroniser(Synchroniser::Normalised, RATE)), count.clone())
        })?;
    }
    Ok(count.load(Ordering::Relaxed) as f64)
}

pub fn report(speech: &[Signal]) -> Result<()> {
    println!("\n| Factor | SAOLA's iterations over VSOLA's | Equation 16 |\n| --- | --- | --- |");
    for factor in [0.5, 0.75, 1.0, 1.25, 1.5, 2.0, 3.0, 8.0] {
        let ratio = iterations(speech, Method::Saola, factor)? / iterations(speech, Method::Vsola, factor)?;
        // With frames of 30 ms, a search of 15 ms, and 25 ms of steady speech.
        println!("| {factor} | {ratio:.2} | {:.2} |", 2.0 * (25.0 - 15.0) / 30.0 * factor / (1.0 - factor).abs());
    }
    Ok(())
}
