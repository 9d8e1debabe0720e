//! The input side: each channel's three parts, and its time map with a hold at each hit.

use std::ops::Range;

use super::description::NoisePart;
use super::image::Images;
use super::partials::{self, Partials};
use super::reach::InputReach;
use super::tones::Tones;
use super::transients::{self, Events};
use super::{Settings, hits, sines};
use crate::dsp::{Frames, Rate, Signal, in_chunks, round_up};
use crate::stream::Input;
use crate::time_map::{Onset, TimeMap, Timing};

const CHUNK: usize = 32_768;
/// So much is analysed before the first moment that is heard, and after the last. It lets a tone prove itself there.
/// More would only cost time, which counts for a short file.
const RUN_UP: usize = 6144;

/// A longer chunk spends less on its context, and takes more memory in each channel.
fn described_chunk(channels: usize) -> usize {
    if channels <= 2 { 3 * CHUNK / 2 } else { CHUNK }
}

/// The input, and what the output side reads of its `Analysis`.
#[derive(Clone, Copy)]
pub struct Parts<'a> {
    pub input: &'a Signal,
    pub maps: &'a [TimeMap],
    pub partials: &'a [Partials],
    pub events: &'a Events,
    pub noise: &'a NoisePart,
    pub images: &'a Images,
}

impl Parts<'_> {
    /// What the partials and the events leave of `range` of one channel of the input.
    pub fn residual(&self, rate: Rate, channel: usize, range: Range<i64>) -> Signal {
        let mut residual = self.input.select(channel..channel + 1, range.clone());
        let tones = sines::unstretched(rate, &self.partials[channel], &self.maps[channel], range.clone());
        residual.add_scaled(&tones, -1.0);
        residual.add_scaled(&self.events.unmoved(channel, range), -1.0);
        residual
    }
}

pub struct Analysis {
    pub maps: Vec<TimeMap>,
    /// What the noise branch should make: the residual, less the errors of the partials.
    pub noise: NoisePart,
    partials: Vec<Partials>,
    events: Events,
    /// Of a stereo pair only.
    images: Images,
    rate: Rate,
    hold_onsets: bool,
    tones: Tones,
    /// The noise with its events still in it.
    toneless: Signal,
    /// Hits are known up to here.
    searched: i64,
    /// None are looked for from here on.
    search_limit: i64,
    /// Where the parts end, once that is known.
    end: i64,
}

impl Analysis {
    /// How many of its steps `prepare_during` looks ahead.
    pub const STEPS_AHEAD: i64 = 3;

    /// `start` is a multiple of the partials' hop.
    pub fn new(rate: Rate, channels: usize, start: i64, timing: &Timing, settings: &Settings) -> Self {
        let Settings { routing, hold_onsets, .. } = *settings;
        Self {
            maps: (0..channels).map(|_| TimeMap::new(timing.clone())).collect(),
            noise: NoisePart::new(
                rate,
                settings.noise.estimate(),
                channels,
                start,
                rate.scaled(described_chunk(channels)) as i64,
            ),
            partials: (0..channels).map(|_| Partials::new(start / partials::hop(rate))).collect(),
            events: Events::new(channels),
            images: Images::new(rate, start),
            rate,
            hold_onsets,
            tones: Tones::new(rate, routing, channels, start),
            toneless: Signal::empty(channels, start).part_of(start..i64::MAX),
            searched: start.max(0),
            search_limit: i64::MAX,
            end: i64::MAX,
        }
    }

    /// Where to start for an output that is heard from `first_heard` of the input on.
    pub fn start_for(rate: Rate, first_heard: i64) -> i64 {
        -round_up(rate.scaled(RUN_UP) as i64 - first_heard.min(0), partials::hop(rate))
    }

    /// Analyses `range` of an excerpt by itself. It starts on a multiple of the partials' hop. Live playing cannot
    /// wait for more, so it means to read past that range, and finds silence or the nearest row there.
    pub fn of_excerpt(rate: Rate, input: &Input, range: Range<i64>, settings: &Settings) -> Self {
        let channels = input.signal.width();
        let hop = partials::hop(rate);
        let mut analysis = Self::new(rate, channels, range.start, &Timing::unchanged(), settings);
        let length = round_up(range.end - range.start, hop);
        analysis.noise = NoisePart::new(rate, settings.noise.estimate(), channels, range.start, length);
        analysis.noise.allow_any_read();
        analysis.toneless.whole = None;
        analysis.partials.iter_mut().for_each(Partials::allow_any_read);
        analysis.images.tables().into_iter().for_each(Frames::allow_any_read);
        analysis.search_limit = round_up(range.end + transients::reach(rate), hop);
        analysis.tones.stop_at(range.end, analysis.search_limit);
        analysis.separate(input, range.end);
        analysis.noise.describe(&analysis.maps, range.end);
        (analysis.tones, analysis.toneless) = (Tones::new(rate, settings.routing, 1, 0), Signal::empty(1, 0));
        analysis
    }

    pub fn parts<'a>(&'a self, input: &'a Signal) -> Parts<'a> {
        let Self { maps, partials, events, noise, images, .. } = self;
        Parts { input, maps, partials, events, noise, images }
    }

    fn chunk(&self) -> i64 {
        self.rate.scaled(CHUNK) as i64
    }

    /// Hits are judged by a long context, which a shorter chunk would spend most of its time on.
    fn search_chunk(&self) -> i64 {
        2 * self.chunk()
    }

    /// How far past a position the input must run for `advance` to reach it.
    pub fn lookahead(&self) -> InputReach {
        let separation = transients::reach(self.rate) + Tones::lookahead(self.rate);
        self.noise.lookahead() + separation + InputReach(self.search_chunk()) + hits::reach(self.rate)
    }

    pub fn advance(&mut self, input: &Input, until: i64) {
        self.separate(input, self.noise.signal_needed_for(until));
        while self.noise.described() < until.min(self.end) {
            self.noise.describe(&self.maps, until.min(self.noise.described() + self.step()));
        }
    }

    /// A step has work for every thread, and no more, which would only take memory.
    fn step(&self) -> i64 {
        self.chunk() * (2 * rayon::current_num_threads()).div_ceil(self.maps.len()) as i64
    }

    /// Once the input is complete, little is analysed past its end.
    pub fn notice_end(&mut self, input: &Input) {
        if let Some(end) = input.end.filter(|_| self.end == i64::MAX) {
            // The last rows stand for all that follows. A freeze may lie there, and must find silence.
            let last = if self.maps[0].timing().frozen_at().is_some() { input.signal.end() } else { end };
            self.end = round_up(last + self.rate.scaled(RUN_UP) as i64, partials::hop(self.rate));
            self.tones.stop_at(self.end, self.end);
            for signal in [&mut self.toneless, &mut self.noise.signal] {
                signal.whole.iter_mut().for_each(|whole| whole.end = self.end);
            }
        }
    }

    /// Splits the input into its three parts, and leaves the noise undescribed.
    fn separate(&mut self, input: &Input, until: i64) {
        let rate = self.rate;
        let reach = transients::reach(self.rate);
        let until = until.min(self.end);
        while self.noise.signal.end() < until {
            let range = self.noise.signal.end()..until.min(self.noise.signal.end() + self.step());
            self.find_hits(input, range.end + reach + Tones::lookahead(rate));
            self.tones.advance(input.signal, &self.maps, range.end + reach);
            self.take_tones();
            self.events.advance(rate, &self.toneless, &self.maps, range.end);
            let mut noise = self.toneless.slice(range.clone());
            let events = (0..noise.width()).map(|channel| self.events.unmoved(channel, range.clone()));
            noise.add_scaled(&Signal::beside(events), -1.0);
            self.noise.signal.append(&noise);
            self.toneless.discard_before(range.end - reach);
        }
        if self.maps.len() == 2 {
            self.images.advance(rate, input.signal, &self.noise.signal);
        }
        if self.noise.signal.end() == self.end {
            self.partials.iter_mut().for_each(Partials::close);
            self.images.tables().into_iter().for_each(Frames::close);
        }
    }

    /// Does `work`, while the threads that it leaves idle prepare for later rounds. Each of these stages needs the next
    /// one's result, so each runs a `step` further ahead: the description, the tones, the hits.
    pub fn prepare_during<T: Send>(
        &mut self,
        input: &Input,
        done: i64,
        step: i64,
        work: impl FnOnce(Parts) -> T + Send,
    ) -> T {
        let tones_for = |position: i64| self.noise.signal_needed_for(position) + transients::reach(self.rate);
        let tones_until = tones_for(done + 2 * step);
        let hits_until = tones_for(done + Self::STEPS_AHEAD * step) + Tones::lookahead(self.rate);
        self.separate(input, self.noise.signal_needed_for(done + step));
        self.find_hits(input, tones_until + Tones::lookahead(self.rate));

        let search = self.hit_search(input, hits_until);
        let Self { maps, partials, events, noise, images, tones, .. } = self;
        let parts = Parts { input: input.signal, maps, partials, events, noise, images };
        let describe = || parts.noise.next_chunks(parts.maps, done + step);
        let find_tones = || tones.advance(parts.input, parts.maps, tones_until);
        let (result, ((), (descriptions, hits))) =
            rayon::join(|| work(parts), || rayon::join(find_tones, || rayon::join(describe, search)));
        self.noise.add(descriptions);
        self.add_hits(hits);
        result
    }

    fn take_tones(&mut self) {
        while let Some(chunk) = self.tones.take() {
            let mut noise = Vec::new();
            for (channel, balanced) in chunk.into_iter().enumerate() {
                self.partials[channel].extend(balanced.partials);
                noise.push(balanced.noise);
            }
            self.toneless.append(&Signal::beside(noise));
        }
    }

    fn find_hits(&mut self, input: &Input, until: i64) {
        self.maps.iter_mut().for_each(|map| map.end = input.end);
        self.add_hits(self.hit_search(input, until)());
    }

    /// Work that gives the onsets of each channel in each of the next chunks.
    fn hit_search<'a>(&self, input: &'a Input, until: i64) -> impl FnOnce() -> Vec<Vec<Vec<Onset>>> + use<'a> {
        let Self { rate, searched, search_limit, .. } = *self;
        let (chunk, end) = (self.search_chunk(), input.end.unwrap_or(i64::MAX));
        // A frozen moment has no time for anything to happen in.
        let is_frozen = self.maps[0].timing().frozen_at().is_some();
        let until = until.min(self.end);
        move || {
            in_chunks(searched, until, chunk, |range| {
                if is_frozen || range.start >= end.min(input.signal.end()).min(search_limit) {
                    Vec::new()
                } else {
                    hits::find(rate, input.signal, end, range.start..range.end.min(search_limit).min(end))
                }
            })
        }
    }

    fn add_hits(&mut self, chunks: Vec<Vec<Vec<Onset>>>) {
        self.searched += chunks.len() as i64 * self.search_chunk();
        for channels in chunks {
            for (map, onsets) in self.maps.iter_mut().zip(channels) {
                onsets.into_iter().for_each(|onset| map.add(onset, self.hold_onsets));
            }
        }
    }

    /// Forgets the parts before `position`, but keeps the noise and the maps from `noise_position` on.
    /// Returns the earliest input that is still needed.
    pub fn discard_before(&mut self, position: i64, noise_position: i64) -> i64 {
        let position = position.min(self.noise.signal.end() - transients::reach(self.rate));
        let noise_position = noise_position.min(self.noise.needed_from());
        self.noise.discard_before(position.min(noise_position));
        self.events.discard_before(position);
        self.images.discard_before(self.rate, position);
        let frame = position.div_euclid(partials::hop(self.rate));
        self.partials.iter_mut().for_each(|partials| partials.discard_before(frame));
        let position = position.min(self.tones.input_needed_from());
        self.maps.iter_mut().for_each(|map| map.discard_before(position.min(noise_position)));
        position.min(self.searched - hits::reach(self.rate))
    }
}
