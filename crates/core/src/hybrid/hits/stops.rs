//! Stops: a sound that has lasted is cut off, by a gate, an edit or the end of a synthesiser's note.
//!
//! A stop bounds the windows as a hit does, so that nothing trails on after it. The sound that ends a short rest is a
//! hit, although it is no louder than the sound before the rest.

use std::ops::Range;

use crate::dsp::vector::{dot, mean, peak};
use crate::dsp::{Rate, Signal, TINY_POWER, power_ratio};

/// Lengths are in frames of 1.5 ms. The fall is measured from these frames before a stop, to the highest of these after.
const BEFORE: Range<usize> = 3..10;
const REST: usize = 10;
/// Less takes the dips of speech for cuts, and more misses a gate over a noise floor.
const FALL_DB: f32 = 26.0;
/// The sound has lasted if it has had no rest for this long. A click has not, and nor has a pulse of a low buzz. Longer
/// misses the ends of short notes.
const LASTING: usize = 32;
/// And if its last moments are no further than this under that time's level. A fade is followed well enough as it is.
/// Nearer to zero misses the cut of a decaying note.
const FADED_DB: f32 = -5.0;
/// A longer rest is quiet for long enough that its end is a hit anyway.
const MAX_REST: usize = 40;
/// The map bends for this long before a stop and after it, so that the cut itself plays as it is. More stills the sound
/// before it, and less slows the gate's own fall.
const ROOM_MS: [f64; 2] = [8.0, 4.0];

/// From the first quiet sample of a rest to about its end, if that comes soon.
pub struct Rest {
    pub stop: i64,
    pub end: Option<i64>,
}

/// The rests that start in `frames`, which are `hop` apart.
pub fn rests(hop: i64, (input, channel): (&Signal, usize), frames: Range<i64>) -> Vec<Rest> {
    let first = frames.start - LASTING as i64;
    let samples = input.read(channel, first * hop..(frames.end + MAX_REST as i64) * hop);
    let powers: Vec<f32> = samples.chunks_exact(hop as usize).map(|in_frame| dot(in_frame, in_frame)).collect();
    let position = |frame: usize| (first + frame as i64) * hop;
    let mut rests = Vec::new();
    let fall = power_ratio(-FALL_DB);
    let mut frame = LASTING;
    while frame < powers.len() - MAX_REST {
        let last = mean(&powers[frame - BEFORE.end..frame - BEFORE.start]);
        let lasting = &powers[frame - LASTING..frame];
        let quiet = fall * last;
        let is_quiet = |powers: &[f32]| peak(powers) + TINY_POWER < quiet;
        let has_lasted = || last > mean(lasting) * power_ratio(FADED_DB) && !lasting.windows(REST / 2).any(is_quiet);
        if is_quiet(&powers[frame..frame + REST]) && has_lasted() {
            // The end of a rest is well over its noise.
            let end = (frame + REST..frame + MAX_REST).find(|&end| powers[end] > quiet / fall.sqrt());
            rests.push(Rest { stop: position(frame), end: end.map(position) });
            frame += REST;
        }
        frame += 1;
    }
    rests
}

pub fn room(rate: Rate, position: i64) -> Range<i64> {
    position - rate.samples(ROOM_MS[0])..position + rate.samples(ROOM_MS[1])
}
