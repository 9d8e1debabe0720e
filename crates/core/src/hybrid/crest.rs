//! Gives the output the source's crest.
//!
//! New noise is Gaussian, and partials drift into any phases, so both peak about 12 dB over their level. A source
//! that was clipped or compressed peaks far less, and a burst of crackle multiplies with the network's own. So power
//! is moved out of each peak that passes the source's, into the waves around it. A dip lasts a few milliseconds,
//! and the level over a tenth of a second stays, so nothing pumps.

use std::ops::Range;

use super::held;
use super::reach::OutputReach;
use crate::dsp::vector::{dot, nearby, nearby_sums, peak};
use crate::dsp::{Frames, Rate, Signal, TINY_POWER, overlap, smooth_step, span, widen};
use crate::time_map::{OutputTime, TimeMap};

/// The gain moves in straight lines between the edges of cells of 0.7 ms.
const CELL: usize = 32;
/// A dip is smoothed over this many cells on either side. A sharper one would click on a low sound.
const DIP_CELLS: i64 = 3;
/// The source's peak is taken over this many cells on either side, 93 ms, and the level over this many.
const SOURCE_CELLS: i64 = 128;
const LEVEL_CELLS: i64 = 64;
/// Each round makes up most of the level that the one before has left.
const ROUNDS: i64 = 3;
const MAX_DRIVE_A_ROUND: f32 = 1.25;
/// 1.5 dB. Where the crest cannot be had for less than this much level, the peaks give way.
const MAX_LOSS: f32 = 1.19;
/// But by no more than 3.5 dB.
const MAX_LIFT: f32 = 1.5;
/// And only where this share of the cells peak too high. With fewer, one stray snap would be let through.
const CROWDED: Range<f32> = 0.1..0.25;
/// 1.2 dB over the source's peak. Less squashes the chance peaks of a hiss, and more clips where the source did not.
const HEADROOM: f32 = 1.15;
const CONTEXT_CELLS: i64 = (ROUNDS + 1) * (2 * DIP_CELLS + 2) + (ROUNDS + 1) * LEVEL_CELLS;

/// How far past a range `gains` reads, in the output and beyond that in the input.
pub fn reach(rate: Rate) -> OutputReach {
    OutputReach((CONTEXT_CELLS + 2) * rate.scaled(CELL) as i64)
}

/// A gain for each sample of `range` of `sound`, which is one channel made from that of `source`.
/// `new_share` is zero where the input is played as it is, which keeps its level.
pub fn gains(
    rate: Rate,
    sound: &Signal,
    source: (&Signal, usize),
    map: &TimeMap,
    new_share: impl Fn(i64) -> f32,
    range: Range<i64>,
) -> Vec<f32> {
    let cell = rate.scaled(CELL) as i64;
    let cells = widen(&(range.start.div_euclid(cell)..range.end.div_euclid(cell) + 1), CONTEXT_CELLS);
    let samples = sound.read(0, cells.start * cell..cells.end * cell);
    let each = || samples.chunks_exact(cell as usize);
    let strict: Vec<f32> = each()
        .zip(ceilings(source, map, &cells, cell))
        .map(|(in_cell, ceiling)| (ceiling + TINY_POWER) / (peak(in_cell) + TINY_POWER))
        .collect();
    // A hit keeps its height, even if the tones under it now add to it.
    let hits = map.holds().filter(|hold| !hold.onset.is_a_cut() && !hold.input.is_empty());
    let hits = hits.map(|hold| hold.output_position().div_euclid(cell));
    let is_hit = |index: i64| hits.clone().any(|hit| (index - hit).abs() <= 1);
    let spared = |(gain, index): (f32, i64)| if gain < 1.0 && is_hit(index) { 1.0 } else { gain };
    // What plays at its own speed is the source.
    let parts = held::unstretched(map.timing(), &(cells.start * cell..cells.end * cell));
    let parts = Vec::from_iter(parts.map(|(part, _)| part.start.div_euclid(cell)..part.end.div_euclid(cell) + 1));
    let allowed: Vec<f32> = strict.iter().copied().zip(cells.clone()).map(spared).collect();
    if allowed.iter().all(|&gain| gain >= 1.0) {
        return vec![1.0; span(&range)];
    }

    // Gains are kept less one, so that where nothing happens the sums are exactly zero.
    let dipped = |drives: &[f32], allowed: &[f32]| {
        let wanted: Vec<f32> = drives.iter().zip(allowed).map(|(drive, allowed)| drive.min(*allowed) - 1.0).collect();
        let values = nearby(&wanted, DIP_CELLS as usize + 1, f32::min);
        Frames::new(cells.start, 1, values).smoothed(cells.clone(), DIP_CELLS)
    };
    let (powers, mut drives): (Vec<f32>, _) =
        (each().map(|in_cell| dot(in_cell, in_cell)).collect(), vec![1.0; allowed.len()]);
    let near = |values: &[f32]| nearby_sums(values, LEVEL_CELLS as usize);
    let level = near(&powers);
    let losses = |gains: &[f32]| {
        let left: Vec<f32> = gains.iter().zip(&powers).map(|(gain, power)| power * (1.0 + gain).powi(2)).collect();
        level.iter().zip(near(&left)).map(|(level, left)| ((level + TINY_POWER) / (left + TINY_POWER)).sqrt())
    };
    let new_part = |index: usize, gain: f32| new_share((cells.start + index as i64) * cell) * (gain - 1.0);
    for _ in 0..ROUNDS {
        for (index, lost) in losses(&dipped(&drives, &allowed).values).enumerate() {
            drives[index] *= 1.0 + new_part(index, lost.min(MAX_DRIVE_A_ROUND));
        }
    }
    let (mut edges, strict_edges) = (dipped(&drives, &allowed).values, dipped(&drives, &strict).values);
    // What one stray snap loses is no loss of level.
    let crowding = near(
        &allowed.iter().map(|&gain| f32::from(u8::from(gain < 1.0)) / (2 * LEVEL_CELLS) as f32).collect::<Vec<_>>(),
    );
    for (index, lost) in losses(&edges.clone()).enumerate() {
        let crowded = smooth_step(crowding[index], CROWDED);
        // In a crowd all peaks give way, so a hit that was also spared would stand out twice.
        edges[index] += crowded * (strict_edges[index] - edges[index]);
        // Near 1x the result is mastered as the source was, so there the level gives way and not the peaks.
        let position = (cells.start + index as i64) * cell;
        let renewal = if crowded > 0.0 { map.timing().renewal_at(rate, position) } else { 0.0 };
        let lift = new_part(index, (lost / MAX_LOSS).clamp(1.0, MAX_LIFT)) * crowded * renewal;
        edges[index] += (1.0 + edges[index]) * lift;
    }
    for (edge, index) in edges.iter_mut().zip(cells.clone()) {
        let distance = |part: &Range<i64>| (part.start - index).max(index - part.end);
        *edge *= parts.iter().map(distance).min().map_or(1.0, |cells| smooth_step(cells as f32, 0.0..DIP_CELLS as f32));
    }
    let mut gains = vec![0.0; (span(&cells) - 2 * CONTEXT_CELLS as usize) * cell as usize];
    for (ramp, pair) in gains.chunks_exact_mut(cell as usize).zip(edges[CONTEXT_CELLS as usize..].windows(2)) {
        let slope = (pair[1] - pair[0]) / cell as f32;
        ramp.iter_mut().zip(0..cell as i32).for_each(|(gain, n)| *gain = 1.0 + pair[0] + slope * n as f32);
    }
    gains[range.start.rem_euclid(cell) as usize..][..span(&range)].to_vec()
}

/// For each cell of the output, how high it may peak.
fn ceilings((source, channel): (&Signal, usize), map: &TimeMap, cells: &Range<i64>, cell: i64) -> Vec<f32> {
    // The source is taken in longer blocks, since its peak changes slowly.
    const BLOCK_CELLS: i64 = 8;
    let block = BLOCK_CELLS * cell;
    // The continuation past either end may peak higher than the source itself.
    let real = 0..map.end.unwrap_or(i64::MAX).max(1);
    let place = |index: i64| map.input_at(OutputTime::at(index * cell)).frame().clamp(real.start, real.end - 1) / block;
    // The map is read once in a block of cells.
    let mut places = Vec::with_capacity(span(cells));
    for index in cells.clone() {
        let last = places.last().copied().filter(|_| index % BLOCK_CELLS != 0);
        places.push(last.unwrap_or_else(|| place(index - index.rem_euclid(BLOCK_CELLS) + BLOCK_CELLS / 2)));
    }
    let (first, last) = places.iter().fold((i64::MAX, i64::MIN), |(low, high), &at| (low.min(at), high.max(at)));
    let blocks = widen(&(first..last + 1), SOURCE_CELLS / BLOCK_CELLS);
    let heights: Vec<f32> = blocks
        .clone()
        .map(|at| peak(source.stored(channel, overlap(&(at * block..(at + 1) * block), &real)).1))
        .collect();
    let heights = nearby(&heights, (SOURCE_CELLS / BLOCK_CELLS) as usize, f32::max);
    places.iter().map(|place| HEADROOM * heights[(place - blocks.start) as usize]).collect()
}
