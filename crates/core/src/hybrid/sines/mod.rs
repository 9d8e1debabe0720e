//! The sines branch: a phase-locked vocoder with one oscillator for each partial.
//!
//! Overlapped frames would each repeat the input's glide at its own speed. An oscillator glides as slowly as the
//! time map asks, so its peak is as narrow as that of the true slow sound.

mod locking;
mod oscillator;
mod step;

use std::collections::VecDeque;
use std::ops::Range;

use locking::Turned;
use oscillator::{Point, wrap};
use step::Step;

use super::partials::{self, Partial, Partials};
use crate::dsp::{Rate, Signal};
use crate::hybrid::reach::InputReach;
use crate::time_map::{OutputTime, TimeMap, Timing};

/// Before an end, or a part that plays at its own speed, the turns go back to zero over this time.
const RETURN_MS: f64 = 150.0;
const END_PARTS: i64 = 5;
/// The input's end is sure to be known this far ahead.
const END_NOTICE: usize = 32_768;
/// The phases of two frames give a frequency that follows a curve better than that of the peaks, and is noisier.
const PHASE_TRUST: f64 = 0.7;
/// A freeze repeats its frame at this many hops.
const FROZEN_HOPS: i64 = 8;

/// `range` of one channel's tones as they are in the input.
pub fn unstretched(rate: Rate, partials: &Partials, map: &TimeMap, range: Range<i64>) -> Signal {
    let (hop, mut output) = (partials::hop(rate), Signal::zeros(1, range.clone()));
    for frame in range.start.div_euclid(hop)..=(range.end - 1).div_euclid(hop) {
        let frames = [partials.frame(frame), partials.frame(frame + 1)];
        let step = Step::new(rate, frames, frame * hop..(frame + 1) * hop, map);
        step.unstretched().iter().for_each(|segment| oscillator::add(&mut output, segment));
    }
    output
}

/// One step of one channel, laid out in the output.
#[derive(Clone)]
struct Laid {
    times: Range<i64>,
    segments: Vec<[Point; 2]>,
    /// The frame that it ends on, and the turns of its partials.
    partials: Vec<Partial>,
    turns: Vec<f64>,
}

pub struct Sines {
    rate: Rate,
    timing: Timing,
    /// The latest frame.
    frame: i64,
    /// Each has its latest step at least.
    channels: Vec<VecDeque<Laid>>,
}

impl Sines {
    /// Makes output from position `start` on.
    pub fn new(rate: Rate, channels: usize, timing: Timing, start: i64) -> Self {
        let (hop, input) = (partials::hop(rate), timing.input_at(OutputTime::at(start)).frame());
        let (frame, time) = match timing.frozen_at() {
            Some(_) => ((input + hop / 2).div_euclid(hop), start - FROZEN_HOPS * hop),
            None => (input.div_euclid(hop) - 2, timing.place((input.div_euclid(hop) - 2) * hop)),
        };
        let silence = Laid { times: time..time, segments: Vec::new(), partials: Vec::new(), turns: Vec::new() };
        Self { rate, timing, frame, channels: vec![[silence].into(); channels] }
    }

    /// How far from a position in the input `advance` looks. A hold can move a frame by its own length.
    pub fn reach(&self) -> InputReach {
        InputReach(12 * partials::hop(self.rate))
    }

    /// Makes `render` valid up to `until`.
    pub fn advance(&mut self, partials: &[Partials], maps: &[TimeMap], until: i64) {
        while self.channels.iter().any(|steps| latest(steps).times.end < until) {
            self.step(partials, maps);
        }
    }

    fn step(&mut self, partials: &[Partials], maps: &[TimeMap]) {
        let (hop, is_frozen) = (partials::hop(self.rate), self.timing.frozen_at().is_some());
        let next = self.frame + i64::from(!is_frozen);
        let (mut steps, mut turned, mut laid) = (Vec::new(), Vec::new(), Vec::new());
        for ((channel, partials), map) in self.channels.iter().zip(partials).zip(maps) {
            let Laid { times: Range { end: time, .. }, partials: before, turns, .. } = latest(channel);
            let step = Step::new(self.rate, [before, partials.frame(next)], self.frame * hop..next * hop, map);
            let end = if is_frozen { time + FROZEN_HOPS * hop } else { map.place(next * hop) };
            let times = *time..end.max(time + 1);
            let mut own = run_on(&step, &times, turns);
            locking::lock_harmonics(&mut own, partials::finest_resolution(self.rate));
            turned.push(own);
            steps.push((step, times));
        }
        if turned.len() > 1 {
            locking::lock_channels(&mut turned);
        }
        for (channel, ((step, times), mut turned)) in steps.into_iter().zip(turned).enumerate() {
            if let Some(meeting) = self.next_meeting(&maps[channel], next * hop, &times) {
                return_to_the_input(&mut turned, next * hop, &times, meeting);
            }
            let (shift, before) = (step.hit.map_or(0, |hold| hold.shift), &latest(&self.channels[channel]).turns);
            let turns: Vec<f64> = turned.iter().map(|own| wrap(own.turn)).collect();
            let segments = step.segments(times.clone(), shift, [before, &turns]);
            laid.push(Laid { times, segments, partials: step.frames[1].to_vec(), turns });
        }
        self.channels.iter_mut().zip(laid).for_each(|(channel, laid)| channel.push_back(laid));
        self.frame = next;
    }

    /// Goes on from `position` along maps that have changed from there on, with no jump in any phase.
    pub fn retime(&mut self, maps: &[TimeMap], position: i64) {
        // What is left of a step is not squeezed into less than this.
        const MIN_LENGTH: i64 = 64;
        self.timing = maps[0].timing().clone();
        while self.channels.iter().all(|steps| steps.len() > 1 && latest(steps).times.start >= position) {
            self.channels.iter_mut().for_each(|steps| drop(steps.pop_back()));
            self.frame -= 1;
        }
        for (last, map) in self.channels.iter_mut().filter_map(VecDeque::back_mut).zip(maps) {
            let (cut, old_end) = (position.max(last.times.start), last.times.end);
            if old_end <= cut {
                continue;
            }
            let end = map.place(self.frame * partials::hop(self.rate)).max(cut + MIN_LENGTH);
            let moved =
                |time: i64| cut + ((time - cut) as f64 / (old_end - cut) as f64 * (end - cut) as f64).round() as i64;
            // The segments that reach the frame come in the order of its partials.
            let mut reached = last.partials.iter().zip(&mut last.turns).peekable();
            last.segments.retain_mut(|segment| {
                let to = segment[1];
                let gained;
                (*segment, gained) = oscillator::retimed(*segment, cut, moved);
                let arrives = |(partial, _): &(&Partial, &mut f64)| {
                    to.time == old_end && to.frequency == f64::from(partial.frequency)
                };
                reached.next_if(arrives).into_iter().for_each(|(_, turn)| *turn = wrap(*turn + gained));
                to.time > cut
            });
            last.times = cut..end;
        }
    }

    /// The next moment from `position` on at which the tones must have the input's phases, in the input and in the
    /// output. What the partials miss is played as it is there, and makes up their errors only in those phases.
    fn next_meeting(&self, map: &TimeMap, position: i64, times: &Range<i64>) -> Option<[i64; 2]> {
        let part = self.timing.unstretched(position..i64::MAX).next().map(|part| part.start.max(position));
        let at_own_speed = part.map(|input| [input, self.timing.place(input)]);
        let is_near = |[_, output]: &[i64; 2]| output - times.end < self.rate.samples(RETURN_MS);
        let is_coming = |&[input, output]: &[i64; 2]| {
            // The return detunes the tones a little, so it takes only the last part of a short sound.
            let time = self.rate.samples(RETURN_MS).min(if input == 0 { i64::MAX } else { output / END_PARTS });
            let outputs = times.start + 1..times.end + time.max(times.end - times.start);
            outputs.contains(&output) && input - position < self.rate.scaled(END_NOTICE) as i64
        };
        at_own_speed.filter(is_near).or_else(|| map.ends().find(is_coming))
    }

    pub fn render(&self, range: Range<i64>) -> Signal {
        let channel = |steps: &VecDeque<Laid>| {
            let (first, mut output) =
                (steps.partition_point(|step| step.times.end <= range.start), Signal::zeros(1, range.clone()));
            for step in steps.range(first..).take_while(|step| step.times.start < range.end) {
                step.segments.iter().for_each(|segment| oscillator::add(&mut output, segment));
            }
            output
        };
        Signal::beside(self.channels.iter().map(channel))
    }

    pub fn discard_before(&mut self, position: i64) {
        for steps in &mut self.channels {
            steps.drain(..steps.partition_point(|step| step.times.end <= position).min(steps.len() - 1));
        }
    }
}

/// Takes this step's share of the way to turns of zero at a meeting. The step ends at `position` in the input.
fn return_to_the_input(partials: &mut [Turned], position: i64, times: &Range<i64>, [input, output]: [i64; 2]) {
    // An end may lie within the step.
    let left = if input < position { output - times.end } else { (output - times.end).max(0) };
    let (length, gained) = ((times.end - times.start) as f64, (left - (input - position)) as f64);
    for own in partials {
        let at_meeting = wrap(own.turn + f64::from(own.partial.frequency) * gained);
        own.turn -= at_meeting * length / (length + left as f64);
    }
}

fn latest(steps: &VecDeque<Laid>) -> &Laid {
    &steps[steps.len() - 1]
}

/// The turns of a step's second frame, if each partial just runs on at its frequency for the time that it gains.
fn run_on(step: &Step, times: &Range<i64>, turns: &[f64]) -> Vec<Turned> {
    let (length, input_length) = ((times.end - times.start) as f64, (step.input.end - step.input.start) as f64);
    let turned = |(&partial, link): (&Partial, &Option<usize>)| match (*link, step.hit) {
        (Some(earlier), _) => {
            let before = &step.frames[0][earlier];
            let frequency = f64::from(f32::midpoint(before.frequency, partial.frequency));
            let missed = wrap(partial.phase() - before.phase() - frequency * input_length);
            // Squeezed into a shorter step, the phase that the frequencies miss would detune the tone, so it counts
            // in full there. A freeze has no step in the input to miss anything over.
            let trust = if length < input_length { 1.0 } else { PHASE_TRUST };
            let frequency = frequency + trust * missed / input_length.max(1.0);
            let turn = turns[earlier] + frequency * (length - input_length);
            Turned { partial, turn, run_up: Some(length), struck: false }
        }
        (None, Some(hold)) if step.is_hit(&partial) => {
            let gained = times.end - hold.shift - step.input.end;
            Turned { partial, turn: f64::from(partial.frequency) * gained as f64, run_up: None, struck: true }
        }
        (None, _) => Turned { partial, turn: 0.0, run_up: None, struck: false },
    };
    step.frames[1].iter().zip(&step.links).map(turned).collect()
}
