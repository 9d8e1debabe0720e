//! Aligning one feature of each signal: a zero crossing (section 4.8), or the peak (section 4.9).

use super::{Overlap, Synchronise, best};

/// The paper's U.
const CANDIDATES: usize = 10;

pub struct Peaks;

impl Synchronise for Peaks {
    fn offset(&mut self, overlap: &Overlap) -> usize {
        let (tail, head) = overlap.loudest();
        // Both searches must fit in the tail, which some rules make shorter than two periods.
        let period = overlap.last_offset.min(tail.len() / 2);
        let peak = best(head[..period].iter().copied());
        best(tail[peak..][..period].iter().copied())
    }
}

/// GLS-TSM.
pub struct Crossings;

impl Synchronise for Crossings {
    fn offset(&mut self, overlap: &Overlap) -> usize {
        let (tail, head) = overlap.loudest();
        let (in_tail, in_head) = (crossings(tail), crossings(head));
        let before = |places: &[usize], end: usize| places.partition_point(|&place| place < end);
        let global = best((0..=overlap.last_offset).map(|offset| {
            let length = overlap.length(offset);
            let count = before(&in_tail, offset + length) - before(&in_tail, offset);
            -(count.abs_diff(before(&in_head, length)) as f32)
        }));
        // Too early a crossing would have no partner before it in the head.
        let within = &in_tail[before(&in_tail, global.max(overlap.last_offset.min(tail.len() / 2)))..];
        let Some(&steepest) = within.get(best(within.iter().map(|&i| (tail[i] - tail[i + 1]).abs()))) else {
            return global;
        };

        let reachable = in_head.iter().filter_map(|&place| steepest.checked_sub(place));
        let mut offsets: Vec<usize> = reachable.filter(|&offset| offset <= overlap.last_offset).collect();
        offsets.sort_by_key(|offset| offset.abs_diff(global));
        let wanted = features(tail, steepest);
        let distance = |offset: &usize| {
            features(head, steepest - offset).iter().zip(wanted).map(|(a, b)| (a - b).abs()).sum::<f32>()
        };
        offsets.get(best(offsets.iter().take(CANDIDATES).map(|offset| -distance(offset)))).copied().unwrap_or(global)
    }
}

/// The samples after which the sign changes, where there is room for `features`.
fn crossings(x: &[f32]) -> Vec<usize> {
    (2..x.len().saturating_sub(3)).filter(|&i| (x[i] < 0.0) != (x[i + 1] < 0.0)).collect()
}

/// The paper prints x(i-1) in the last feature; by the pattern of the others it is x(i-2).
fn features(x: &[f32], i: usize) -> [f32; 11] {
    let slope = |from: usize, to: usize| (x[from] - x[to]) / (to - from) as f32;
    let slopes = [slope(i, i + 1), slope(i, i + 2), slope(i, i + 3), slope(i - 1, i + 1), slope(i - 2, i + 1)];
    std::array::from_fn(|k| slopes.get(k).copied().unwrap_or_else(|| x[i - 2 + k - slopes.len()].abs()))
}
