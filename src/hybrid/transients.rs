//! The transient branch: cuts out the click of each hit, and puts it down unchanged at its new time.

use std::ops::Range;

use crate::dsp::{Rate, Signal, quarter_sine, widen};
use crate::stn::Extractor;
use crate::time_map::{Hold, TimeMap};

const BEFORE_MS: f64 = 3.0;
/// The decay after this stays in the noise, and is stretched.
const AFTER_MS: f64 = 2.5;

/// How far past a range `cut_out` reads.
pub fn reach(rate: Rate) -> i64 {
    Extractor::transients(rate).reach() + rate.samples(BEFORE_MS + AFTER_MS)
}

/// An event's place in the input.
fn extent(rate: Rate, hold: &Hold) -> Range<i64> {
    let (position, room) = (hold.onset.position, &hold.onset.room);
    room.start.max(position - rate.samples(BEFORE_MS))..room.end.min(position + rate.samples(AFTER_MS))
}

/// The events in `range`: what the paper's second stage takes from `residual` at each hit, faded over the outer
/// half of both its sides.
pub fn cut_out(rate: Rate, residual: &Signal, maps: &[TimeMap], range: Range<i64>) -> Signal {
    let extractor = Extractor::transients(rate);
    let channel = |(channel, map): (usize, &TimeMap)| {
        let mut events = Signal::zeros(1, range.clone());
        for hold in map.holds() {
            let (extent, position) = (extent(rate, hold), hold.onset.position);
            if extent.end <= range.start || extent.start >= range.end {
                continue;
            }
            let sound = residual.select(channel..channel + 1, widen(&extent, extractor.reach()));
            let mut event = extractor.extract(&sound, extent.clone());
            let side = |from: i64, to: i64| quarter_sine(from as f32, to as f32 / 2.0).powi(2);
            event.shape(extent.clone(), |n| {
                side(n - extent.start, position - extent.start) * side(extent.end - n, extent.end - position)
            });
            events.add_scaled(&event, 1.0);
        }
        events
    };
    Signal::beside(maps.iter().enumerate().map(channel))
}

/// `range` of the output.
pub fn relocate(rate: Rate, events: &Signal, maps: &[TimeMap], range: Range<i64>) -> Signal {
    let channel = |(channel, map): (usize, &TimeMap)| {
        let mut output = Signal::zeros(1, range.clone());
        for hold in map.holds() {
            let mut event = events.select(channel..channel + 1, extent(rate, hold));
            event.start += hold.shift;
            output.add_scaled(&event, 1.0);
        }
        output
    };
    Signal::beside(maps.iter().enumerate().map(channel))
}
