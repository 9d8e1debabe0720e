//! The slow level of each band and channel: what is left when quick events are looked past.

use super::{Event, quantile, window_inside};
use crate::dsp::vector::{mean, nearby};
use crate::dsp::{Frames, TINY_POWER, round_up};

/// The time that divides quick from slow holds about this many cells on either side of its middle.
const REACH: i64 = 10;
/// A median cuts the top off a swell. Up to this much of that is put back at a time, in nepers of power: 4 dB.
const MAX_RESTORED: f32 = 0.9;
/// A level is at least this share of its band's mean, so that the gain from silence to sound is finite.
const FLOOR: f32 = 1e-5;

pub struct Slow {
    /// The length of a cell, and the centre of cell zero, in samples.
    cell: f64,
    origin: f64,
    levels: Frames,
    /// The highest power nearby.
    ceilings: Frames,
}

impl Slow {
    /// `powers` are `hop` samples apart. Lone events leave no trace.
    pub fn new(powers: &Frames, hop: i64, time: i64, lone: &[Event]) -> Self {
        let (size, frames) = ((time / (2 * REACH * hop)).max(1), powers.range());
        let reach = (time / (2 * size * hop)).max(1);
        let first = round_up(frames.start, size) / size;
        let cells = first..(frames.end / size).max(first + 1);
        let is_clear = |cell: i64| {
            !lone.iter().any(|event| event.frames.start < (cell + 1) * size && event.frames.end > cell * size)
        };
        let clear: Vec<bool> = cells.clone().map(is_clear).collect();

        let [mut levels, mut ceilings] = [(); 2].map(|()| Frames::zeros(powers.width, cells.clone()));
        for column in 0..powers.width {
            let own = |cell: i64| (cell * size..(cell + 1) * size).map(|frame| powers.row(frame)[column]);
            let means = bridged(cells.clone().map(|cell| own(cell).sum::<f32>() / size as f32).collect(), &clear);
            let peaks = bridged(cells.clone().map(|cell| own(cell).fold(0.0, f32::max)).collect(), &clear);
            let floor = FLOOR * mean(&means) + TINY_POWER;
            let logs: Vec<f32> = means.iter().map(|power| (power + floor).ln()).collect();
            for (index, level) in trend(&logs, reach).into_iter().enumerate() {
                let near = &peaks[window_inside(index as i64, reach, peaks.len())];
                levels.values[index * powers.width + column] = level.exp();
                ceilings.values[index * powers.width + column] = near.iter().copied().fold(0.0, f32::max);
            }
        }
        Self { cell: (size * hop) as f64, origin: ((size - 1) * hop) as f64 / 2.0, levels, ceilings }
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
    // Events can fill most of the time in a band. The least and then the most of the neighbours takes them off.
    let opened = nearby(&nearby(logs, reach as usize / 3, f32::min), reach as usize / 3, f32::max);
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
    let smooth = Frames { first: 0, width: 1, values: medians }.smoothed(0..last + 1, reach / 5).values;
    // First what has no events in it, and then their share of the power.
    restored(&restored(&smooth, &opened, reach / 2), logs, reach / 2)
}

/// `trend`, with a part of what it misses of `logs` put back, smoothed over `reach`.
fn restored(trend: &[f32], logs: &[f32], reach: i64) -> Vec<f32> {
    let missed = logs.iter().zip(trend).map(|(log, level)| (log - level).clamp(-MAX_RESTORED, MAX_RESTORED));
    // Past the ends there is nothing to restore.
    let padded = [0.0].into_iter().chain(missed).chain([0.0]).collect();
    let missed = Frames { first: -1, width: 1, values: padded }.smoothed(0..logs.len() as i64, reach).values;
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
