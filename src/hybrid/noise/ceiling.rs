//! Keeps the peaks of generated noise near the height of the source's.
//!
//! A burst in the source both lifts the colouring and asks the network for a spike. Where the two meet they
//! multiply, and the beam search cannot see that, since it judges the excitation alone.

use std::ops::Range;

use crate::dsp::vector::peak;
use crate::dsp::{Rate, Signal, widen};
use crate::time_map::{OutputTime, TimeMap};

/// The gain moves in straight lines between the edges of cells of 1.5 ms.
const CELL: usize = 64;
/// The source's peak is taken over this many cells on either side, 46 ms.
const SOURCE_CELLS: i64 = 32;
/// 3 dB, which leaves room for the chance peaks of steady noise.
const HEADROOM: f32 = 1.4;

/// `range` of the sound that `make` gives, with each peak that stands too far above `source` turned down.
pub fn limit(
    rate: Rate,
    source: &Signal,
    map: &TimeMap,
    range: Range<i64>,
    make: impl FnOnce(Range<i64>) -> Signal,
) -> Signal {
    let cell = rate.scaled(CELL) as i64;
    let cells = widen(&(range.start.div_euclid(cell)..range.end.div_euclid(cell) + 1), 1);
    let mut sound = make(cells.start * cell..cells.end * cell);
    let places: Vec<i64> =
        cells.clone().map(|index| map.input_at(OutputTime::at(index * cell)).frame().div_euclid(cell)).collect();
    let (first, last) = places.iter().fold((i64::MAX, i64::MIN), |(low, high), &at| (low.min(at), high.max(at)));
    for (channel, samples) in sound.channels.iter_mut().enumerate() {
        let around = widen(&(first..last + 1), SOURCE_CELLS);
        let heights: Vec<f32> = around.map(|at| peak(source.stored(channel, at * cell..(at + 1) * cell).1)).collect();
        let allowed = samples.chunks_exact(cell as usize).zip(&places).map(|(samples, place)| {
            let ceiling = HEADROOM * peak(&heights[(place - first) as usize..][..=2 * SOURCE_CELLS as usize]);
            let own = peak(samples);
            if own > ceiling { ceiling / own } else { 1.0 }
        });
        let allowed: Vec<f32> = allowed.collect();
        for (samples, near) in samples.chunks_exact_mut(cell as usize).skip(1).zip(allowed.windows(3)) {
            let (from, to) = (near[0].min(near[1]), near[1].min(near[2]));
            let slope = (to - from) / cell as f32;
            samples.iter_mut().enumerate().for_each(|(n, sample)| *sample *= from + slope * n as f32);
        }
    }
    sound.slice(range)
}
