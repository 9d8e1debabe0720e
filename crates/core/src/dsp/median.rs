//! Sliding medians down the columns of a matrix, one column in each SIMD lane.

use pulp::{Arch, Simd, WithSimd};

/// For each row `k`, the median of rows `k - length/2 .. k - length/2 + length`, with zeros past the edges.
///
/// An even length takes the mean of the middle two. That window lies one place earlier than equation 1
/// of Fierro et al. (2023), as it does in the authors' own program.
pub fn column_medians(matrix: &[f32], width: usize, length: usize) -> Vec<f32> {
    Arch::new().dispatch(Medians { matrix, width, length })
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
}

impl WithSimd for Medians<'_> {
    type Output = Vec<f32>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f32> {
        let Self { matrix, width, length } = self;
        let height = matrix.len() / width;
        let ahead = (length - 1) / 2;
        let (zero, infinity) = (simd.splat_f32s(0.0), simd.splat_f32s(f32::INFINITY));
        let mut out = vec![0.0; matrix.len()];
        let (mut sorted, mut history) = (vec![zero; length], vec![zero; length]);
        for column in (0..width).step_by(S::F32_LANES) {
            let lanes = S::F32_LANES.min(width - column);
            sorted.fill(zero);
            history.fill(zero);
            for row in 0..height + ahead {
                let new =
                    if row < height { simd.partial_load_f32s(&matrix[row * width + column..][..lanes]) } else { zero };
                let old = std::mem::replace(&mut history[row % length], new);
                // One branch-free pass closes the gap that `old` leaves and opens one for `new`.
                let mut below = simd.splat_f32s(f32::NEG_INFINITY);
                for i in 0..length - 1 {
                    let kept = simd.select_f32s(simd.less_than_f32s(sorted[i], old), sorted[i], sorted[i + 1]);
                    sorted[i] = simd.max_f32s(below, simd.min_f32s(kept, new));
                    below = kept;
                }
                sorted[length - 1] = simd.max_f32s(below, simd.min_f32s(infinity, new));
                if row >= ahead {
                    let sum = simd.add_f32s(sorted[ahead], sorted[length / 2]);
                    let median = simd.mul_f32s(sum, simd.splat_f32s(0.5));
                    simd.partial_store_f32s(&mut out[(row - ahead) * width + column..][..lanes], median);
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
    fn matches_sorting_each_window() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in [1, 2, 5, 6, 9, 50] {
            let (width, height) = (19, 40);
            let matrix: Vec<f32> = (0..width * height).map(|_| random.u8(..12) as f32).collect();
            for (index, median) in column_medians(&matrix, width, length).into_iter().enumerate() {
                let at = |k: usize| (index + k * width).checked_sub(length / 2 * width).and_then(|i| matrix.get(i));
                let mut window: Vec<f32> = (0..length).map(|k| at(k).copied().unwrap_or(0.0)).collect();
                window.sort_by(f32::total_cmp);
                assert_eq!(median, (window[(length - 1) / 2] + window[length / 2]) / 2.0);
            }
        }
    }
}
