//! The transient branch: cuts each event out, and puts it down unchanged at its new time.

use std::ops::Range;

use crate::dsp::{Rate, Signal, quarter_sine};
use crate::time_map::{Hold, TimeMap};

const BEFORE_MS: f64 = 3.0;
const AFTER_MS: f64 = 10.0;
/// Where the whole sound jumps and rings, only the click is taken. The decay stays in the noise, and is stretched.
const AFTER_RINGING_MS: f64 = 2.0;

/// An event's place in the input.
fn extent(rate: Rate, hold: &Hold) -> Range<i64> {
    let (position, room) = (hold.onset.position, &hold.onset.room);
    let after = if hold.onset.whole && hold.onset.rings { AFTER_RINGING_MS } else { AFTER_MS };
    room.start.max(position - rate.samples(BEFORE_MS))..room.end.min(position + rate.samples(after))
}

/// The events in `range` of the transient part, each faded over the outer half of both its sides.
pub fn cut_out(rate: Rate, transients: &Signal, map: &TimeMap, range: Range<i64>) -> Signal {
    let mut events = Signal::zeros(transients.width(), range);
    for hold in map.holds() {
        let (extent, position) = (extent(rate, hold), hold.onset.position);
        let mut event = transients.slice(extent.clone());
        let side = |from: i64, to: i64| quarter_sine(from as f32, to as f32 / 2.0).powi(2);
        event.shape(extent.clone(), |n| {
            side(n - extent.start, position - extent.start) * side(extent.end - n, extent.end - position)
        });
        events.add_scaled(&event, 1.0);
    }
    events
}

/// `range` of the output.
pub fn relocate(rate: Rate, events: &Signal, map: &TimeMap, range: Range<i64>) -> Signal {
    let mut output = Signal::zeros(events.width(), range);
    for hold in map.holds() {
        let mut event = events.slice(extent(rate, hold));
        event.start += hold.shift;
        output.add_scaled(&event, 1.0);
    }
    output
}
