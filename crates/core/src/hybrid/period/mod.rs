//! The period of a sound that has one, pulse by pulse. All channels share it, as do the tones and the noise.
//!
//! `likeness` says how well each moment repeats after each lag, and `path` picks the lags that go on from one another.
//! A lag is only a proposal: each stage that uses it sees for itself how far its part of the sound repeats.

mod likeness;
mod path;
#[cfg(test)]
mod tests;

use std::ops::Range;

use super::reach::InputReach;
use crate::dsp::{Frames, Rate, Signal, widen};

const HOP: usize = 128;
/// 19 and 1,100 a second. Slower pulses have no pitch, and a higher note is followed by several periods at a time.
const LONGEST: usize = 2304;
const SHORTEST: usize = 40;
/// One period is at most so many times as long as the next: if it is short, and if it is as long as a creak's.
const MAX_STEPS: [f32; 2] = [1.1, 1.3];
const CREAK: usize = 600;
/// The path is chosen with this many rows on either side.
const CONTEXT_ROWS: i64 = 48;

fn hop(rate: Rate) -> i64 {
    rate.scaled(HOP) as i64
}

pub fn longest(rate: Rate) -> i64 {
    rate.scaled(LONGEST) as i64
}

/// How far past a range `Periods::find` reads.
pub fn reach(rate: Rate) -> InputReach {
    InputReach(CONTEXT_ROWS * hop(rate)) + likeness::reach(rate)
}

/// Whether two periods can follow each other in one sound.
pub fn are_alike(rate: Rate, one: f32, other: f32) -> bool {
    let (shorter, [least, most]) = (one.min(other), MAX_STEPS);
    one.max(other) < shorter * (least + (most - least) * (shorter / rate.scaled(CREAK) as f32).min(1.0))
}

/// For each row: the lag after which that moment comes again, and the period that is centred on it. Both are in
/// samples, and zero where there is none.
pub struct Periods {
    rate: Rate,
    hop: i64,
    table: Frames,
}

impl Periods {
    pub fn empty(rate: Rate, start: i64) -> Self {
        let first = start / hop(rate);
        Self { rate, hop: hop(rate), table: Frames::new(first, 2, Vec::new()).part_of(first..i64::MAX) }
    }

    /// Those of `range` and of the context on either side, in which they are less sure.
    pub fn find(rate: Rate, input: &Signal, range: Range<i64>) -> Self {
        let hop = hop(rate);
        let rows = widen(&(range.start / hop..range.end / hop), CONTEXT_ROWS);
        let lags = path::best(&likeness::candidates(rate, input, rows.clone()), hop);
        let table = Frames::new(
            rows.start,
            2,
            lags.iter().zip(centred(rate, &lags)).flat_map(|(&lag, period)| [lag, period]).collect(),
        );
        Self { rate, hop, table }
    }

    /// The same rows, with no period in any.
    pub fn cleared(self) -> Self {
        Self { table: self.table.map(|_| 0.0), ..self }
    }

    fn read(&self, column: usize, position: f64) -> Option<f32> {
        let place = position / self.hop as f64;
        let row = place.floor();
        let [before, after] = [0, 1].map(|later| self.table.row(row as i64 + later)[column]);
        Some(between(self.rate, before, after, (place - row) as f32)).filter(|&length| length > 0.0)
    }

    /// The length of the period that is centred on a position.
    pub fn around(&self, position: i64) -> Option<f32> {
        self.read(1, position as f64)
    }

    /// Where the moment at `position` comes again, if that is about `period` later.
    pub fn next(&self, position: f64, period: f32) -> Option<f64> {
        self.read(0, position).filter(|&lag| are_alike(self.rate, lag, period)).map(|lag| position + f64::from(lag))
    }

    /// Where it came last.
    pub fn last(&self, position: f64, period: f32) -> Option<f64> {
        let closer = |guess: f64| Some(guess + position - self.next(guess, period)?);
        closer(closer(position - f64::from(period))?)
    }

    /// Where near the first of `wanted` to read a frame that is laid at the second, so that its pulses go on from those
    /// of the `last`, which was read and laid likewise.
    pub fn in_step(&self, last: [i64; 2], wanted: [i64; 2], period: f32) -> i64 {
        /// The reading may fall behind by this share of a period. With only half, it would hop to and fro.
        const MAX_LATENESS: f64 = 0.65;
        // The two frames cross over half way between them, so that is where they must be in step.
        let half_way = (wanted[1] - last[1]) as f64 / 2.0;
        let (goal, length) = (wanted[0] as f64 - half_way, f64::from(period));
        let mut joint = last[0] as f64 + half_way;
        while joint > goal + length / 2.0 {
            joint = self.last(joint, period).unwrap_or(joint - length);
        }
        while joint < goal - MAX_LATENESS * length {
            joint = self.next(joint, period).unwrap_or(joint + length);
        }
        (joint + half_way).round() as i64
    }

    /// Takes those of `found` up to a position.
    pub fn extend(&mut self, found: &Self, until: i64) {
        self.table.extend(&found.table, until / self.hop);
    }

    /// Says that the last row stands for all that follows.
    pub fn close(&mut self) {
        self.table.close();
    }

    /// Keeps what a walk back from `position` by a few periods needs.
    pub fn discard_before(&mut self, position: i64) {
        self.table.discard_before((position - 4 * longest(self.rate)).div_euclid(self.hop));
    }
}

/// Lengths that are not alike belong to different sounds, so the nearer one counts.
fn between(rate: Rate, before: f32, after: f32, share: f32) -> f32 {
    before + (after - before) * if are_alike(rate, before, after) { share } else { share.round() }
}

/// A lag belongs to the middle of the time that it spans. The first and the last of a run stand for all of theirs.
fn centred(rate: Rate, lags: &[f32]) -> Vec<f32> {
    let hop = hop(rate) as f32;
    let mut periods = vec![0.0; lags.len()];
    let mut first = 0;
    for run in lags.chunk_by(|&one, &next| are_alike(rate, one, next)) {
        let last = run.len() - 1;
        let lag_at = |place: f32| {
            let row = (place.max(0.0) as usize).min(last);
            between(rate, run[row], run[last.min(row + 1)], (place - row as f32).clamp(0.0, 1.0))
        };
        let rows = if run[0] > 0.0 { run.len() + (run[last] / hop) as usize } else { 0 };
        for (row, period) in periods[first..].iter_mut().take(rows).enumerate() {
            *period = (0..3).fold(lag_at(row as f32), |period, _| lag_at(row as f32 - period / hop / 2.0));
        }
        first += run.len();
    }
    periods
}
