//! The slow level of each band and channel: what is left when quick events are looked past.

use std::ops::Range;

use super::{Event, decays, quantile, window_inside};
use crate::dsp::vector::{mean, peak};
use crate::dsp::{Frames, TINY_POWER, round_up, smooth_step};

/// The time that divides quick from slow holds about this many cells on either side of its middle.
const REACH: i64 = 10;
/// A median cuts the top off a swell. Up to this much of that is put back at a time, in nepers of power: 4 dB.
const MAX_RESTORED: f32 = 0.9;
/// A level is at least this share of its band's mean, so that the gain from silence to sound is finite.
const FLOOR: f32 = 1e-5;
/// A frame that is this far over the quietest of its cell holds an event: 10 dB, and more by chance in a narrow band.
/// Less puts the level under the bed's own, and more lets events raise it.
const EVENT_RATIO: f32 = 10.0;
const CHANCE_BINS: f32 = 8.0;
/// A slow change is followed as it passes these multiples of the usual quick one. Higher ones flatten real gusts.
const BELIEVED: Range<f32> = 0.4..1.6;

pub struct Slow {
    /// The length of a cell, and the centre of cell zero, in samples.
    cell: f64,
    origin: f64,
    levels: Frames,
    /// The highest power nearby.
    ceilings: Frames,
    /// The same, but between two events it stays at their height.
    heights: Frames,
}

impl Slow {
    /// `powers` are `hop` samples apart, and the bands of each channel hold `widths` bins. Lone events leave no trace.
    pub fn new(powers: &Frames, widths: &[f32], hop: i64, time: i64, lone: &[Event]) -> Self {
        let size = (time / (2 * REACH * hop)).max(1);
        let frames = powers.range();
        let reach = (time / (2 * size * hop)).max(1);
        let first = round_up(frames.start, size) / size;
        let cells = first..(frames.end / size).max(first + 1);
        let is_clear = |cell: i64| {
            !lone.iter().any(|event| event.frames.start < (cell + 1) * size && event.frames.end > cell * size)
        };
        let clear: Vec<bool> = cells.clone().map(is_clear).collect();

        let [mut levels, mut ceilings, mut heights] = [(); 3].map(|()| Frames::zeros(powers.width, cells.clone()));
        for (column, bins) in (0..powers.width).zip(widths.iter().cycle()) {
            let each = |of: &dyn Fn(&[f32]) -> f32| {
                let frames =
                    |cell: i64| Vec::from_iter((cell * size..(cell + 1) * size).map(|at| powers.row(at)[column]));
                bridged(cells.clone().map(|cell| of(&frames(cell))).collect(), &clear)
            };
            let (means, peaks) = (each(&mean), each(&peak));
            let floor = FLOOR * mean(&means) + TINY_POWER;
            let logs = |powers: Vec<f32>| Vec::from_iter(powers.into_iter().map(|power| (power + floor).ln()));
            let decays = decays::find(&logs(means), reach as usize);
            let between_events = logs(each(&|frames| mean_between_events(frames, *bins)));
            let course = trend(&decays::removed(between_events.clone(), &decays), reach);
            let highest = Vec::from_iter(
                (0..peaks.len()).map(|cell| peak(&peaks[window_inside(cell as i64, reach, peaks.len())])),
            );
            levels.set_column(column, beyond_chance(&course, &between_events).map(f32::exp));
            heights.set_column(column, decays::heights(&highest, &peaks, &decays));
            ceilings.set_column(column, highest);
        }
        Self { cell: (size * hop) as f64, origin: ((size - 1) * hop) as f64 / 2.0, levels, ceilings, heights }
    }

    pub fn width(&self) -> usize {
        self.levels.width
    }

    /// The bands of the first channel, then of the next.
    pub fn level(&self, position: f64, out: &mut [f32]) {
        self.levels.interpolate((position - self.origin) / self.cell, out);
    }

    pub fn ceiling(&self, position: f64, out: &mut [f32]) {
        self.ceilings.interpolate((position - self.origin) / self.cell, out);
    }

    pub fn height(&self, position: f64, out: &mut [f32]) {
        self.heights.interpolate((position - self.origin) / self.cell, out);
    }
}

fn mean_between_events(powers: &[f32], bins: f32) -> f32 {
    let limit = powers.iter().copied().fold(f32::MAX, f32::min) * EVENT_RATIO * (1.0 + CHANCE_BINS / bins);
    mean(&Vec::from_iter(powers.iter().copied().filter(|&power| power <= limit)))
}

/// Replaces each value that is not `clear` by the median of the nearest ones that are.
fn bridged(values: Vec<f32>, clear: &[bool]) -> Vec<f32> {
    const NEAREST: i64 = 4;
    let kept: Vec<usize> = (0..values.len()).filter(|&index| clear[index]).collect();
    let bridge = |index: usize| {
        let near = window_inside(kept.partition_point(|&other| other < index) as i64, NEAREST, kept.len());
        quantile(&mut kept[near].iter().map(|&other| values[other]).collect::<Vec<_>>(), 0.5)
    };
    (0..values.len()).map(|index| if clear[index] || kept.is_empty() { values[index] } else { bridge(index) }).collect()
}

/// A running median, smoothed, which keeps steps and slopes and ignores what is shorter than `reach`.
fn trend(logs: &[f32], reach: i64) -> Vec<f32> {
    let last = logs.len() as i64 - 1;
    // Events can fill most of the time in a band.
    let opened = decays::opened(logs, reach as usize / 3);
    let median =
        |centre: i64, reach: i64| quantile(&mut opened[window_inside(centre, reach, logs.len())].to_vec(), 0.5);
    let at = |index: i64| {
        let room = index.min(last - index);
        if room >= reach {
            return median(index, reach);
        }
        // Near an end, a short window is believed only if the slope that leads there agrees (Tukey's rule).
        let inwards = if index == room { 1 } else { -1 };
        let inner = index + inwards * (reach - room);
        let [near, far] = [inner, inner + inwards * reach].map(|centre| median(centre, reach));
        let extended = near + (near - far) * (reach - room) as f32 / reach as f32;
        quantile(&mut [median(index, room), near, extended], 0.5)
    };
    let medians: Vec<f32> = (0..=last).map(at).collect();
    let smooth = Frames::new(0, 1, medians).smoothed(0..last + 1, reach / 5).values;
    // First what has no events in it, and then their share of the power.
    restored(&restored(&smooth, &opened, reach / 2), logs, reach / 2)
}

/// Draws a trend towards its median, as far as the quick changes of `logs` could have moved it by chance. Followed,
/// such an accident would become a long swell.
fn beyond_chance(trend: &[f32], logs: &[f32]) -> impl Iterator<Item = f32> {
    let mut strays: Vec<f32> = logs.iter().zip(trend).map(|(log, level)| (log - level).abs()).collect();
    let (usual, stray) = (quantile(&mut trend.to_vec(), 0.5), quantile(&mut strays, 0.5));
    trend.iter().map(move |level| {
        let change = level - usual;
        usual + change * smooth_step(change.abs(), BELIEVED.start * stray..BELIEVED.end * stray + f32::EPSILON)
    })
}

/// `trend`, with a part of what it misses of `logs` put back, smoothed over `reach`.
fn restored(trend: &[f32], logs: &[f32], reach: i64) -> Vec<f32> {
    let missed = logs.iter().zip(trend).map(|(log, level)| (log - level).clamp(-MAX_RESTORED, MAX_RESTORED));
    // Past the ends there is nothing to restore.
    let padded = [0.0].into_iter().chain(missed).chain([0.0]).collect();
    let missed = Frames::new(-1, 1, padded).smoothed(0..logs.len() as i64, reach).values;
    trend.iter().zip(missed).map(|(level, more)| level + more).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trend_keeps_a_slope_and_looks_past_bursts() {
        let slope: Vec<f32> = (0..80).map(|n| 0.17 * n as f32).collect();
        // The last cells of a rise look like an event, and are flattened.
        assert!(trend(&slope, 10)[..70].iter().zip(&slope).all(|(found, wanted)| (found - wanted).abs() < 0.1));
        let bursts: Vec<f32> = (0..80).map(|n| if n % 40 < 3 { 9.0 } else { 0.0 }).collect();
        assert!(trend(&bursts, 10).iter().all(|level| (0.0..0.7).contains(level)));
    }
}
