//! Runs the network along the time map, in segments that are generated side by side.
//!
//! One stream cannot fill a vector, so the output is cut into segments on a fixed grid. Each is seeded from its
//! position, warmed up, and crossfaded with the next. No sample depends on which lane or thread made it.

use std::ops::Range;

use super::conditioning::ConditioningTrack;
use super::model_rate::{self, ModelRate};
use crate::dsp::kept::UNBOUNDED;
use crate::dsp::random::derive;
use crate::dsp::vector::dot;
use crate::dsp::{Frames, Rate, Signal, quarter_sine, round_up, widen};
use crate::error::ProcessError;
use crate::hybrid::NetworkSettings;
use crate::hybrid::description::NoisePart;
use crate::hybrid::reach::OutputReach;
use crate::hybrid::reach::Reach;
use crate::hybrid::reach::Starts;
use crate::time_map::{OutputTime, TimeMap};
use crate::wavenet::beam::Request;
use crate::wavenet::features::{HOP, Target};

const FADE: i64 = HOP / 2;
/// No segment of an excitation is raised by more than 20 dB.
const MIN_POWER: f32 = 0.01;
/// A segment is this many times as long as its warm-up and fade, which are wasted work. Longer segments need more
/// look-ahead and memory.
const SEGMENT_LEADS: i64 = 16;
/// No window of the colouring reaches further than this.
pub const HEARD: i64 = 4 * model_rate::REACH;

pub struct Neural {
    settings: NetworkSettings,
    rate: ModelRate,
    seed: u64,
    conditioning: ConditioningTrack,
    /// Whether the conditioning was given whole. The maps may then still change, so no segment can be left out as unheard.
    is_given: bool,
    /// At the network's rate; complete up to `next_segment`, with a fading tail beyond.
    made: Signal,
    next_segment: i64,
    lead: i64,
}

impl Neural {
    pub fn new(settings: NetworkSettings, rate: Rate, channels: usize, seed: u64, starts: Starts) -> Self {
        let architecture = &settings.architecture;
        let conditioning = ConditioningTrack::new(architecture, rate, channels, starts.input);
        let rate = ModelRate::new(rate);
        // The furthest half of the receptive field matters too little to wait for.
        let lead = round_up(architecture.receptive_field() as i64 / 2 + FADE, HOP);
        let first = rate.model_position(starts.output) - model_rate::REACH;
        let next_segment = first.div_euclid(SEGMENT_LEADS * lead);
        Self {
            rate,
            seed,
            conditioning,
            is_given: false,
            made: Signal::empty(channels, first).part_of(UNBOUNDED),
            next_segment,
            lead,
            settings,
        }
    }

    pub fn follow(&mut self, conditioning: ConditioningTrack) {
        (self.conditioning, self.is_given) = (conditioning, true);
    }

    pub fn skip_to(&mut self, position: i64) {
        let first = self.rate.model_position(position) - model_rate::REACH;
        if first > self.made.end() {
            self.made.restart_at(first);
            self.next_segment = first.div_euclid(self.segment());
        }
    }

    pub fn target(&self) -> Target {
        self.settings.architecture.target
    }

    pub fn rate(&self) -> ModelRate {
        self.rate
    }

    fn segment(&self) -> i64 {
        SEGMENT_LEADS * self.lead
    }

    /// How far past a position `advance` looks in the output, and beyond that in the noise.
    pub fn reach(&self) -> Reach {
        let output = OutputReach(self.rate.file_position(self.segment() + self.lead + model_rate::REACH));
        Reach { output, input: self.conditioning.reach() }
    }

    pub fn needed_from(&self) -> i64 {
        self.conditioning.needed_from()
    }

    /// The length of output whose segments fill all lanes of all threads.
    pub fn batch(&self) -> i64 {
        let segments = self.settings.generator.capacity(self.settings.beam).div_ceil(self.made.width());
        self.rate.file_position(segments as i64 * self.segment())
    }

    /// Makes `read` valid up to `until`.
    pub fn advance(&mut self, noise: &NoisePart, maps: &[TimeMap], until: i64) -> Result<(), ProcessError> {
        let segment = self.segment();
        let rate = self.rate;
        let end = round_up(rate.model_position(until) + model_rate::REACH, segment).max(self.next_segment * segment);
        let mapped = |map: &TimeMap, position: i64| map.input_at(OutputTime(position as f64 * rate.ratio()));
        if !self.is_given {
            self.conditioning.advance(
                noise,
                maps,
                maps.iter().map(|map| mapped(map, end + FADE).frame()).max().unwrap_or(0),
            );
        }
        self.made.append(&Signal::zeros(self.made.width(), self.made.end()..end + FADE));

        let (mut places, mut requests) = (Vec::new(), Vec::new());
        for (index, channel) in (self.next_segment..end / segment).flat_map(|i| (0..maps.len()).map(move |c| (i, c))) {
            let input_at = |position: i64| mapped(&maps[channel], position);
            let range = index * segment + FADE - self.lead..(index + 1) * segment + FADE;
            // Nothing is heard of an excitation unless the colouring's windows find some noise.
            let heard = widen(&range, HEARD);
            let source =
                widen(&(input_at(heard.start).frame()..input_at(heard.end).frame()), rate.file_position(HEARD));
            if !self.is_given && noise.signal.stored(channel, source).1.iter().all(|&sample| sample == 0.0) {
                continue;
            }
            let conditioning =
                Frames::from_fn(self.conditioning.width(), 0..(range.end - range.start) / HOP, |block, row| {
                    self.conditioning.read(channel, input_at(range.start + block * HOP + HOP / 2), row);
                });
            // Raw waveforms are not mixed afterwards, so like channels stay alike by sharing their draws.
            let stream = if self.target() == Target::Waveform { 0 } else { channel as u64 };
            let roughness_column = self.settings.architecture.conditioning.roughness_column();
            requests.push(Request {
                key: derive(derive(self.seed, stream), index as u64),
                conditioning,
                roughness_column,
            });
            places.push((channel, range.end - segment - FADE));
        }
        let pieces = self.settings.generator.generate(&requests, self.settings.beam)?;
        for ((channel, start), samples) in places.into_iter().zip(pieces) {
            let samples = &samples[(self.lead - FADE) as usize..];
            // Far from what it has learnt, the network keeps the grain better than the level.
            let power = dot(samples, samples) / samples.len() as f32;
            let gain = if self.target() == Target::Excitation { power.max(MIN_POWER).sqrt().recip() } else { 1.0 };
            let (offset, out) = self.made.stored_mut(channel, start..start + samples.len() as i64);
            for (out, (n, sample)) in out.iter_mut().zip(samples.iter().enumerate().skip(offset)) {
                *out += gain * sample * quarter_sine(n.min(samples.len() - 1 - n) as f32 + 0.5, FADE as f32);
            }
        }
        self.next_segment = end / segment;
        Ok(())
    }

    /// At the file's rate: an excitation of unit variance, or the noise itself.
    pub fn read(&self, range: Range<i64>) -> Signal {
        let mut sound = self.rate.up(&self.made, range.clone(), self.target() == Target::Excitation);
        if self.target() == Target::Waveform {
            sound.shape(range, |_| Target::Waveform.full_scale().recip());
        }
        sound
    }

    pub fn discard_before(&mut self, input: i64, output: i64) {
        if !self.is_given {
            self.conditioning.discard_before(input);
        }
        self.made.discard_before(self.rate.model_position(output) - model_rate::REACH);
    }
}
