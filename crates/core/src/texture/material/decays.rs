//! Finds the quick events of one band, each with its decay. A drip's ring may fill all of the time until the next
//! drip, and is still no slow change.

use std::ops::Range;

use crate::dsp::DB_PER_NEPER;
use crate::dsp::vector::nearby;

/// An event rises this far within two cells, and falls as far again within half of the texture's time. With less,
/// the chance of a narrow band would pass for events.
const JUMP: f32 = 10.0 / DB_PER_NEPER;
/// A decay goes on for as long as it loses this much in a quarter of the texture's time. Less takes a slow fade for a
/// decay, and more leaves a ring to swell.
const LEAST_FALL: f32 = 1.0 / DB_PER_NEPER;
/// The floor under a decay that is cut short is looked for under this many events on either side.
const NEIGHBOURS: usize = 2;

pub struct Decay {
    pub peak: usize,
    pub cells: Range<usize>,
}

/// `logs` are the band's powers, and `reach` is half of the texture's time, in cells.
pub fn find(logs: &[f32], reach: usize) -> Vec<Decay> {
    let ahead = |cell: usize, count: usize| cell..logs.len().min(cell + count + 1);
    let is_start = |&cell: &usize| {
        // Of the first cell, nothing is known but that it is high.
        let rises = cell == 0 || logs[ahead(cell, 1)].iter().any(|log| log - logs[cell - 1] > JUMP);
        let top = logs[ahead(cell, 1)].iter().copied().fold(f32::MIN, f32::max);
        // Likewise, the end may have cut the fall off.
        rises && (logs[ahead(cell, reach)].iter().any(|log| top - log > JUMP) || cell + reach / 2 >= logs.len())
    };
    let mut starts: Vec<usize> = (0..logs.len()).filter(is_start).collect();
    starts.dedup_by(|later, first| *later == *first + 1);

    let limits = starts.iter().skip(1).copied().chain([logs.len()]);
    let decay = |(&start, limit): (&usize, usize)| {
        let peak = (start..limit.min(start + 3)).max_by(|&a, &b| logs[a].total_cmp(&logs[b])).unwrap_or(start);
        let lower =
            |&cell: &usize| ahead(cell, reach / 2).find(|&next| next < limit && logs[next] < logs[cell] - LEAST_FALL);
        let last = std::iter::successors(Some(peak), lower).last().unwrap_or(peak);
        Decay { peak, cells: start..if last + reach / 2 >= limit { limit } else { last + 1 } }
    };
    starts.iter().zip(limits).map(decay).collect()
}

/// Puts the floor that lies under each decay in its place.
pub fn removed(mut logs: Vec<f32>, decays: &[Decay]) -> Vec<f32> {
    for run in decays.chunk_by(|first, next| first.cells.end == next.cells.start) {
        let lowest = |decay: &Decay| logs[decay.cells.clone()].iter().copied().fold(f32::MAX, f32::min);
        let floors = opened(&run.iter().map(lowest).collect::<Vec<_>>(), NEIGHBOURS);
        run.iter().zip(floors).for_each(|(decay, floor)| logs[decay.cells.clone()].fill(floor));
    }
    logs
}

/// The least and then the most of the neighbours, which takes peaks off and leaves slopes and steps.
pub fn opened(values: &[f32], reach: usize) -> Vec<f32> {
    nearby(&nearby(values, reach, f32::min), reach, f32::max)
}

/// For each cell, the height of the events around it: the highest of `ceilings` there and at the nearest event on
/// either side.
pub fn heights(ceilings: &[f32], peaks: &[f32], decays: &[Decay]) -> Vec<f32> {
    let height = |(cell, &ceiling): (usize, &f32)| {
        let next = decays.partition_point(|decay| decay.peak < cell);
        let nearest = &decays[next.saturating_sub(1)..decays.len().min(next + 1)];
        nearest.iter().map(|decay| peaks[decay.peak]).fold(ceiling, f32::max)
    };
    ceilings.iter().enumerate().map(height).collect()
}
