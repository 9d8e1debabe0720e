//! The input side: the three parts as the branches want them, and the time map with its holds.

use super::onsets::{Detector, Evidence};
use super::{refit, transients};
use crate::dsp::{Rate, Signal, in_chunks};
use crate::stn::Decomposition;
use crate::stream::Input;
use crate::time_map::{TimeMap, Timing};

const CHUNK: usize = 16_384;

/// `sines`, `events` and `noise` sum to the input.
pub struct Analysis {
    pub map: TimeMap,
    pub sines: Signal,
    /// The transient part around each onset, and nothing else.
    pub events: Signal,
    pub noise: Signal,
    /// The input less its events: what the sines and the noise should add up to.
    pub body: Signal,
    rate: Rate,
    hold_onsets: bool,
    parts: Decomposition,
    residual: Signal,
    detector: Detector,
    /// Onsets are known up to here.
    searched: i64,
}

impl Analysis {
    pub fn new(rate: Rate, channels: usize, start: i64, timing: Timing, hold_onsets: bool) -> Self {
        let empty = Signal::empty(channels, start);
        Self {
            map: TimeMap::new(timing),
            sines: empty.clone(),
            events: empty.clone(),
            noise: empty.clone(),
            body: empty.clone(),
            rate,
            hold_onsets,
            parts: Decomposition::new(rate, channels, start),
            residual: empty,
            detector: Detector::new(rate),
            searched: 0,
        }
    }

    fn chunk(&self) -> i64 {
        self.rate.scaled(CHUNK) as i64
    }

    /// How far past a position the input must run for `advance` to reach it.
    pub fn lookahead(&self) -> i64 {
        2 * self.chunk() + self.detector.reach() + refit::reach(self.rate) + self.parts.lookahead()
    }

    pub fn advance(&mut self, input: &Input, until: i64) {
        let (rate, chunk, signal) = (self.rate, self.chunk(), input.signal);
        // An onset's room starts well within a quarter of a chunk before it.
        let searched = crate::dsp::round_up(until + chunk / 4, chunk).max(self.searched);
        let fitted = searched + self.detector.reach();
        self.parts.advance(signal, fitted + refit::reach(rate));
        self.sines.grow_exactly(fitted, chunk, |range| refit::refit(rate, signal, &self.parts.sines, range));
        let mut residual = signal.slice(self.residual.end()..self.sines.end());
        residual.add_scaled(&self.sines, -1.0);
        self.residual.append(&residual);

        // A frozen moment has no time for anything to happen in.
        if self.map.timing().frozen_at().is_none() {
            let (residual, transients) = (&self.residual, &self.parts.transients);
            let evidence = Evidence { input: signal, residual, transients, end: input.end.unwrap_or(i64::MAX) };
            let found = in_chunks(self.searched, searched, chunk, |range| self.detector.find(&evidence, range));
            found.into_iter().flatten().for_each(|onset| self.map.add(onset, self.hold_onsets));
        }
        self.searched = searched;

        let range = self.events.end()..until.max(self.events.end());
        let events = transients::cut_out(rate, &self.parts.transients, &self.map, range.clone());
        for (own, source) in [(&mut self.noise, &self.residual), (&mut self.body, signal)] {
            let mut piece = source.slice(range.clone());
            piece.add_scaled(&events, -1.0);
            own.append(&piece);
        }
        self.events.append(&events);
    }

    /// Forgets what lies before `position`, and returns the earliest input that is still needed.
    pub fn discard_before(&mut self, position: i64) -> i64 {
        let position = position.min(self.events.end() - self.detector.reach());
        for signal in [&mut self.sines, &mut self.events, &mut self.noise, &mut self.body, &mut self.residual] {
            signal.discard_before(position);
        }
        self.parts.discard_before(position);
        self.map.discard_before(position);
        position.min(self.parts.input_needed_from())
    }
}
