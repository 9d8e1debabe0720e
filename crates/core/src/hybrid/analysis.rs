//! The input side: each channel's three parts, and its time map with a hold at each hit.

use std::ops::Range;

use rayon::prelude::*;

use super::image::Images;
use super::partials::{self, Partials};
use super::period::Periods;
use super::pulses::{self, Pulses};
use super::reach::InputReach;
use super::schedule::{Schedule, Stride, last_only};
use super::search::{self, Found};
use super::tones::Tones;
use super::transients::{self, Events};
use super::{NoisePart, Settings, sines};
use crate::dsp::{Frames, Rate, Signal, in_chunks, round_up, widen};
use crate::options::Routing;
use crate::render::Input;
use crate::time_map::{TimeMap, Timing};

const CHUNK: usize = 32_768;
/// So much is analysed before the input's start, and after its end. It lets a tone prove itself there. More would only
/// cost time, which counts for a short file.
const RUN_UP: usize = 6144;
/// The periods with the hits, the tones, the clicks with the pulses, the noise's description and the network's conditioning.
const STAGES: usize = 5;

/// Where each stage is to get to, if it is to work.
type Work = [Option<i64>; STAGES];

/// A longer chunk spends less on its context, and takes more memory in each channel.
fn described_chunk(channels: usize) -> usize {
    if channels <= 2 { 3 * CHUNK / 2 } else { CHUNK }
}

/// The input, and what the output side reads of its `Analysis`.
#[derive(Clone, Copy)]
pub struct Parts<'a> {
    pub input: &'a Signal,
    pub maps: &'a [TimeMap],
    pub periods: &'a Periods,
    pub partials: &'a [Partials],
    pub events: &'a Events,
    pub pulses: &'a [Pulses],
    pub noise: &'a NoisePart,
    pub images: &'a Images,
}

impl Parts<'_> {
    /// The tones and the clicks in `range` of one channel of the input, and what they leave.
    pub fn of_channel(&self, rate: Rate, channel: usize, range: Range<i64>) -> [Signal; 3] {
        let mut residual = self.input.select(channel..channel + 1, range.clone());
        let tones = sines::unstretched(rate, &self.partials[channel], &self.maps[channel], range.clone());
        let clicks = self.events.unmoved(channel, range);
        residual.add_scaled(&tones, -1.0);
        residual.add_scaled(&clicks, -1.0);
        [tones, clicks, residual]
    }

    /// The same of all channels, side by side as stems are.
    pub fn split(&self, rate: Rate, range: Range<i64>) -> Signal {
        let each = Vec::from_iter((0..self.maps.len()).map(|channel| self.of_channel(rate, channel, range.clone())));
        Signal::beside((0..3).flat_map(|part| each.iter().map(move |parts| parts[part].clone())))
    }
}

pub struct Analysis {
    pub maps: Vec<TimeMap>,
    /// What the noise branch should make: the residual, less the errors of the partials, and with its pulses levelled out.
    pub noise: NoisePart,
    periods: Periods,
    partials: Vec<Partials>,
    events: Events,
    pulses: Vec<Pulses>,
    /// Of a stereo pair only.
    images: Images,
    rate: Rate,
    hold_onsets: bool,
    is_reversed: bool,
    routing: Routing,
    tones: Tones,
    /// The noise with its events still in it.
    toneless: Signal,
    start: i64,
    /// Periods and hits are known up to here.
    searched: i64,
    /// Where the parts end, once that is known.
    end: i64,
}

impl Analysis {
    /// `start` is a multiple of the partials' hop.
    pub fn new(rate: Rate, channels: usize, start: i64, timing: &Timing, settings: &Settings) -> Self {
        let Settings { routing, hold_onsets, is_reversed, .. } = *settings;
        let described = rate.scaled(described_chunk(channels)) as i64;
        Self {
            maps: (0..channels).map(|_| TimeMap::new(timing.clone())).collect(),
            noise: NoisePart::new(rate, &settings.noise, channels, start, described),
            partials: (0..channels).map(|_| Partials::new(start / partials::hop(rate))).collect(),
            periods: Periods::empty(rate, start.max(0)),
            events: Events::new(channels),
            pulses: (0..channels).map(|_| Pulses::empty(rate, start)).collect(),
            images: Images::new(rate, start),
            rate,
            hold_onsets,
            is_reversed,
            routing,
            tones: Tones::new(rate, routing, channels, start),
            toneless: Signal::empty(channels, start).part_of(start..i64::MAX),
            start,
            searched: start.max(0),
            end: i64::MAX,
        }
    }

    /// Where to start for an output that is heard from `first_heard` of the input on.
    pub fn start_for(rate: Rate, first_heard: i64) -> i64 {
        let at_the_start = first_heard.min(0) - rate.scaled(RUN_UP) as i64;
        -round_up(-at_the_start.max(first_heard - rate.scaled(CHUNK) as i64), partials::hop(rate))
    }

    /// Nothing is analysed from `end` on, and the last rows stand for all that follows.
    pub fn end_at(&mut self, end: i64) {
        self.end = round_up(end, partials::hop(self.rate));
        self.tones.stop_at(self.end, self.toneless_end());
        self.toneless.whole = Some(self.start..self.toneless_end());
        self.noise.end_at(self.end);
    }

    fn toneless_end(&self) -> i64 {
        self.end.saturating_add(round_up(transients::reach(self.rate).0, partials::hop(self.rate)))
    }

    pub fn parts<'a>(&'a self, input: &'a Signal) -> Parts<'a> {
        let Self { maps, periods, partials, events, pulses, noise, images, .. } = self;
        Parts { input, maps, periods, partials, events, pulses, noise, images }
    }

    pub fn timing(&self) -> &Timing {
        self.maps[0].timing()
    }

    /// Only the maps depend on the timing.
    pub fn retime(&mut self, timing: &Timing) {
        self.maps.iter_mut().for_each(|map| *map = map.retimed(timing, self.hold_onsets));
    }

    fn hit_stride(&self) -> Stride {
        // Hits are judged by a long context, which a shorter chunk would spend most of its time on.
        let chunk = 2 * self.rate.scaled(CHUNK) as i64;
        Stride { done: self.searched, chunk, reach: search::reach(self.rate), limit: self.toneless_end() }
    }

    fn schedule(&self) -> Schedule<STAGES> {
        let clicks = Stride { done: self.noise.signal.end(), chunk: 1, reach: self.noise_reach(), limit: self.end };
        let [description, conditioning] = self.noise.schedule().0;
        Schedule([self.hit_stride(), self.tones.stride(), clicks, description, conditioning])
    }

    /// How far past a position the input must run for the parts to reach it, if each stage runs a `lead` ahead.
    pub fn lookahead(&self, lead: i64) -> InputReach {
        self.schedule().lookahead() + InputReach(STAGES as i64 * lead)
    }

    /// The parts are complete up to here.
    pub fn done(&self) -> i64 {
        self.schedule().done()
    }

    pub fn has_begun(&self) -> bool {
        self.searched > self.start.max(0)
    }

    /// The work that is next on the way to `until`. It is enough for every thread, and more would only take memory.
    fn work_for(&mut self, input: &Input, until: i64, lead: i64) -> Work {
        self.notice_end(input);
        let chunks = (2 * rayon::current_num_threads()).div_ceil(self.maps.len());
        let schedule = self.schedule();
        schedule.next(schedule.staggered_goals(until, lead), (chunks * self.rate.scaled(CHUNK)) as i64)
    }

    /// Completes the parts up to `until`.
    pub fn advance(&mut self, input: &Input, until: i64) {
        while self.done() < until {
            let work = self.work_for(input, until, 0);
            self.work(input, work, |_| ());
        }
    }

    /// Does one chunk of one stage on the way to `until`. Returns false if it is there.
    pub fn step(&mut self, input: &Input, until: i64) -> bool {
        self.notice_end(input);
        let schedule = self.schedule();
        let work = last_only(schedule.next(schedule.goals(until), self.rate.scaled(CHUNK) as i64));
        self.work(input, work, |_| ());
        work.iter().any(Option::is_some)
    }

    /// Does `task`, while the threads that it leaves idle prepare for rounds that each take a `lead` more of the input.
    pub fn prepare_during<T: Send>(
        &mut self,
        input: &Input,
        done: i64,
        lead: i64,
        task: impl FnOnce(Parts) -> T + Send,
    ) -> T {
        let work = self.work_for(input, done, lead);
        self.work(input, work, task)
    }

    /// Once the input is complete, little is analysed past its end.
    fn notice_end(&mut self, input: &Input) {
        self.maps.iter_mut().for_each(|map| map.end = input.end);
        if let Some(end) = input.end.filter(|_| self.end == i64::MAX) {
            // A freeze may lie after the end, and must find silence there.
            let last = if self.timing().frozen_at().is_some() { input.whole().end } else { end };
            self.end_at(last.max(self.start) + self.rate.scaled(RUN_UP) as i64);
        }
    }

    /// The stages work side by side, and beside `task`.
    fn work<T: Send>(&mut self, input: &Input, work: Work, task: impl FnOnce(Parts) -> T + Send) -> T {
        let [hits_until, tones_until, clicks_until, noise_work @ ..] = work;
        clicks_until.into_iter().for_each(|until| self.cut_clicks(input, until));
        let search = self.hit_search(input, hits_until.unwrap_or(self.searched));
        let Self { maps, periods, partials, events, pulses, noise, images, tones, .. } = self;
        let parts = Parts { input: input.signal, maps, periods, partials, events, pulses, noise, images };
        let find_tones = || tones_until.into_iter().for_each(|until| tones.advance(&parts, until));
        let describe = || parts.noise.next_chunks(parts.maps, noise_work);
        let (result, ((), (chunks, hits))) =
            rayon::join(|| task(parts), || rayon::join(find_tones, || rayon::join(describe, search)));
        self.noise.add(chunks);
        self.add_hits(hits);
        result
    }

    /// How far from a position `cut_clicks` reads.
    fn noise_reach(&self) -> InputReach {
        transients::reach(self.rate) + pulses::reach(self.rate)
    }

    /// Takes the clicks out of what the tones leave, which leaves the noise, and the pulses out of that.
    fn cut_clicks(&mut self, input: &Input, until: i64) {
        let (rate, range) = (self.rate, self.noise.signal.end()..until);
        let seen = widen(&range, pulses::reach(rate));
        self.take_tones();
        self.events.advance(rate, &self.toneless, &self.maps, seen.end.min(self.end));
        let noise = self.pulses.par_iter_mut().enumerate().map(|(channel, pulses)| {
            let mut noise = self.toneless.excerpt(channel, seen.clone());
            noise.add_scaled(&self.events.unmoved(channel, seen.clone()), -1.0);
            pulses.take_out(rate, &noise, &self.periods, range.clone())
        });
        self.noise.signal.append(&Signal::beside(noise.collect::<Vec<_>>()));
        self.toneless.discard_before(until - self.noise_reach());
        if self.maps.len() == 2 {
            self.images.advance(self.rate, input.signal, &self.noise.signal);
        }
        if until == self.end {
            self.partials.iter_mut().for_each(Partials::close);
            self.pulses.iter_mut().for_each(Pulses::close);
            self.images.tables().into_iter().for_each(Frames::close);
        }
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

    /// Work that gives the periods and the onsets of each of the next chunks.
    fn hit_search<'a>(&self, input: &'a Input, until: i64) -> impl FnOnce() -> Vec<Found> + use<'a> {
        let (rate, is_reversed, Stride { done, chunk, limit, .. }) = (self.rate, self.is_reversed, self.hit_stride());
        let end = input.end.unwrap_or(i64::MAX);
        // A frozen moment has no time for anything to happen in.
        let last_onset = if self.timing().frozen_at().is_some() { done } else { end };
        move || {
            in_chunks(done, until, chunk, |range| {
                search::search(rate, input.signal, is_reversed, [last_onset, end], range.start..range.end.min(limit))
            })
        }
    }

    fn add_hits(&mut self, chunks: Vec<Found>) {
        let Stride { chunk, limit, .. } = self.hit_stride();
        for Found { periods, onsets } in chunks {
            self.searched += chunk;
            // The paper's tones are no harmonics, so there is nothing for pulses to be in step with.
            let periods = if self.routing == Routing::Paper { periods.cleared() } else { periods };
            self.periods.extend(&periods, self.searched.min(limit));
            for (map, onsets) in self.maps.iter_mut().zip(onsets) {
                onsets.into_iter().for_each(|onset| map.add(onset, self.hold_onsets));
            }
        }
        if self.searched >= limit {
            self.periods.close();
        }
    }

    /// The earliest input that the stages will still read.
    pub fn input_needed_from(&self) -> i64 {
        self.tones.input_needed_from().min(self.searched - search::reach(self.rate)).min(self.noise.needed_from())
    }

    /// Forgets the parts before `position`.
    pub fn discard_before(&mut self, position: i64) {
        let position = position.min(self.noise.signal.end() - self.noise_reach());
        self.pulses.iter_mut().for_each(|pulses| pulses.discard_before(self.rate, position));
        self.noise.discard_before(position);
        self.events.discard_before(position);
        self.images.discard_before(self.rate, position);
        let frame = position.div_euclid(partials::hop(self.rate));
        self.partials.iter_mut().for_each(|partials| partials.discard_before(frame));
        let position = position.min(self.input_needed_from());
        self.periods.discard_before(position);
        self.maps.iter_mut().for_each(|map| map.discard_before(position));
    }
}
