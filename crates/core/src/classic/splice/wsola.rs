//! WSOLA (Verhelst and Roelands 1993), and plain OLA, which is WSOLA with no tolerance.

use super::{Planner, Splice};
use crate::classic::sync::{Correlation, Overlap, Synchronise};
use crate::dsp::Signal;
use crate::render::{Input, Job, Needs};
use crate::time_map::{OutputTime, Timing};

const BIAS: f64 = 0.65;

/// The place within `tolerance` of `ideal` whose `length` samples are most like those at `natural`.
pub fn most_similar(
    search: &mut Correlation,
    input: &Signal,
    natural: i64,
    ideal: i64,
    tolerance: i64,
    length: i64,
) -> i64 {
    // The natural continuation is its own best match.
    if (natural - ideal).abs() <= tolerance {
        return natural;
    }
    if tolerance == 0 {
        return ideal;
    }
    let tail = input.slice(ideal - tolerance..ideal + tolerance + length);
    let head = input.slice(natural..natural + length);
    ideal - tolerance + search.offset(&Overlap { tail: &tail, head: &head, last_offset: 2 * tolerance as usize }) as i64
}

/// Hann windows of two hops.
pub struct Wsola {
    timing: Timing,
    hop: i64,
    tolerance: i64,
    search: Correlation,
    /// Where the next window starts in the output, and the input that is playing there.
    position: i64,
    natural: Option<i64>,
}

impl Wsola {
    pub fn new(job: &Job, hop: i64, tolerance: i64) -> Self {
        let timing = job.timing.clone();
        let search = Correlation::normalised();
        Self { timing, hop, tolerance, search, position: job.output_start - hop, natural: None }
    }

    /// The middle of the search: near the start of the window whose centre is on the map.
    fn ideal(&self) -> i64 {
        let centre = OutputTime::at(self.position + self.hop);
        // The search favours the natural continuation, which would put the output early on average.
        let bias = BIAS * self.tolerance as f64 * (1.0 - self.timing.factor_at(centre).recip()).max(-1.0);
        (self.timing.input_at(centre).0 - bias).round() as i64 - self.hop
    }
}

impl Planner for Wsola {
    fn needs(&self) -> Needs {
        Needs { output_ahead: self.hop, input_ahead: 2 * (self.tolerance + self.hop), batch: None }
    }

    fn settled(&self) -> i64 {
        self.position
    }

    fn input_needed_from(&self) -> i64 {
        (self.ideal() - 3 * self.tolerance).min(self.natural.unwrap_or(i64::MAX))
    }

    fn plan(&mut self, input: &Input, _: &Signal) -> Splice {
        let ideal = self.ideal();
        let length = 2 * self.hop;
        let output = self.position;
        let start =
            most_similar(&mut self.search, input.signal, self.natural.unwrap_or(ideal), ideal, self.tolerance, length);
        (self.position, self.natural) = (output + self.hop, Some(start + self.hop));
        Splice { input: start, output, overlap: self.hop, length }
    }
}
