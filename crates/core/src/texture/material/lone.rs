//! Finds the events that stand out, such as one bark: sudden, short, and far louder than nearly all around them.

use std::ops::Range;

use super::{Scale, quantile, window_inside};
use crate::dsp::{DB_PER_NEPER, Frames, Signal, TINY_POWER};

/// Events are looked for in groups of this many bands: two octaves.
const GROUP: usize = 4;
/// An event stands this far over what came before, and its body is what lies within this of its peak. Less slows
/// ordinary drips like lone events, and more repeats a bark.
const RISE_DB: f32 = 10.0;
/// It is this much louder than all but one of the others nearby. Less makes lone events of a clock's ticks, and more
/// repeats a thump.
const LEAD_DB: f32 = 6.0;
/// It has begun, and has not ended, while it is this far over the usual level. Less runs on into the bed, and more
/// leaves its tail to be repeated.
const EDGE_DB: f32 = 3.0;
/// What is this far under the whole sound is not heard to stand out. Less misses a click over a rumble.
const MASKED_DB: f32 = 30.0;
/// In silence, an event is over when it has fallen this far.
const DECAY_DB: f32 = 60.0;

pub struct Event {
    pub frames: Range<i64>,
    /// The sample that lands on its mapped time.
    pub onset: i64,
}

/// `powers` are the bands of `sound`, `hop` samples apart. The events are in order, and do not overlap.
pub fn find(powers: &Frames, sound: &Signal, hop: i64, scale: Scale) -> Vec<Event> {
    let level = |bands: Range<usize>| -> Vec<f32> {
        // Each band holds more bins than the one below, by this factor.
        let weighted = |row: &[f32]| bands.clone().map(|band| row[band] * 2f32.sqrt().powi(band as i32)).sum::<f32>();
        let frames = powers.range().map(|frame| weighted(powers.row(frame)) + weighted(powers.row(frame + 1)));
        frames.map(|power| (power + TINY_POWER).ln() * DB_PER_NEPER).collect()
    };
    let whole = level(0..powers.width);
    let groups = (0..powers.width).step_by(GROUP).map(|first| level(first..powers.width.min(first + GROUP)));
    let [time, radius] = [scale.time, scale.radius].map(|length| (length / hop).max(8) as usize);
    let mut found: Vec<Range<usize>> = groups.flat_map(|levels| in_group(&levels, &whole, time, radius)).collect();
    found.sort_by_key(|frames| frames.start);

    let mut events: Vec<Event> = Vec::new();
    for frames in found {
        let frames = powers.first + frames.start as i64 - 1..powers.first + frames.end as i64 + 1;
        match events.last_mut() {
            Some(last) if last.frames.end >= frames.start => last.frames.end = last.frames.end.max(frames.end),
            _ => events.push(Event { onset: frames.start * hop, frames }),
        }
    }
    events.iter_mut().for_each(|event| event.onset = onset(sound, event.onset.max(0)..event.frames.end * hop));
    events
}

fn in_group(levels: &[f32], whole: &[f32], time: usize, radius: usize) -> Vec<Range<usize>> {
    let highest = |range: Range<usize>| levels[range].iter().copied().fold(f32::MIN, f32::max);
    let around = |frame: usize, reach: usize| frame.saturating_sub(reach)..levels.len().min(frame + reach + 1);
    let is_peak = |&frame: &usize| levels[frame] == highest(around(frame, time / 4));
    let mut peaks: Vec<usize> = (0..levels.len()).filter(is_peak).collect();
    peaks.dedup_by(|later, first| *later - *first <= time / 4);

    let event = |&peak: &usize| {
        let top = levels[peak];
        let near = window_inside(peak as i64, radius as i64, levels.len());
        let usual = quantile(&mut levels[near.clone()].to_vec(), 0.5).max(top - DECAY_DB);
        let above = |threshold: f32, limits: Range<usize>| {
            let start = (limits.start..peak).rfind(|&frame| levels[frame] < threshold).unwrap_or(limits.start);
            start..(peak..limits.end).find(|&frame| levels[frame] < threshold).unwrap_or(limits.end)
        };
        let body = above(top - RISE_DB, 0..levels.len());
        let rivals = peaks.iter().filter(|&other| near.contains(other) && !body.contains(other));
        let stands_out = top > usual + RISE_DB
            && top > whole[peak] - MASKED_DB
            && rivals.filter(|&&other| levels[other] > top - LEAD_DB).count() < 2;
        let before = around(body.start, time / 2).start..around(body.start, time / 8).start;
        // A few bands jump by chance, so they must jump further unless the whole sound does too.
        let is_broad = whole[peak] - whole[before.clone()].iter().copied().fold(f32::MIN, f32::max) > LEAD_DB;
        // The top of a swell is far over what came before it too, but takes its time to get there.
        let attack = highest(body.start..around(body.start, time / 8).end);
        let is_sudden = attack - highest(before.clone()) > RISE_DB + if is_broad { 0.0 } else { LEAD_DB };
        // On a swell, the level just before says more than the usual one.
        let floor = if before.is_empty() { usual } else { usual.max(quantile(&mut levels[before].to_vec(), 0.5)) };
        let limits = around(body.start, time / 4).start..around(body.end, time).end;
        (stands_out && is_sudden && body.len() <= time).then(|| above(floor + EDGE_DB, limits))
    };
    peaks.iter().filter_map(event).collect()
}

/// The first sample that reaches half of the peak.
fn onset(sound: &Signal, range: Range<i64>) -> i64 {
    let size = |position: i64| (0..sound.width()).map(|channel| sound.at(channel, position).abs()).sum::<f32>();
    let peak = range.clone().map(size).fold(0.0, f32::max);
    range.clone().find(|&position| size(position) >= peak / 2.0).unwrap_or(range.start)
}
