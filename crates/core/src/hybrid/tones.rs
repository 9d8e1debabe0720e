//! Takes the tones out of each channel. This is most of the analysis, so it can run ahead of the rest.

use std::collections::VecDeque;
use std::ops::Range;

use rayon::prelude::*;

use super::Parts;
use super::balance::{self, Balance, Found};
use super::partials::{self, Finder, Landmarks};
use super::schedule::Stride;
use crate::dsp::{Rate, in_chunks, widen};
use crate::options::Routing;

/// A multiple of the partials' hop.
const CHUNK: usize = 32_768;

pub struct Tones {
    rate: Rate,
    finders: Vec<Finder>,
    /// For each channel, the chunks up to `end` that have not been taken.
    chunks: Vec<VecDeque<Balance>>,
    end: i64,
    /// Nothing from here on is wanted.
    limit: i64,
}

impl Tones {
    /// `start` is a multiple of the partials' hop.
    pub fn new(rate: Rate, routing: Routing, channels: usize, start: i64) -> Self {
        let finders = (0..channels).map(|_| Finder::new(rate, routing, start)).collect();
        let chunks = (0..channels).map(|_| VecDeque::new()).collect();
        Self { rate, finders, chunks, end: start, limit: i64::MAX }
    }

    /// Looks for no tones after `position`, and for no noise after `limit`, a multiple of the partials' hop.
    pub fn stop_at(&mut self, position: i64, limit: i64) {
        self.finders.iter_mut().for_each(|finder| finder.stop_at(position));
        self.limit = limit;
    }

    /// It reads the input and its hits.
    pub fn stride(&self) -> Stride {
        let reach = balance::reach(self.rate) + Finder::lookahead(self.rate);
        Stride { done: self.end, chunk: self.rate.scaled(CHUNK) as i64, reach, limit: self.limit }
    }

    /// The earliest input that `advance` will still read.
    pub fn input_needed_from(&self) -> i64 {
        self.finders[0].input_needed_from().min(self.end - balance::reach(self.rate) - partials::hop(self.rate))
    }

    /// `until` is the end of a chunk.
    pub fn advance(&mut self, &Parts { input, maps, periods, .. }: &Parts, until: i64) {
        let Self { rate, end: start, limit, .. } = *self;
        let chunk = rate.scaled(CHUNK) as i64;
        let reach = balance::reach(rate);
        let end = until.min(limit);
        let each = self.finders.par_iter_mut().zip(&mut self.chunks).zip(maps).enumerate();
        each.for_each(|(channel, ((finder, chunks), map))| {
            finder.advance(input, channel, Landmarks { map, periods }, end + reach);
            let balanced = |range: Range<i64>| {
                let input = &input.excerpt(channel, widen(&range, reach));
                let found = Found { input, partials: &finder.partials, map };
                balance::balance(rate, &found, range.start..range.end.min(end))
            };
            chunks.extend(in_chunks(start, end, chunk, balanced));
            finder.partials.discard_before((end - reach).div_euclid(partials::hop(rate)) - 1);
        });
        self.end = end;
    }

    /// The next chunk of each channel.
    pub fn take(&mut self) -> Option<Vec<Balance>> {
        self.chunks.iter_mut().map(VecDeque::pop_front).collect()
    }
}
