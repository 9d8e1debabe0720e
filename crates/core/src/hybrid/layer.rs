//! The hybrid method as a layer: it keeps the analysis ahead of the synthesis.

use std::ops::Range;

use super::sketch::Sketch;
use super::synthesis::Synthesis;
use super::{Analysis, Reach, Settings};
use crate::dsp::{Rate, Signal};
use crate::error::ProcessError;
use crate::render::{Bend, Input, Job, Layer, Needs, PIECE, Patience, Workload};
use crate::time_map::OutputTime;

/// Over all channels. Many channels keep the threads busy by themselves.
const PREPARED_SAMPLES: usize = 32_768;
/// A timing that has not changed for this long is likely to stay, so the synthesis takes its whole margins again.
const REST: usize = 8192;

/// Stretches channels that share their hits, phase offsets and noise wherever they are related.
pub struct Hybrid {
    rate: Rate,
    settings: Settings,
    workload: Workload,
    analysis: Analysis,
    sketch: Option<Sketch>,
    synthesis: Synthesis,
    /// The earliest input that the synthesis will still read.
    heard_from: i64,
    /// Until it has, its margins before the start are still to be filled.
    has_been_read: bool,
}

impl Hybrid {
    pub fn new(job: &Job, settings: &Settings, workload: Workload) -> Self {
        let Job { rate, channels, ref timing, .. } = *job;
        let first_heard = timing.input_at(OutputTime::at(job.output_start)).frame();
        let start = job.input_start.max(Analysis::start_for(rate, first_heard));
        let (analysis, synthesis) =
            (Analysis::new(rate, channels, start, timing, settings), Synthesis::new(job, settings));
        Self {
            rate,
            settings: settings.clone(),
            workload,
            heard_from: analysis.input_needed_from(),
            has_been_read: false,
            analysis,
            sketch: None,
            synthesis: if workload == Workload::Rounds { synthesis.planning_ahead(timing) } else { synthesis },
        }
    }

    fn moment(&self, position: i64) -> i64 {
        self.analysis.timing().input_at(OutputTime::at(position)).frame()
    }

    /// How far the parts must be complete for the output up to `until`.
    fn parts_needed_for(&self, until: i64) -> i64 {
        let Reach { output, input } = self.synthesis.reach();
        self.moment(until + output) + input
    }

    /// How far the parts can be completed from this input.
    fn parts_allowed_by(&self, input: &Input) -> i64 {
        input.known_until() - self.analysis.lookahead(0)
    }

    /// The longest step by which each stage of the analysis runs ahead of need, and the least output that is made at once.
    fn lead_and_piece(&self) -> (i64, i64) {
        match self.workload {
            Workload::Rounds => ((self.rate.scaled(PREPARED_SAMPLES) / self.analysis.maps.len()) as i64, 0),
            Workload::Blocks => (0, self.rate.scaled(PIECE) as i64),
        }
    }

    /// The analysis of later rounds runs beside this one's synthesis.
    fn round(&mut self, input: &Input, range: Range<i64>) -> Result<Signal, ProcessError> {
        let needed = self.parts_needed_for(range.end);
        // The next round is likely to take as much input as this one.
        let lead = (self.moment(range.end) - self.moment(range.start)).min(self.lead_and_piece().0);
        let Self { analysis, synthesis, .. } = self;
        analysis.advance(input, needed);
        analysis.prepare_during(input, needed, lead, |parts| {
            synthesis.catch_up(parts, &range)?;
            let mut output = Signal::empty(synthesis.width(), range.start);
            output.grow_exactly(range.end, synthesis.piece, |range| synthesis.finish(parts, range));
            Ok(output)
        })
    }

    /// The same samples as a round's, wherever the analysis is there in time and the timing rests.
    fn block(&mut self, input: &Input, range: Range<i64>, patience: Patience) -> Result<Signal, ProcessError> {
        if self.sketch.is_none() && self.synthesis.is_complete(range.end) {
            return Ok(self.synthesis.finish(self.analysis.parts(input.signal), range));
        }
        let piece = range.start..range.end + self.lead_and_piece().1;
        let needed = self.parts_needed_for(piece.end);
        if patience == Patience::Waits && needed <= self.parts_allowed_by(input) {
            self.analysis.advance(input, needed);
        }
        let heard = self.moment(range.start)..self.moment(range.end);
        self.sketch.take_if(|sketch| self.analysis.done() >= needed || !sketch.serves(input, &heard));
        if self.sketch.is_none() && self.analysis.done() < needed {
            let heard = heard.start..self.moment(piece.end);
            self.sketch = Some(Sketch::new(self.rate, input, heard, self.analysis.timing(), &self.settings));
        }
        self.sketch.iter_mut().for_each(|sketch| sketch.hear(input));
        let parts = self.sketch.as_ref().map_or(self.analysis.parts(input.signal), Sketch::parts);
        if self.sketch.is_none() && range.start - self.rate.scaled(REST) as i64 >= self.synthesis.bend() {
            self.synthesis.complete(parts, piece)?;
        } else {
            self.synthesis.hurry(parts, range.clone())?;
        }
        Ok(self.synthesis.finish(parts, range))
    }

    /// An analysis that has been left behind starts again from the present.
    fn keep_up_with(&mut self, moment: i64) {
        let start = Analysis::start_for(self.rate, moment);
        let grace = if self.analysis.has_begun() { self.analysis.lookahead(0).0 } else { self.lead_and_piece().1 };
        if self.analysis.done() < start - grace {
            let (channels, timing) = (self.analysis.maps.len(), self.analysis.timing());
            self.analysis = Analysis::new(self.rate, channels, start, timing, &self.settings);
        }
    }
}

impl Layer for Hybrid {
    fn needs(&self) -> Needs {
        let (Reach { output, input }, (lead, piece)) = (self.synthesis.reach(), self.lead_and_piece());
        let input_ahead = (input + self.analysis.lookahead(lead)).0;
        Needs { output_ahead: piece + output, input_ahead, batch: self.synthesis.batch() }
    }

    fn input_needed_from(&self) -> i64 {
        self.analysis.input_needed_from().min(self.heard_from)
    }

    fn read(&mut self, input: &Input, range: Range<i64>, patience: Patience) -> Result<Signal, ProcessError> {
        self.has_been_read = true;
        match self.workload {
            Workload::Rounds => self.round(input, range),
            Workload::Blocks => self.block(input, range, patience),
        }
    }

    fn prepare(&mut self, input: &Input, until: i64) -> bool {
        let needed = self.parts_needed_for(until + self.lead_and_piece().1);
        self.analysis.step(input, needed.min(self.parts_allowed_by(input)))
    }

    fn bend(&mut self, bend: &Bend) {
        if bend.timing != self.analysis.timing() {
            self.analysis.retime(bend.timing);
            self.sketch.iter_mut().for_each(|sketch| sketch.analysis.retime(bend.timing));
            let analysis = self.sketch.as_ref().map_or(&self.analysis, |sketch| &sketch.analysis);
            self.synthesis.retime(&analysis.maps, bend.position);
        }
        if bend.stems {
            self.synthesis.keep_parts_apart();
        }
    }

    fn discard_before(&mut self, position: i64) {
        if self.has_been_read {
            let Reach { output, input } = self.synthesis.reach_behind();
            self.heard_from = self.moment(position - output) - input;
            self.synthesis.discard_before(position);
            self.analysis.discard_before(self.heard_from);
            self.keep_up_with(self.moment(position));
        }
    }
}

#[cfg(all(test, debug_assertions))]
mod tests {
    use super::*;
    use crate::hybrid::{NoiseSettings, test_sounds};
    use crate::options::Routing;

    #[test]
    #[should_panic(expected = "is kept")]
    fn input_that_ends_short_of_the_look_ahead_fails() {
        let (rate, timing) = (test_sounds::RATE, crate::Timing::unchanged());
        let job = Job { rate, channels: 1, timing, seed: 0, input_start: 0, output_start: 0 };
        let settings = Settings {
            routing: Routing::Adaptive,
            noise: NoiseSettings::White,
            hold_onsets: true,
            envelope: true,
            stems: false,
            is_reversed: false,
        };
        let signal = test_sounds::sound(test_sounds::hiss(1)).part_of(0..i64::MAX);
        let (input, range) = (Input { signal: &signal, end: None }, 0..signal.end() - 20_000);
        let _ = Hybrid::new(&job, &settings, Workload::Rounds).read(&input, range, Patience::Waits);
    }
}
