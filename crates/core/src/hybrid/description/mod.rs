//! The noise's power in time and frequency, as sharply as the evidence allows.
//!
//! A spectrogram of noise is its true power times chance. Slow motion would hold each accident long enough to be heard
//! as a tone, while smoothing blurs rooms, birds and rolls. So an estimate starts smooth, and takes up finer detail
//! only where the `evidence` passes chance: first a `spectrum` that is fine in frequency, then `levels` that are fine
//! in time. What is quicker than the levels is grain.

mod evidence;
mod graininess;
mod leakage;
pub mod levels;
pub mod spectrum;

use std::ops::Range;

use graininess::Graininess;
use rayon::prelude::*;

use crate::dsp::frames::{ShortPower, Value};
use crate::dsp::{Frames, Rate, Signal, in_chunks, overlap, round_up, widen};
use crate::hybrid::reach::InputReach;
use crate::time_map::TimeMap;

/// A chunk is estimated with this much sound on either side.
const CONTEXT: usize = 6144;

/// How the spectrum is found.
#[derive(Clone, Copy, PartialEq)]
pub enum Estimate {
    ByEvidence,
    /// The spectrogram itself, chance and all, as noise morphing asks.
    Raw,
}

/// Of one channel. Powers are on a scale on which white noise has its variance everywhere.
#[derive(Clone)]
pub struct Description {
    /// A row of bins for each `spectrum::hop`.
    pub spectrum: Frames<ShortPower>,
    /// The same rows in the bands of the levels.
    pub spectrum_in_bands: Frames,
    /// A row of bands for each `levels::hop`.
    pub levels: Frames,
}

impl Description {
    fn empty(rate: Rate, start: i64) -> Self {
        fn table<T: Value>(width: usize, first: i64) -> Frames<T> {
            Frames::new(first, width, Vec::new()).part_of(first..i64::MAX)
        }
        let bands = levels::bands(rate).count();
        Self {
            spectrum: table(spectrum::window(rate) / 2 + 1, start / spectrum::hop(rate)),
            spectrum_in_bands: table(bands, start / spectrum::hop(rate)),
            levels: table(bands, start / levels::hop(rate)),
        }
    }

    /// Describes `range` of a mono `noise`, and looks at all of it. The ends of `range` lie on rows of the spectrum.
    pub fn new(rate: Rate, estimate: Estimate, noise: &Signal, map: &TimeMap, range: Range<i64>) -> Self {
        let hop = spectrum::hop(rate);
        let mut whole = Self::empty(rate, range.start);
        let grain = Graininess::new(rate, noise, map);
        for span in map.spans().filter(|span| !overlap(&span.input, &range).is_empty()) {
            let span_range = overlap(&span.input, &range);
            let heard = overlap(&span.heard, &noise.range());
            let heard = if heard.is_empty() { span_range.clone() } else { heard };
            let spectrum = match estimate {
                Estimate::ByEvidence => spectrum::by_evidence(rate, noise, &grain, heard),
                Estimate::Raw => spectrum::raw(rate, noise, heard),
            };
            let in_bands = levels::InBands::new(rate, &spectrum);
            whole.spectrum.extend(&spectrum, round_up(span_range.end, hop) / hop);
            whole.spectrum_in_bands.extend(&in_bands.powers, round_up(span_range.end, hop) / hop);
            levels::extend(rate, &mut whole.levels, noise, &in_bands, map, span_range);
        }
        whole
    }

    fn close(&mut self) {
        self.spectrum.close();
        self.spectrum_in_bands.close();
        self.levels.close();
    }

    fn allow_any_read(&mut self) {
        self.spectrum.allow_any_read();
        self.spectrum_in_bands.allow_any_read();
        self.levels.allow_any_read();
    }

    fn append(&mut self, next: &Self) {
        self.spectrum.append(&next.spectrum);
        self.spectrum_in_bands.append(&next.spectrum_in_bands);
        self.levels.append(&next.levels);
    }
}

/// The noise of a stream, and the description that trails it.
pub struct NoisePart {
    pub signal: Signal,
    pub descriptions: Vec<Description>,
    rate: Rate,
    estimate: Estimate,
    chunk: i64,
    described: i64,
}

impl NoisePart {
    /// `chunk` is a multiple of the spectrum's hop.
    pub fn new(rate: Rate, estimate: Estimate, channels: usize, start: i64, chunk: i64) -> Self {
        let described = round_up(start, spectrum::hop(rate));
        let descriptions = vec![Description::empty(rate, described); channels];
        let signal = Signal::empty(channels, start).part_of(start..i64::MAX);
        Self { signal, descriptions, rate, estimate, chunk, described }
    }

    pub fn allow_any_read(&mut self) {
        self.signal.whole = None;
        self.descriptions.iter_mut().for_each(Description::allow_any_read);
    }

    fn context(&self) -> InputReach {
        InputReach(self.rate.scaled(CONTEXT) as i64)
    }

    /// How far past a position `signal_needed_for` may lie.
    pub fn lookahead(&self) -> InputReach {
        InputReach(self.chunk) + self.context()
    }

    /// How far the signal and its onsets must be known for `describe` to reach `position`.
    pub fn signal_needed_for(&self, position: i64) -> i64 {
        self.described + round_up((position - self.described).max(0), self.chunk) + self.context()
    }

    /// The earliest signal and onsets that `describe` will still read.
    pub fn needed_from(&self) -> i64 {
        self.described - self.context()
    }

    pub fn described(&self) -> i64 {
        self.described
    }

    pub fn describe(&mut self, maps: &[TimeMap], until: i64) {
        self.add(self.next_chunks(maps, until));
    }

    /// For each channel, the chunks that take the description to `until`, or just past the end of the noise.
    pub fn next_chunks(&self, maps: &[TimeMap], until: i64) -> Vec<Vec<Description>> {
        let until = self.signal.whole.as_ref().map_or(until, |whole| until.min(whole.end));
        let Self { rate, estimate, chunk, described, .. } = self;
        let context = self.context();
        let describe = |(channel, map): (usize, &TimeMap)| {
            in_chunks(*described, until, *chunk, |range| {
                // Live playing has no context after its last chunk.
                let known = self.signal.whole.clone().unwrap_or(self.signal.range());
                let seen = overlap(&widen(&range, context), &known);
                let range = range.start..range.end.min(self.signal.whole.as_ref().map_or(i64::MAX, |whole| whole.end));
                Description::new(*rate, *estimate, &self.signal.select(channel..channel + 1, seen), map, range)
            })
        };
        maps.par_iter().enumerate().map(describe).collect()
    }

    pub fn add(&mut self, chunks: Vec<Vec<Description>>) {
        self.described += chunks[0].len() as i64 * self.chunk;
        for (description, chunks) in self.descriptions.iter_mut().zip(chunks) {
            chunks.iter().for_each(|chunk| description.append(chunk));
        }
        if self.signal.whole.as_ref().is_some_and(|whole| whole.end <= self.described) {
            self.descriptions.iter_mut().for_each(Description::close);
        }
    }

    pub fn discard_before(&mut self, position: i64) {
        let position = position.min(self.needed_from());
        self.signal.discard_before(position);
        for Description { spectrum, spectrum_in_bands, levels } in &mut self.descriptions {
            spectrum.discard_before(position.div_euclid(spectrum::hop(self.rate)));
            spectrum_in_bands.discard_before(position.div_euclid(spectrum::hop(self.rate)));
            levels.discard_before(position.div_euclid(levels::hop(self.rate)));
        }
    }
}
