//! A matrix of weights applied to sixteen streams at once.

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use pulp::Simd;

/// The same on every instruction set: narrower ones use several vectors, which also shares each weight's load.
pub const LANES: usize = 16;
const TILE: usize = 8;

/// One value in every stream; a cache line.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Lanes(pub [f32; LANES]);

/// Weights in tiles of outputs, in the order in which they are read.
pub struct Dense {
    inputs: usize,
    tiles: Vec<[f32; TILE]>,
}

impl Dense {
    /// `rows` has the weights of each input. Outputs are padded to a whole tile.
    pub fn new(rows: &[Vec<f32>]) -> Self {
        let tile =
            |first: usize| rows.iter().map(move |row| std::array::from_fn(|k| *row.get(first + k).unwrap_or(&0.0)));
        Self { inputs: rows.len(), tiles: (0..rows[0].len()).step_by(TILE).flat_map(tile).collect() }
    }

    pub fn inputs(&self) -> usize {
        self.inputs
    }

    pub fn outputs(&self) -> usize {
        self.tiles.len() / self.inputs * TILE
    }

    /// Sets `out` to `start`, or to itself without one, plus the weighted `input`.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, input: &[Lanes], start: Option<&[Lanes]>, out: &mut [Lanes]) {
        // Eight sums in flight cover the multiply-add's latency, and fit in sixteen registers.
        match S::F32_LANES {
            16 => self.apply_tiled::<S, 1, 8>(simd, input, start, out),
            8 => self.apply_tiled::<S, 2, 4>(simd, input, start, out),
            4 => self.apply_tiled::<S, 4, 4>(simd, input, start, out),
            _ => self.apply_tiled::<S, 16, 2>(simd, input, start, out),
        }
    }

    #[inline(always)]
    fn apply_tiled<S: Simd, const VECTORS: usize, const ROWS: usize>(
        &self,
        simd: S,
        input: &[Lanes],
        start: Option<&[Lanes]>,
        out: &mut [Lanes],
    ) {
        let input: &[[S::f32s; VECTORS]] = cast_slice::<_, S::f32s>(&input[..self.inputs]).as_chunks().0;
        for (tile, weights) in self.tiles.chunks_exact(self.inputs).enumerate() {
            for part in 0..TILE / ROWS {
                let first = tile * TILE + part * ROWS;
                let mut sums = [[simd.splat_f32s(0.0); VECTORS]; ROWS];
                sums.as_flattened_mut().copy_from_slice(cast_slice(&start.unwrap_or(out)[first..first + ROWS]));
                for (x, weights) in input.iter().zip(weights) {
                    for row in 0..ROWS {
                        let weight = simd.splat_f32s(weights[part * ROWS + row]);
                        for vector in 0..VECTORS {
                            sums[row][vector] = simd.mul_add_e_f32s(weight, x[vector], sums[row][vector]);
                        }
                    }
                }
                cast_slice_mut(&mut out[first..first + ROWS]).copy_from_slice(sums.as_flattened());
            }
        }
    }
}
