//! Two-stage decomposition into sines, transients and noise (Fierro et al. 2023, section 2).

mod mask;
mod sine_mask;

use std::ops::Range;

pub use mask::Extractor;
pub use sine_mask::SineMask;

use crate::dsp::{Rate, Signal, round_up};

/// Enough for every core to have a chunk.
pub const ROUND: usize = 196_608;
const SINES_CHUNK: usize = 49_152;
const TRANSIENTS_CHUNK: usize = 24_576;

/// At large factors little input is wanted at a time, and one chunk would leave the other cores idle.
const AT_ONCE: i64 = 2;

/// The parts of a stream, which trail its input. The noise is the residual less the transients.
pub struct Decomposition {
    pub sines: Signal,
    /// The input less the sines.
    pub residual: Signal,
    pub transients: Signal,
    stages: [Extractor; 2],
    chunks: [i64; 2],
}

impl Decomposition {
    /// Parts from position `start` on, of an input that is silent before it.
    pub fn new(rate: Rate, channels: usize, start: i64) -> Self {
        let stages = [Extractor::sines(rate), Extractor::transients(rate)];
        // The first stage spreads sound to before `start`, and the second needs to see that.
        let early = Signal::empty(channels, start - stages[1].reach());
        Self {
            sines: early.clone(),
            residual: early,
            transients: Signal::empty(channels, start),
            stages,
            chunks: [SINES_CHUNK, TRANSIENTS_CHUNK].map(|chunk| rate.scaled(chunk) as i64),
        }
    }

    /// How far past a position the input must run for all parts to reach it.
    pub fn lookahead(&self) -> i64 {
        self.stages[0].reach() + self.stages[1].reach() + AT_ONCE * (self.chunks[0] + self.chunks[1])
    }

    /// Extends all parts to `until` at least. The input must be complete for `lookahead` beyond.
    pub fn advance(&mut self, input: &Signal, until: i64) {
        let whole = |from: i64, to: i64, chunk: i64| from + round_up((to - from).max(0), AT_ONCE * chunk);
        let until = whole(self.transients.end(), until, self.chunks[1]);
        let sines_until = whole(self.sines.end(), until + self.stages[1].reach(), self.chunks[0]);
        self.sines.grow(sines_until, self.chunks[0], |range| self.stages[0].extract(input, range));
        let mut residual = input.slice(self.residual.end()..self.sines.end());
        residual.add_scaled(&self.sines, -1.0);
        self.residual.append(&residual);
        self.transients.grow(until, self.chunks[1], |range| self.stages[1].extract(&self.residual, range));
    }

    /// The earliest input position that `advance` will still read.
    pub fn input_needed_from(&self) -> i64 {
        self.sines.end() - self.stages[0].reach()
    }

    pub fn noise(&self, range: Range<i64>) -> Signal {
        let mut noise = self.residual.slice(range);
        noise.add_scaled(&self.transients, -1.0);
        noise
    }

    /// The sines, the transients and the noise of the next range.
    pub fn split(&mut self, input: &Signal, range: Range<i64>) -> [Signal; 3] {
        self.advance(input, range.end);
        let parts = [self.sines.slice(range.clone()), self.transients.slice(range.clone()), self.noise(range.clone())];
        self.discard_before(range.end);
        parts
    }

    pub fn discard_before(&mut self, position: i64) {
        self.sines.discard_before(position);
        self.residual.discard_before(position.min(self.transients.end() - self.stages[1].reach()));
        self.transients.discard_before(position);
    }
}
