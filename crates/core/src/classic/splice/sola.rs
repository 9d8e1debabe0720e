//! The SOLA family, in the truncated form of Dorran, Lawlor and Coyle (2006), section 3.1.

use super::{Planner, Splice};
use crate::classic::sync::{Overlap, Synchronise};
use crate::dsp::{Rate, Signal};
use crate::render::{Input, Job, Needs};
use crate::time_map::{OutputTime, Timing};

/// Equation 12 of Dorran and Lawlor (2003) has no finite step at a factor of 1.
const MAX_STEP_MS: f64 = 250.0;
/// The longest pitch period, and the time for which speech is steady (2006, section 3.1).
const PERIOD_MS: f64 = 10.0;
const STEADY_MS: f64 = 25.0;
/// No rule's overlap is longer.
const MAX_OVERLAP_MS: f64 = 40.0;

/// How the sizes follow from the factor (Dorran and Lawlor 2003, sections 2 and 4).
#[derive(Clone, Copy)]
pub enum Rule {
    Sola { frame_ms: f64 },
    Saola { frame_ms: f64 },
    Paola,
    Vsola { search_ms: f64 },
}

/// In samples. The offset goes from 0 to `search`, and the overlap is `overlap` less the offset.
struct Sizes {
    step: i64,
    search: i64,
    overlap: i64,
}

impl Rule {
    fn sizes(self, rate: Rate, factor: f64) -> Sizes {
        let variable_step = |spare: f64| (spare / (factor.recip() - 1.0).abs()).min(MAX_STEP_MS);
        let [step, search, overlap] = match self {
            // An analysis step of a third of a frame. Past a factor of 3 frames would not meet, so it shrinks.
            // Under a quarter, so many would overlap that they would cancel, so it grows.
            Self::Sola { frame_ms: frame } => {
                let step = (factor.max(0.25) * frame / 3.0).min(frame);
                let overlap = frame - step + step.min(frame / 2.0);
                [step, overlap - frame / 6.0, overlap]
            }
            Self::Saola { frame_ms: frame } => [frame / 2.0, frame / 2.0, frame],
            Self::Paola => [variable_step(STEADY_MS - PERIOD_MS), PERIOD_MS, 2.0 * PERIOD_MS],
            // The paper lets the overlap shrink to one sample, which correlates perfectly with anything.
            Self::Vsola { search_ms: search } => [variable_step(2.0 * search / 3.0), search, 1.5 * search],
        }
        .map(|milliseconds| rate.samples(milliseconds).max(1));
        Sizes { step, search, overlap }
    }
}

pub struct Sola {
    rate: Rate,
    timing: Timing,
    rule: Rule,
    synchroniser: Box<dyn Synchronise>,
    /// Where the next frame starts at an offset of zero.
    position: i64,
    /// The last frame's output position less its input position.
    shift: Option<i64>,
}

impl Sola {
    pub fn new(job: &Job, rule: Rule, synchroniser: Box<dyn Synchronise>) -> Self {
        let rate = job.rate;
        let timing = job.timing.clone();
        Self { rate, timing, rule, synchroniser, position: job.output_start, shift: None }
    }

    fn longest_frame(&self) -> i64 {
        self.rate.samples(MAX_STEP_MS + 2.0 * MAX_OVERLAP_MS)
    }
}

impl Planner for Sola {
    fn needs(&self) -> Needs {
        Needs { output_ahead: self.longest_frame(), input_ahead: self.longest_frame(), batch: None }
    }

    fn settled(&self) -> i64 {
        self.position
    }

    fn input_needed_from(&self) -> i64 {
        self.timing.input_at(OutputTime::at(self.position)).frame() - self.longest_frame()
    }

    fn plan(&mut self, input: &Input, output: &Signal) -> Splice {
        let position = self.position;
        let Sizes { step, search, overlap } =
            self.rule.sizes(self.rate, self.timing.factor_at(OutputTime::at(position)));
        // At the middle offset, the middle of what the frame adds is on the map, so there is no delay.
        let middle = (overlap + search / 2 + step) / 2;
        let start = self.timing.input_at(OutputTime::at(position + middle)).frame() - middle + search / 2;
        let offset = match self.shift.map(|shift| start + shift - position) {
            None => search / 2,
            // Equations 17 and 18: the frame can go on where the last one left off, with no search.
            Some(predicted) if (0..=search).contains(&predicted) => predicted,
            Some(_) => {
                let (tail, head) =
                    (output.slice(position..position + overlap), input.signal.slice(start..start + overlap));
                self.synchroniser.offset(&Overlap { tail: &tail, head: &head, last_offset: search as usize }) as i64
            }
        };
        let first = self.shift.replace(position + offset - start).is_none();
        self.position += step;
        // The next frame's overlap may be longer than this one's, if the factor changes.
        let length = step + self.rate.samples(MAX_OVERLAP_MS);
        match first {
            true => Splice { input: start - offset, output: position, overlap: 0, length },
            false => {
                Splice { input: start, output: position + offset, overlap: overlap - offset, length: length - offset }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_steps_are_those_of_equations_4_and_12() {
        let step = |rule: Rule, factor: f64| rule.sizes(Rate(10_000), factor).step;
        assert_eq!([0.5, 2.0, 8.0].map(|factor| step(Rule::Saola { frame_ms: 30.0 }, factor)), [150; 3]);
        let vsola = [0.5, 1.0, 2.0, f64::INFINITY].map(|factor| step(Rule::Vsola { search_ms: 15.0 }, factor));
        assert_eq!(vsola, [100, 2500, 200, 100]);
    }
}
