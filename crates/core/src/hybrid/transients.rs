//! The transient branch: cuts out the click of each hit, and puts it down unchanged at its new time.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use super::reach::InputReach;
use crate::dsp::{Rate, Signal, quarter_sine, widen};
use crate::stn::Extractor;
use crate::time_map::{Onset, TimeMap};

/// The cut starts this early. Less clips the click's rise, and more moves noise that is no part of it.
const BEFORE_MS: f64 = 3.0;
/// The decay after this stays in the noise, and is stretched. More would leave a hole in the slowed decay.
const AFTER_MS: f64 = 2.5;
/// A quicker cut would leave a tick in the noise.
const LEAST_FADE_MS: f64 = 0.5;

/// The paper's second stage, at half of its overlap. What a click then differs by is held with the noise around it.
fn extractor(rate: Rate) -> Extractor {
    Extractor::transients_with_overlap(rate, 4)
}

/// How far from a position `Events::advance` reads.
pub fn reach(rate: Rate) -> InputReach {
    InputReach(extractor(rate).reach() + rate.samples(BEFORE_MS + AFTER_MS))
}

/// The transient part around each hit.
pub struct Events {
    /// For each channel, by the position of the hit.
    channels: Vec<BTreeMap<i64, Signal>>,
    /// Every event that starts before this is known.
    end: i64,
}

impl Events {
    pub fn new(channels: usize) -> Self {
        Self { channels: vec![BTreeMap::new(); channels], end: i64::MIN }
    }

    /// Cuts the events that start before `until` out of `toneless`, the input less its tones.
    pub fn advance(&mut self, rate: Rate, toneless: &Signal, maps: &[TimeMap], until: i64) {
        let new = self.end..until;
        self.channels.par_iter_mut().zip(maps).enumerate().for_each(|(channel, (events, map))| {
            let onsets = map
                .holds()
                .map(|hold| &hold.onset)
                .filter(|onset| !onset.is_a_cut() && new.contains(&extent(rate, onset).start));
            events.extend(onsets.map(|onset| (onset.position, cut_out(rate, toneless, channel, onset))));
        });
        self.end = self.end.max(until);
    }

    /// `range` of one channel's events, where they are in the input.
    pub fn unmoved(&self, channel: usize, range: Range<i64>) -> Signal {
        let mut output = Signal::zeros(1, range);
        self.channels[channel].values().for_each(|event| output.add_scaled(event, 1.0));
        output
    }

    /// `range` of the output.
    pub fn relocated(&self, maps: &[TimeMap], range: Range<i64>) -> Signal {
        let channel = |(events, map): (&BTreeMap<i64, Signal>, &TimeMap)| {
            let mut output = Signal::zeros(1, range.clone());
            for hold in map.holds() {
                let Some(event) = events.get(&hold.onset.position) else { continue };
                output.add_scaled(&Signal { start: event.start + hold.shift, ..event.clone() }, 1.0);
            }
            output
        };
        Signal::beside(self.channels.iter().zip(maps).map(channel))
    }

    pub fn discard_before(&mut self, position: i64) {
        self.channels.iter_mut().for_each(|events| events.retain(|_, event| event.end() > position));
    }
}

/// An event's place in the input.
fn extent(rate: Rate, onset: &Onset) -> Range<i64> {
    if onset.is_mirrored {
        let forwards = extent(rate, &onset.mirrored(0));
        return -forwards.end..-forwards.start;
    }
    let Onset { position, room, .. } = onset;
    // The cut rings before the onset, and the noise is left with the opposite. So it starts well inside the lead-in.
    position - rate.samples(BEFORE_MS).min((position - room.start) / 3)..room.end.min(position + rate.samples(AFTER_MS))
}

/// What the paper's second stage takes at a hit, faded over the outer half of both its sides.
fn cut_out(rate: Rate, toneless: &Signal, channel: usize, onset: &Onset) -> Signal {
    let extractor = extractor(rate);
    let extent = extent(rate, onset);
    let position = onset.position;
    let sound = toneless.excerpt(channel, widen(&extent, extractor.reach()));
    let mut event = extractor.extract(&sound, extent.clone());
    let side = |from: i64, to: i64| {
        quarter_sine(from as f32, (to / 2).max(to.min(rate.samples(LEAST_FADE_MS))) as f32).powi(2)
    };
    event.shape(extent.clone(), |n| {
        side(n - extent.start, position - extent.start) * side(extent.end - n, extent.end - position)
    });
    event
}
