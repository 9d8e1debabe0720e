//! Sliding medians down the columns of a matrix, one column in each SIMD lane.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::vector::vectorised;

/// For each `k` of `rows`, the median of rows `k - length/2 .. k - length/2 + length`, with zeros past the edges.
///
/// An even length takes the mean of the middle two. That window lies one place earlier than equation 1
/// of Fierro et al. (2023), as it does in the authors' own program.
pub fn column_medians(matrix: &[f32], width: usize, length: usize, rows: Range<usize>) -> Vec<f32> {
    Arch::new().dispatch(Medians { matrix, width, length, rows })
}

/// For each of some shares, the value in each column that that share of the rows lie under.
pub fn column_quantiles<const N: usize>(rows: &[Vec<f32>], shares: [f32; N]) -> [Vec<f32>; N] {
    vectorised(
        #[inline(always)]
        || sort_columns(rows, shares),
    )
}

#[inline(always)]
fn sort_columns<const N: usize>(rows: &[Vec<f32>], shares: [f32; N]) -> [Vec<f32>; N] {
    /// Columns that are sorted side by side.
    const GROUP: usize = 32;
    let ranks = shares.map(|share| ((rows.len() - 1) as f32 * share).round() as usize);
    let mut quantiles = [(); N].map(|()| vec![0.0; rows[0].len()]);
    // Only the lowest values are kept, up to the highest rank.
    let mut sorted = vec![[0.0; GROUP]; ranks.into_iter().max().unwrap_or(0) + 1];
    for first in (0..rows[0].len()).step_by(GROUP) {
        let columns = first..rows[0].len().min(first + GROUP);
        sorted.fill([f32::INFINITY; GROUP]);
        for (taken, row) in rows.iter().enumerate() {
            let mut carried = [0.0; GROUP];
            carried[..columns.len()].copy_from_slice(&row[columns.clone()]);
            for slot in sorted.iter_mut().take(taken + 1) {
                for lane in 0..GROUP {
                    let (kept, new) = (slot[lane], carried[lane]);
                    (slot[lane], carried[lane]) =
                        (if kept < new { kept } else { new }, if kept > new { kept } else { new });
                }
            }
        }
        for (quantiles, rank) in quantiles.iter_mut().zip(ranks) {
            quantiles[columns.clone()].copy_from_slice(&sorted[rank][..columns.len()]);
        }
    }
    quantiles
}

pub fn transpose(matrix: &[f32], width: usize) -> Vec<f32> {
    const TILE: usize = 16;
    let height = matrix.len() / width;
    let mut out = vec![0.0; matrix.len()];
    for (tile, rows) in matrix.chunks(TILE * width).enumerate() {
        for (column, out) in out.chunks_exact_mut(height).enumerate() {
            out[tile * TILE..].iter_mut().zip(rows.chunks_exact(width)).for_each(|(out, row)| *out = row[column]);
        }
    }
    out
}

struct Medians<'a> {
    matrix: &'a [f32],
    width: usize,
    length: usize,
    rows: Range<usize>,
}

impl WithSimd for Medians<'_> {
    type Output = Vec<f32>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f32> {
        let Self { matrix, width, length, rows } = self;
        let (zero, lowest) = (simd.splat_f32s(0.0), simd.splat_f32s(f32::NEG_INFINITY));
        let mut out = vec![0.0; rows.len() * width];
        // A value falls by one rank a step at most, so for a few rows the highest ones need no place.
        let ranks = length.min(length / 2 + rows.len() + 1);
        let (mut sorted, mut history) = (vec![zero; ranks], vec![zero; length]);
        for column in (0..width).step_by(S::F32_LANES) {
            let lanes = S::F32_LANES.min(width - column);
            for (taken, oldest) in (0..rows.len() + length - 1).zip((0..length).cycle()) {
                let row = (rows.start + taken).checked_sub(length / 2);
                let new = match row.and_then(|row| matrix.get(row * width + column..)) {
                    Some(rest) if rest.len() >= S::F32_LANES => S::as_simd_f32s(rest).0[0],
                    Some(rest) => simd.partial_load_f32s(rest),
                    None => zero,
                };
                let old = std::mem::replace(&mut history[oldest], new);
                // One branch-free pass opens a gap for `new`. Once the window is full, it also closes that of `old`.
                let mut below = lowest;
                if taken < length {
                    for slot in &mut sorted[..taken.min(ranks)] {
                        below = std::mem::replace(slot, simd.max_f32s(below, simd.min_f32s(*slot, new)));
                    }
                } else {
                    for i in 0..ranks - 1 {
                        let kept = simd.select_f32s(simd.less_than_f32s(sorted[i], old), sorted[i], sorted[i + 1]);
                        sorted[i] = simd.max_f32s(below, simd.min_f32s(kept, new));
                        below = kept;
                    }
                }
                if taken < ranks || taken >= length {
                    sorted[taken.min(ranks - 1)] = simd.max_f32s(below, new);
                }

                let Some(done) = (taken + 1).checked_sub(length) else { continue };
                let sum = simd.add_f32s(sorted[(length - 1) / 2], sorted[length / 2]);
                let median = simd.mul_f32s(sum, simd.splat_f32s(0.5));
                // A masked store is slow on some processors.
                match S::as_mut_simd_f32s(&mut out[done * width + column..][..lanes]) {
                    ([whole], _) => *whole = median,
                    (_, rest) => simd.partial_store_f32s(rest, median),
                }
            }
        }
        out
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_match_sorting_each_column() {
        let mut random = fastrand::Rng::with_seed(1);
        let rows = Vec::from_iter((0..21).map(|_| Vec::from_iter((0..45).map(|_| random.f32()))));
        let [low, high] = column_quantiles(&rows, [0.25, 0.75]);
        for column in 0..45 {
            let mut values = Vec::from_iter(rows.iter().map(|row| row[column]));
            values.sort_by(f32::total_cmp);
            assert_eq!((low[column], high[column]), (values[5], values[15]));
        }
    }

    #[test]
    fn matches_sorting_each_window() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in [1, 2, 5, 6, 9, 50] {
            let (width, height) = (19, 40);
            let matrix: Vec<f32> = (0..width * height).map(|_| random.u8(..12) as f32).collect();
            let medians = column_medians(&matrix, width, length, 0..height);
            assert_eq!(column_medians(&matrix, width, length, 7..12), medians[7 * width..12 * width]);
            for (index, median) in medians.into_iter().enumerate() {
                let at = |k: usize| (index + k * width).checked_sub(length / 2 * width).and_then(|i| matrix.get(i));
                let mut window: Vec<f32> = (0..length).map(|k| at(k).copied().unwrap_or(0.0)).collect();
                window.sort_by(f32::total_cmp);
                assert_eq!(median, (window[(length - 1) / 2] + window[length / 2]) / 2.0);
            }
        }
    }
}
