//! The noise of a stream and what trails it: its description, and then what the network is asked for.

use rayon::prelude::*;

use super::NoiseSettings;
use super::description::{Description, Estimate, spectrum};
use super::noise::ConditioningTrack;
use super::reach::InputReach;
use super::schedule::{Schedule, Stride};
use crate::dsp::{Frames, Rate, Signal, in_chunks, overlap, round_up, widen};
use crate::time_map::TimeMap;

/// A chunk is described with this much sound on either side.
const CONTEXT: usize = 6144;

pub struct NoisePart {
    pub signal: Signal,
    pub descriptions: Vec<Description>,
    /// If there is a network.
    pub conditioning: Option<ConditioningTrack>,
    rate: Rate,
    /// Unless it needs no description.
    estimate: Option<Estimate>,
    chunk: i64,
    described: i64,
    start: i64,
    end: i64,
}

/// The next chunks of each channel.
pub struct Chunks {
    descriptions: Vec<Vec<Description>>,
    conditioning: Vec<Vec<Frames>>,
}

impl NoisePart {
    /// `chunk` is a multiple of the spectrum's hop.
    pub fn new(rate: Rate, settings: &NoiseSettings, channels: usize, start: i64, chunk: i64) -> Self {
        let described = round_up(start, spectrum::hop(rate));
        let track =
            settings.network().map(|network| ConditioningTrack::new(&network.architecture, rate, channels, start));
        Self {
            signal: Signal::empty(channels, start).part_of(start..i64::MAX),
            descriptions: vec![Description::empty(rate, described); channels],
            conditioning: track,
            rate,
            estimate: settings.estimate(),
            chunk,
            described,
            start,
            end: i64::MAX,
        }
    }

    /// The signal will end there, and the last rows stand for all that follows.
    pub fn end_at(&mut self, end: i64) {
        (self.end, self.signal.whole) = (end, Some(self.start..end));
    }

    fn context(&self) -> InputReach {
        InputReach(self.rate.scaled(CONTEXT) as i64)
    }

    /// The description, and then the conditioning.
    pub fn schedule(&self) -> Schedule<2> {
        let description = Stride { done: self.described, chunk: self.chunk, reach: self.context(), limit: self.end };
        let description = self.estimate.map_or(Stride::IDLE, |_| description);
        Schedule([description, self.conditioning.as_ref().map_or(Stride::IDLE, |track| track.stride(self.end))])
    }

    /// How far the signal must be known for both stages to reach `position`.
    pub fn signal_needed_for(&self, position: i64) -> i64 {
        self.schedule().goals(position)[0] + self.context()
    }

    /// The earliest signal and onsets that they will still read.
    pub fn needed_from(&self) -> i64 {
        self.schedule().0.iter().map(|stride| stride.done - stride.reach).fold(i64::MAX, i64::min)
    }

    /// The chunks that take each stage to its position.
    pub fn next_chunks(&self, maps: &[TimeMap], [described, conditioned]: [Option<i64>; 2]) -> Chunks {
        let describe = |(channel, map): (usize, &TimeMap)| {
            let Some(estimate) = self.estimate else { return Vec::new() };
            in_chunks(self.described, described.unwrap_or(self.described), self.chunk, |range| {
                let seen = overlap(&widen(&range, self.context()), &(self.start..self.end));
                let sound = self.signal.select(channel..channel + 1, seen);
                Description::new(self.rate, estimate, &sound, map, range.start..range.end.min(self.end))
            })
        };
        let condition = |(channel, map): (usize, &TimeMap)| match (&self.conditioning, conditioned) {
            (Some(track), Some(until)) => track.next_chunks(self, channel, map, until, self.end),
            _ => Vec::new(),
        };
        let (descriptions, conditioning) = rayon::join(
            || maps.par_iter().enumerate().map(describe).collect(),
            || maps.par_iter().enumerate().map(condition).collect(),
        );
        Chunks { descriptions, conditioning }
    }

    pub fn add(&mut self, Chunks { descriptions, conditioning }: Chunks) {
        self.described += descriptions[0].len() as i64 * self.chunk;
        for (description, chunks) in self.descriptions.iter_mut().zip(descriptions) {
            chunks.iter().for_each(|chunk| description.append(chunk));
        }
        if self.described >= self.end {
            self.descriptions.iter_mut().for_each(Description::close);
        }
        self.conditioning.iter_mut().for_each(|track| track.add(&conditioning, self.end));
    }

    pub fn discard_before(&mut self, position: i64) {
        self.conditioning.iter_mut().for_each(|track| track.discard_before(position));
        let position = position.min(self.needed_from());
        self.signal.discard_before(position);
        self.descriptions.iter_mut().for_each(|description| description.discard_before(self.rate, position));
    }
}
