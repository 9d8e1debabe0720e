//! The last layer of a network with several bands, for the one component that each stream has drawn.
//!
//! The other components' scales would be a quarter of the network's work, and are never used. Each stream reads other
//! weights, so here a vector holds the bands of one stream, and not one value of all streams.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

use super::sample::scale;
use super::{LANES, Lanes};
use crate::wavenet::joint::COMPONENTS;
use crate::wavenet::weights::Matrix;

pub struct BandScales {
    bands: usize,
    /// For each group of `LANES` bands and each component: the bias, and then the weights of each input.
    groups: Vec<[Vec<Lanes>; COMPONENTS]>,
}

impl BandScales {
    pub fn new(weights: &Matrix, bias: &Matrix, bands: usize) -> Self {
        let group = |first: usize| {
            std::array::from_fn(|component| {
                let lanes = |row: &[f32]| {
                    let in_group = &row[COMPONENTS + component * bands..][first..bands];
                    Lanes(std::array::from_fn(|band| in_group.get(band).copied().unwrap_or(0.0)))
                };
                [&bias.values[..]].into_iter().chain(weights.values.chunks_exact(weights.columns)).map(lanes).collect()
            })
        };
        Self { bands, groups: (0..bands).step_by(LANES).map(group).collect() }
    }

    /// Sets `values`, one for each band, to each stream's `deviates` times the scales of its `chosen` component.
    /// The deviates of one stream lie `stride` after those of the last.
    #[inline(always)]
    pub fn draw<S: Simd>(
        &self,
        simd: S,
        hidden: &[Lanes],
        chosen: [u32; LANES],
        (deviates, stride): (&[f32], usize),
        values: &mut [Lanes],
    ) {
        /// Streams side by side, so that their sums do not wait for one another.
        const AT_ONCE: usize = 4;
        for (group, (components, values)) in self.groups.iter().zip(values.chunks_mut(LANES)).enumerate() {
            let mut by_stream = [Lanes::default(); LANES];
            for first in (0..LANES).step_by(AT_ONCE) {
                let weights: [&[Lanes]; AT_ONCE] =
                    std::array::from_fn(|stream| &components[chosen[first + stream] as usize][..hidden.len() + 1]);
                let mut sums = [weights[0][0], weights[1][0], weights[2][0], weights[3][0]];
                for (index, input) in hidden.iter().enumerate() {
                    for stream in 0..AT_ONCE {
                        let input = simd.splat_f32s(input.0[first + stream]);
                        let sums = cast_slice_mut::<_, S::f32s>(&mut sums[stream].0);
                        for (sum, &weight) in sums.iter_mut().zip(cast_slice(&weights[stream][index + 1].0)) {
                            *sum = simd.mul_add_e_f32s(weight, input, *sum);
                        }
                    }
                }
                by_stream[first..first + AT_ONCE].copy_from_slice(&sums);
            }
            for value in cast_slice_mut::<_, f32>(&mut by_stream) {
                *value = scale(*value);
            }
            for (stream, scales) in by_stream.iter().enumerate() {
                let deviates = &deviates[stream * stride..][group * LANES..self.bands];
                for ((value, scale), deviate) in values.iter_mut().zip(&scales.0).zip(deviates) {
                    value.0[stream] = scale * deviate;
                }
            }
        }
    }
}
