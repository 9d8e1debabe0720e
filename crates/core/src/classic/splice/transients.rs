//! WSOLA that copies transients as they are, and makes the time up afterwards (Grofit and Lavner 2008, section II).

use super::stationarity::{Detector, Lengths};
use super::wsola::most_similar;
use super::{Planner, Splice};
use crate::classic::sync::Correlation;
use crate::dsp::Signal;
use crate::render::{Input, Job, Needs};
use crate::time_map::{InputTime, OutputTime, Timing};

/// The paper's S₁. Its S₂ is that times the factor, which is kept within these limits here.
const ANALYSIS_STEP_MS: f64 = 20.0;
const SYNTHESIS_STEP_MS: [f64; 2] = [15.0, 40.0];
/// Half of the longest pitch period.
const TOLERANCE_MS: f64 = 7.5;
/// The time constant of equation 6.
const COMPENSATION_MS: f64 = 500.0;

pub struct TransientWsola {
    timing: Timing,
    lengths: Lengths,
    compensation: i64,
    detector: Detector,
    search: Correlation,
    position: i64,
    /// The input that is playing at `position`, with and without the last search's deviation.
    natural: i64,
    nominal: f64,
    started: bool,
}

impl TransientWsola {
    /// The timing is no freeze.
    pub fn new(job: &Job) -> Self {
        let rate = job.rate;
        let factor = job.timing.least_factor();
        let hop = rate.samples((ANALYSIS_STEP_MS * factor).clamp(SYNTHESIS_STEP_MS[0], SYNTHESIS_STEP_MS[1]));
        let lengths = Lengths { hop, step: (hop as f64 / factor) as i64, tolerance: rate.samples(TOLERANCE_MS) };
        let natural = job.timing.input_at(OutputTime::at(job.output_start)).frame();
        Self {
            timing: job.timing.clone(),
            lengths,
            compensation: rate.samples(COMPENSATION_MS),
            detector: Detector::new(rate, lengths, job.input_start),
            search: Correlation::normalised(),
            position: job.output_start,
            natural,
            nominal: natural as f64,
            started: false,
        }
    }

    /// How far the input may stray from the map; beyond it, transients are stretched like the rest.
    fn max_drift(&self) -> f64 {
        self.compensation as f64 / 2.0
    }

    /// How far past the nominal position a plan looks.
    fn reach(&self) -> i64 {
        self.lengths.step + 2 * self.compensation
    }

    fn on_map(&self, ahead: i64) -> f64 {
        self.timing.input_at(OutputTime::at(self.position + ahead)).0
    }

    /// Where the next hop ends in the input: equation 6, with a horizon that closes in on the end of the
    /// sound, so that no drift is left there.
    fn next_nominal(&self, left: f64) -> f64 {
        let hop = self.lengths.hop as f64;
        let horizon = left.clamp(0.0, self.compensation as f64);
        let owed = self.timing.output_at(InputTime(self.nominal)).0 - self.position as f64;
        let room = owed + horizon * self.timing.factor_at(OutputTime(self.position as f64 + owed));
        let mapped = self.on_map(self.lengths.hop);
        let wanted = if room > hop { self.nominal + hop * horizon / room } else { mapped };
        wanted.clamp(mapped - self.max_drift(), mapped + self.max_drift())
    }
}

impl Planner for TransientWsola {
    fn needs(&self) -> Needs {
        Needs { output_ahead: self.lengths.hop, input_ahead: self.reach() + self.detector.reach(), batch: None }
    }

    fn settled(&self) -> i64 {
        self.position
    }

    fn input_needed_from(&self) -> i64 {
        (self.natural - self.reach()).min(self.detector.input_needed_from())
    }

    fn plan(&mut self, input: &Input, _: &Signal) -> Splice {
        let Lengths { hop, tolerance, .. } = self.lengths;
        let output = self.position;
        let natural = self.natural;
        let left = input.end.map_or(f64::INFINITY, |end| end as f64 - self.nominal);
        let nominal = self.next_nominal(left);
        let cell = self.detector.cell();
        let ideal = nominal.round() as i64 - hop;
        let support = natural.min(ideal - tolerance)..natural.max(ideal + tolerance) + hop;
        let affordable = left > hop as f64 && (self.nominal + cell as f64 - self.on_map(cell)).abs() < self.max_drift();
        let transient = self.detector.finds_transient(input.signal, support, natural);
        if !std::mem::replace(&mut self.started, true) || (affordable && transient) {
            (self.position, self.natural, self.nominal) = (output + cell, natural + cell, self.nominal + cell as f64);
            return Splice { input: natural, output, overlap: 0, length: cell + hop };
        }
        let start = most_similar(&mut self.search, input.signal, natural, ideal, tolerance, hop);
        (self.position, self.natural, self.nominal) = (output + hop, start + hop, nominal);
        Splice { input: start, output, overlap: hop, length: 2 * hop }
    }
}
