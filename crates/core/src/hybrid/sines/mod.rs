//! The sines branch: a phase-locked vocoder with one oscillator for each partial.
//!
//! Overlapped frames would each repeat the input's glide at its own speed. An oscillator glides as slowly as the
//! time map asks, so its peak is as narrow as that of the true slow sound.

mod beat;
mod locking;
mod oscillator;
mod step;

use std::collections::VecDeque;
use std::ops::Range;

use beat::Beat;
use locking::MovingPartial;
use oscillator::Point;
pub use oscillator::wrap;
use step::Step;

use super::analysis::Parts;
use super::carried::Carried;
use super::guidance::Meeting;
use super::partials::{self, Partial, Partials};
use crate::dsp::{Rate, Signal};
use crate::hybrid::reach::InputReach;
use crate::time_map::{OutputTime, TimeMap, Timing};

/// The phases of two frames give a frequency that follows a curve better than that of the peaks, and is noisier.
const PHASE_TRUST: f64 = 0.7;
/// A harmonic's frequency comes from the period, which all harmonics have had a part in.
const HARMONIC_PHASE_TRUST: f64 = 0.4;
/// A freeze repeats its frame at this many hops.
const FROZEN_HOPS: i64 = 8;

/// `range` of one channel's tones as they are in the input.
pub fn unstretched(rate: Rate, partials: &Partials, map: &TimeMap, range: Range<i64>) -> Signal {
    let hop = partials::hop(rate);
    let mut output = Signal::zeros(1, range.clone());
    for frame in range.start.div_euclid(hop)..=(range.end - 1).div_euclid(hop) {
        let frames = [partials.frame(frame), partials.frame(frame + 1)];
        let step = Step::new(rate, frames, frame * hop..(frame + 1) * hop, map);
        step.unstretched().iter().for_each(|segment| oscillator::add(&mut output, segment));
    }
    output
}

/// One step of one channel, laid out in the output.
#[derive(Clone)]
struct PlacedStep {
    times: Range<i64>,
    segments: Vec<[Point; 2]>,
    /// The frame that it ends on, and the offsets of its partials.
    partials: Vec<Partial>,
    offsets: Vec<f64>,
    beat: Option<Beat>,
}

pub struct Sines {
    rate: Rate,
    timing: Timing,
    /// The latest frame.
    frame: i64,
    /// Each has its latest step at least.
    channels: Vec<VecDeque<PlacedStep>>,
}

impl Sines {
    /// Makes output from position `start` on.
    pub fn new(rate: Rate, channels: usize, timing: Timing, start: i64) -> Self {
        let hop = partials::hop(rate);
        let input = timing.input_at(OutputTime::at(start)).frame();
        let (frame, time) = match timing.frozen_at() {
            Some(_) => ((input + hop / 2).div_euclid(hop), start - FROZEN_HOPS * hop),
            None => (input.div_euclid(hop) - 2, timing.place((input.div_euclid(hop) - 2) * hop)),
        };
        let silence = PlacedStep {
            times: time..time,
            segments: Vec::new(),
            partials: Vec::new(),
            offsets: Vec::new(),
            beat: None,
        };
        Self { rate, timing, frame, channels: vec![[silence].into(); channels] }
    }

    /// How far from a position in the input `advance` looks. A hold can move a frame by its own length.
    pub fn reach(&self) -> InputReach {
        InputReach(12 * partials::hop(self.rate))
    }

    /// Makes `render` valid up to `until`, as far as which the carried sound has been laid.
    pub fn advance(&mut self, parts: &Parts, carried: &Carried, until: i64) {
        while self.channels.iter().any(|steps| latest(steps).times.end < until) {
            self.step(parts, carried);
        }
    }

    fn step(&mut self, &Parts { partials, maps, periods, .. }: &Parts, carried: &Carried) {
        let hop = partials::hop(self.rate);
        let is_frozen = self.timing.frozen_at().is_some();
        let next = self.frame + i64::from(!is_frozen);
        let period = periods.around(next * hop);
        let (mut steps, mut offset_partials, mut placed) = (Vec::new(), Vec::new(), Vec::new());
        for ((channel, partials), map) in self.channels.iter().zip(partials).zip(maps) {
            let PlacedStep { times: Range { end: time, .. }, partials: before, offsets, .. } = latest(channel);
            let step = Step::new(self.rate, [before, partials.frame(next)], self.frame * hop..next * hop, map);
            let end = if is_frozen { time + FROZEN_HOPS * hop } else { map.place(next * hop) };
            let times = *time..end.max(time + 1);
            let mut channel_partials = run_on(&step, &times, offsets);
            locking::lock_harmonics(&mut channel_partials, partials::finest_resolution(self.rate));
            offset_partials.push(channel_partials);
            steps.push((step, times));
        }
        if offset_partials.len() > 1 {
            locking::lock_channels(&mut offset_partials);
        }
        for (channel, ((step, times), mut offset_partials)) in steps.into_iter().zip(offset_partials).enumerate() {
            let (map, renewal) = (&maps[channel], self.timing.renewal_at(self.rate, times.end));
            // What the partials miss is played as it is at a meeting, and makes up their errors only in its phases.
            let meeting = Meeting::next(self.rate, map, next * hop, times.clone(), map.next_mirrored_hit(next * hop));
            for moving in &mut offset_partials {
                if let Some(offset) =
                    carried.offset_of(&moving.partial, next * hop, times.end).filter(|_| renewal < 1.0)
                {
                    moving.phase_offset += wrap(offset - moving.phase_offset);
                }
                let frequency = f64::from(moving.partial.frequency);
                moving.phase_offset +=
                    meeting.map_or(0.0, |meeting| meeting.correction(moving.phase_offset, frequency));
            }
            let shift = step.hit.map_or(0, |hold| hold.shift);
            let last = latest(&self.channels[channel]);
            let before = &last.offsets;
            let beat = period.map(|period| {
                let last = last.beat.as_ref().map(|beat| (beat, last.times.end - last.times.start));
                let offset = locking::offset_of_pitch(&offset_partials, period.recip());
                Beat::new(last, step.input.clone(), times.end - times.start, period, offset)
            });
            let offsets: Vec<f64> = offset_partials.iter().map(|moving| wrap(moving.phase_offset)).collect();
            let segments = step.segments(times.clone(), shift, [before, &offsets]);
            placed.push(PlacedStep { times, segments, partials: step.frames[1].to_vec(), offsets, beat });
        }
        self.channels.iter_mut().zip(placed).for_each(|(channel, placed)| channel.push_back(placed));
        self.frame = next;
    }

    /// The latest partials, from the faintest to the loudest, with the offsets that they would have if they ran on to
    /// `input`, and that landed on `output`.
    pub fn offsets_at(&self, input: i64, output: i64) -> Vec<(Partial, f64)> {
        let mut all = Vec::new();
        for PlacedStep { times, partials, offsets, .. } in self.channels.iter().map(latest) {
            let gained = ((output - times.end) - (input - self.frame * partials::hop(self.rate))) as f64;
            let run_on =
                |(&partial, offset): (&Partial, &f64)| (partial, wrap(offset + f64::from(partial.frequency) * gained));
            all.extend(partials.iter().zip(offsets).map(run_on));
        }
        all.sort_by(|one, other| one.0.amplitude().total_cmp(&other.0.amplitude()));
        all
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
            let cut = position.max(last.times.start);
            let old_end = last.times.end;
            if old_end <= cut {
                continue;
            }
            let end = map.place(self.frame * partials::hop(self.rate)).max(cut + MIN_LENGTH);
            let moved =
                |time: i64| cut + ((time - cut) as f64 / (old_end - cut) as f64 * (end - cut) as f64).round() as i64;
            // The segments that reach the frame come in the order of its partials.
            let mut reached = last.partials.iter().zip(&mut last.offsets).peekable();
            last.segments.retain_mut(|segment| {
                let to = segment[1];
                let gained;
                (*segment, gained) = oscillator::retimed(*segment, cut, moved);
                let arrives = |(partial, _): &(&Partial, &mut f64)| {
                    to.time == old_end && to.frequency == f64::from(partial.frequency)
                };
                reached.next_if(arrives).into_iter().for_each(|(_, offset)| *offset = wrap(*offset + gained));
                to.time > cut
            });
            last.times = cut..end;
        }
    }

    /// The position of the input that is as far into its period as one channel is at `output`, if there is a period.
    pub fn in_step_with(&self, channel: usize, output: i64) -> Option<f64> {
        let steps = &self.channels[channel];
        let PlacedStep { times, beat, .. } = steps.get(steps.partition_point(|step| step.times.end <= output))?;
        let length = times.end - times.start;
        Some(beat.as_ref()?.input_at((output - times.start) as f64 / length as f64, length))
    }

    pub fn render(&self, range: Range<i64>) -> Signal {
        let channel = |steps: &VecDeque<PlacedStep>| {
            let first = steps.partition_point(|step| step.times.end <= range.start);
            let mut output = Signal::zeros(1, range.clone());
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

fn latest(steps: &VecDeque<PlacedStep>) -> &PlacedStep {
    &steps[steps.len() - 1]
}

/// The offsets of a step's second frame, if each partial just runs on at its frequency for the time that it gains.
fn run_on(step: &Step, times: &Range<i64>, offsets: &[f64]) -> Vec<MovingPartial> {
    let (length, input_length) = ((times.end - times.start) as f64, (step.input.end - step.input.start) as f64);
    let carry = |(&partial, link): (&Partial, &Option<usize>)| match (*link, step.hit) {
        (Some(earlier), _) => {
            let before = &step.frames[0][earlier];
            let frequency = f64::from(f32::midpoint(before.frequency, partial.frequency));
            let missed = wrap(partial.phase() - before.phase() - frequency * input_length);
            // Squeezed into a shorter step, the phase that the frequencies miss would detune the tone, so it counts
            // in full there. A freeze has no step in the input to miss anything over.
            let usual = if partial.harmonic > 0 { HARMONIC_PHASE_TRUST } else { PHASE_TRUST };
            let trust = if length < input_length { 1.0 } else { usual };
            let frequency = frequency + trust * missed / input_length.max(1.0);
            let offset = offsets[earlier] + frequency * (length - input_length);
            MovingPartial { partial, phase_offset: offset, run_up: Some(length), struck: false }
        }
        (None, Some(hold)) if step.is_hit(&partial) => {
            let gained = times.end - hold.shift - step.input.end;
            MovingPartial {
                partial,
                phase_offset: f64::from(partial.frequency) * gained as f64,
                run_up: None,
                struck: true,
            }
        }
        (None, _) => MovingPartial { partial, phase_offset: 0.0, run_up: None, struck: false },
    };
    step.frames[1].iter().zip(&step.links).map(carry).collect()
}
