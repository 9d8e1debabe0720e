//! The sinusoids from one frame to the next: which go on, which end, and which start.

use std::ops::Range;

use super::oscillator::Point;
use crate::dsp::Rate;
use crate::hybrid::partials::{self, Partial};
use crate::time_map::{Hold, TimeMap};

/// A tone that starts with a hit rises in this time. Shorter clicks, and longer softens a pluck.
const RISE_MS: f64 = 1.5;
/// And one that is cut off falls in this time, as gates do.
const FALL_MS: f64 = 3.0;
/// A tone that a hit raises this many times has been struck anew. Less restarts a held note under each drum, and more
/// fades a repeated note in early.
const RESTRUCK: f32 = 2.0;

/// Two frames of one channel.
pub struct Step<'a> {
    pub frames: [&'a [Partial]; 2],
    /// The frames' positions in the input.
    pub input: Range<i64>,
    /// For each partial of the second frame, the one that it continues.
    pub links: Vec<Option<usize>>,
    pub hit: Option<&'a Hold>,
    rise: i64,
    fall: i64,
}

impl<'a> Step<'a> {
    pub fn new(rate: Rate, frames: [&'a [Partial]; 2], input: Range<i64>, map: &'a TimeMap) -> Self {
        let hit = map.holds().find(|hold| input.start < hold.onset.position && hold.onset.position <= input.end);
        let links = partials::links(rate, frames[0], frames[1], input.end - input.start);
        let mut step = Self { frames, input, links, hit, rise: rate.samples(RISE_MS), fall: rate.samples(FALL_MS) };
        for (index, partial) in frames[1].iter().enumerate() {
            let is_louder = |earlier: usize| partial.amplitude() > RESTRUCK * frames[0][earlier].amplitude();
            if step.is_hit(partial) && step.links[index].is_some_and(is_louder) {
                step.links[index] = None;
            }
        }
        step
    }

    /// Whether a hit between the frames reaches this partial's frequency.
    pub fn is_hit(&self, partial: &Partial) -> bool {
        self.hit.is_some_and(|hold| hold.onset.frequencies.contains(&partial.frequency))
    }

    /// The step as it is in the input.
    pub fn unstretched(&self) -> Vec<[Point; 2]> {
        let offsets = self.frames.map(|frame| vec![0.0; frame.len()]);
        self.segments(self.input.clone(), 0, [&offsets[0], &offsets[1]])
    }

    /// The step laid over `times`, with its hit moved by `shift` and each partial's phase offset.
    pub fn segments(&self, times: Range<i64>, shift: i64, offsets: [&[f64]; 2]) -> Vec<[Point; 2]> {
        let point = |side: usize, index: usize| {
            let partial = &self.frames[side][index];
            let time = [times.start, times.end][side];
            let phase = partial.phase() + offsets[side][index];
            Point { time, amplitude: partial.amplitude(), frequency: partial.frequency.into(), phase }
        };
        let position = self.hit.map_or(self.input.start, |hold| hold.onset.position);
        // A tone has risen by the next frame, and must not leap to be in time for that.
        let position = position.min(self.input.end - self.rise / 2).max(self.input.start);
        let hit = (position + shift).clamp(times.start, times.end);
        // The rise is as long in the output as in the input, so that the two cancel inside the hold.
        let risen = (hit + self.rise.min(self.input.end - position)).min(times.end);
        // What a hit ends gives way to it. What a stop ends is gone by then.
        let length = if self.hit.is_some_and(|hold| hold.onset.is_a_cut()) { self.fall } else { self.rise };
        let falling = (hit - length).max(times.start);
        let is_stop = self.hit.is_some_and(|hold| hold.onset.is_stop);
        let fall = if is_stop { falling..(falling + length).min(times.end) } else { hit..risen };

        let mut segments = Vec::with_capacity(self.frames[0].len() + self.frames[1].len());
        let mut continued = vec![false; self.frames[0].len()];
        for (index, link) in self.links.iter().enumerate() {
            let to = point(1, index);
            if let &Some(earlier) = link {
                continued[earlier] = true;
                segments.push([point(0, earlier), to]);
            } else if self.is_hit(&self.frames[1][index]) {
                let full = to.carried_to(risen, to.amplitude);
                segments.extend([[to.carried_to(hit, 0.0), full], [full, to]]);
            } else {
                segments.push([to.carried_to(times.start, 0.0), to]);
            }
        }
        for index in (0..continued.len()).filter(|&index| !continued[index]) {
            let from = point(0, index);
            if self.is_hit(&self.frames[0][index]) {
                let last = from.carried_to(fall.start, from.amplitude);
                segments.extend([[from, last], [last, from.carried_to(fall.end, 0.0)]]);
            } else {
                segments.push([from, from.carried_to(times.end, 0.0)]);
            }
        }
        segments
    }
}
