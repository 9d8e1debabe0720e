//! The input side: each channel's three parts, and its time map with a hold at each hit.

use std::ops::Range;

use rayon::prelude::*;

use super::balance::{self, Found};
use super::image::Images;
use super::partials::{self, Finder, Partials};
use super::{hits, sines, transients};
use crate::dsp::{Rate, Signal, in_chunks, round_up, widen};
use crate::options::Routing;
use crate::stream::Input;
use crate::time_map::{TimeMap, Timing};

const CHUNK: usize = 32_768;

/// What the output side reads of an `Analysis`.
#[derive(Clone, Copy)]
pub struct Parts<'a> {
    pub maps: &'a [TimeMap],
    pub layers: &'a [Vec<Partials>; 2],
    pub events: &'a Signal,
    pub residual: &'a Signal,
    pub noise: &'a Signal,
    pub images: &'a Images,
}

/// The `layers`, `events` and `residual` sum to the input.
pub struct Analysis {
    pub maps: Vec<TimeMap>,
    /// Each channel's partials, and then each channel's halo.
    pub layers: [Vec<Partials>; 2],
    /// The transient part around each hit, and nothing else.
    pub events: Signal,
    pub residual: Signal,
    /// What the noise branch should make: the residual, less the errors of the partials.
    pub noise: Signal,
    /// Of a stereo pair only.
    images: Images,
    rate: Rate,
    routing: Routing,
    hold_onsets: bool,
    finders: Vec<Finder>,
    /// The noise with its events still in it.
    toneless: Signal,
    /// Hits are known up to here.
    searched: i64,
}

impl Analysis {
    /// `start` is a multiple of the partials' hop.
    pub fn new(rate: Rate, channels: usize, start: i64, timing: &Timing, routing: Routing, hold_onsets: bool) -> Self {
        let empty = Signal::empty(channels, start);
        Self {
            maps: (0..channels).map(|_| TimeMap::new(timing.clone())).collect(),
            layers: [(); 2].map(|()| (0..channels).map(|_| Partials::new(start / partials::hop(rate))).collect()),
            events: empty.clone(),
            residual: empty.clone(),
            noise: empty.clone(),
            images: Images::new(rate, start),
            rate,
            routing,
            hold_onsets,
            finders: (0..channels).map(|_| Finder::new(rate, routing, start)).collect(),
            toneless: empty,
            searched: start.max(0),
        }
    }

    /// Analyses `range` of an excerpt by itself. It starts on a multiple of the partials' hop.
    pub fn of_excerpt(rate: Rate, input: &Input, range: Range<i64>, routing: Routing) -> Self {
        let mut analysis = Self::new(rate, input.signal.width(), range.start, &Timing::unchanged(), routing, false);
        analysis.finders.iter_mut().for_each(|finder| finder.stop_at(range.end));
        analysis.advance(input, range.end);
        (analysis.finders, analysis.toneless) = (Vec::new(), Signal::empty(1, 0));
        analysis
    }

    pub fn parts(&self) -> Parts<'_> {
        let Self { maps, layers, events, residual, noise, images, .. } = self;
        Parts { maps, layers, events, residual, noise, images }
    }

    fn chunk(&self) -> i64 {
        self.rate.scaled(CHUNK) as i64
    }

    /// How far past a position the input must run for `advance` to reach it.
    pub fn lookahead(&self) -> i64 {
        let tones = partials::hop(self.rate) + balance::reach(self.rate) + Finder::lookahead(self.rate);
        transients::reach(self.rate) + tones + self.chunk() + hits::reach(self.rate)
    }

    pub fn advance(&mut self, input: &Input, until: i64) {
        let (rate, signal, piece) = (self.rate, input.signal, self.chunk());
        let toneless = round_up(until + transients::reach(rate), partials::hop(rate));
        let found = toneless + balance::reach(rate);
        self.find_hits(input, found + Finder::lookahead(rate));
        let each = self.finders.par_iter_mut().zip(&self.maps).enumerate();
        each.for_each(|(channel, (finder, map))| finder.advance(signal, channel, map, found));
        self.take_out_tones(signal, toneless);

        let Self { layers, maps, events, .. } = self;
        events.grow_exactly(until, piece, |range| transients::cut_out(rate, &self.toneless, maps, range));
        self.residual.grow_exactly(until, piece, |range| {
            let mut residual = signal.slice(range.clone());
            for layer in &*layers {
                let tones =
                    layer.iter().zip(&*maps).map(|(own, map)| sines::unstretched(rate, own, map, range.clone()));
                residual.add_scaled(&Signal::beside(tones), -1.0);
            }
            residual.add_scaled(events, -1.0);
            residual
        });
        let mut noise = self.toneless.slice(self.noise.end()..events.end());
        noise.add_scaled(events, -1.0);
        self.noise.append(&noise);
        if signal.width() == 2 {
            self.images.advance(rate, signal, &self.noise);
        }
    }

    /// Extends the partials and what they leave to `until`, a multiple of their hop.
    fn take_out_tones(&mut self, input: &Signal, until: i64) {
        let (rate, hop) = (self.rate, partials::hop(self.rate));
        let balanced = |channel: usize, range: Range<i64>| {
            let input = &input.select(channel..channel + 1, widen(&range, balance::reach(rate)));
            let found = Found { input, partials: &self.finders[channel].partials, map: &self.maps[channel] };
            balance::balance(rate, self.routing, &found, range)
        };
        let pieces = in_chunks(self.toneless.end(), until, self.chunk(), |range| {
            let channels = (0..input.width()).into_par_iter();
            channels.map(|channel| balanced(channel, range.start..range.end.min(until))).collect::<Vec<_>>()
        });
        for piece in pieces {
            let mut noise = Vec::new();
            for (channel, own) in piece.into_iter().enumerate() {
                self.layers.iter_mut().zip(own.layers).for_each(|(layer, frames)| layer[channel].extend(frames));
                noise.push(own.noise);
            }
            self.toneless.append(&Signal::beside(noise));
        }
        let spent = (self.toneless.end() - balance::reach(rate)) / hop - 1;
        self.finders.iter_mut().for_each(|finder| finder.partials.discard_before(spent));
    }

    fn find_hits(&mut self, input: &Input, until: i64) {
        // A frozen moment has no time for anything to happen in.
        let (is_frozen, end) = (self.maps[0].timing().frozen_at().is_some(), input.end.unwrap_or(i64::MAX));
        let chunks = in_chunks(self.searched, until, self.chunk(), |range| {
            if is_frozen || range.start >= end.min(input.signal.end()) {
                Vec::new()
            } else {
                hits::find(self.rate, input.signal, end, range)
            }
        });
        self.searched += chunks.len() as i64 * self.chunk();
        for channels in chunks {
            for (map, onsets) in self.maps.iter_mut().zip(channels) {
                onsets.into_iter().for_each(|onset| map.add(onset, self.hold_onsets));
            }
        }
    }

    /// Forgets what lies before `position`, and returns the earliest input that is still needed.
    pub fn discard_before(&mut self, position: i64) -> i64 {
        let position = position.min(self.events.end() - transients::reach(self.rate));
        for signal in [&mut self.events, &mut self.noise, &mut self.residual, &mut self.toneless] {
            signal.discard_before(position);
        }
        self.images.discard_before(self.rate, position);
        self.layers
            .iter_mut()
            .flatten()
            .for_each(|own| own.discard_before(position.div_euclid(partials::hop(self.rate))));
        let position = position.min(self.finders[0].input_needed_from());
        self.maps.iter_mut().for_each(|map| map.discard_before(position));
        position.min(self.searched - hits::reach(self.rate))
    }
}
