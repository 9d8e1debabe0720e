//! An onset's room: the input around it in which the time map may bend, so that its attack plays at its own speed.

use std::ops::{Range, RangeInclusive};

use super::detector::HOP;
use crate::dsp::vector::{mean, peak};
use crate::dsp::{Rate, TINY_POWER, power_ratio};
use crate::time_map::Onset;

/// In frames. The map may bend for 14 to 52 ms before a hit, the less the better.
pub const LEAD_IN: RangeInclusive<usize> = 10..=36;
/// A frame more of lead-in must be quieter by this share. Less stills the sound for long before a hit, and more cuts
/// into a swell.
const LEAD_IN_COST: f32 = 0.006;
/// After a hit it may bend for the first of these times plus this many times the hit's rise, but for no more than the
/// second. A glide that runs further ahead of its time is out of tune.
const AFTER_MS: [f64; 2] = [23.0, 35.0];
const RISES: i64 = 3;
/// A rise ends this near to the highest level within this many frames. Nearer waits for a chance peak and holds the
/// decay too. Further slows the end of the attack.
const TOP_DB: f32 = -2.0;
const MAX_RISE_FRAMES: usize = 10;
/// Before and after a stroke. Two strokes may lie 12 ms apart. More room would not fit between them, and less would
/// slow the snap itself.
const STROKE_MS: [f64; 2] = [1.0, 5.0];

/// The room of a hit that follows closely on another onset. Slow motion opens the gap before it, which sets it off by
/// itself, so it needs no lead-in.
pub fn of_close_hit(rate: Rate, position: i64) -> Range<i64> {
    of_stroke(rate, position).start..position + rate.samples(AFTER_MS[0])
}

pub fn of_stroke(rate: Rate, position: i64) -> Range<i64> {
    position - rate.samples(STROKE_MS[0])..position + rate.samples(STROKE_MS[1])
}

/// The whole sound's power over 5 ms, in each frame.
pub struct Loudness {
    rate: Rate,
    first_frame: i64,
    powers: Vec<f32>,
}

impl Loudness {
    pub fn new(rate: Rate, first_frame: i64, powers: Vec<f32>) -> Self {
        Self { rate, first_frame, powers }
    }

    fn index(&self, position: i64) -> usize {
        (position.div_euclid(self.rate.scaled(HOP) as i64) - self.first_frame) as usize
    }

    /// The highest power from one onset on, over the power just before the next.
    pub fn fall(&self, first: i64, second: i64) -> f32 {
        let clear = self.index(second) - 3;
        peak(self.powers.get(self.index(first)..=clear).unwrap_or_default()) / (self.powers[clear] + TINY_POWER)
    }

    /// The frames that an onset takes to reach its full level.
    fn rise(&self, position: i64) -> i64 {
        let following = &self.powers[self.index(position) + 2..][..MAX_RISE_FRAMES];
        let top = peak(following) * power_ratio(TOP_DB);
        following.iter().position(|&power| power >= top).unwrap_or(0) as i64
    }

    /// The room of a hit. Its rise is held, and its decay is slowed.
    pub fn room(&self, position: i64) -> Range<i64> {
        let index = self.index(position);
        let hop = self.rate.scaled(HOP) as i64;
        // It starts where the sound is quietest, because the sound there is the most stretched: a swell into the hit
        // must not be drawn out, and nor must the tail of what came before.
        let cost = |lead: &usize| mean(&self.powers[index - lead - 1..][..6]) * (1.0 + LEAD_IN_COST * *lead as f32);
        let lead_in = LEAD_IN.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(*LEAD_IN.start()) as i64;
        let after = self.rate.samples(AFTER_MS[0]) + RISES * self.rise(position) * hop;
        position - lead_in * hop..position + after.min(self.rate.samples(AFTER_MS[1]))
    }
}

/// Neighbours divide the gap between them in the proportion of the rooms that they want.
pub fn divide(hits: &mut Vec<Onset>, min_gap: i64) {
    hits.dedup_by(|second, first| second.pivot < first.position + min_gap);
    for index in 1..hits.len() {
        let (first, second) = (hits[index - 1].position, hits[index].pivot);
        let after = hits[index - 1].room.end - first;
        let before = second - hits[index].room.start;
        if after + before > second - first {
            let border = first + (second - first) * after / (after + before);
            (hits[index - 1].room.end, hits[index].room.start) = (border, border);
        }
    }
}
