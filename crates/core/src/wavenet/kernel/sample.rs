//! Draws from the mixtures, in every lane.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

use super::{LANES, Lanes};
use crate::dsp::vector::fast_exp;
use crate::wavenet::features::Target;
use crate::wavenet::joint;
use crate::wavenet::mol::{self, MAX_LOG_SCALE, MIN_LOG_SCALE, quantise};

/// Draws one 16-bit sample. `value` comes in as the deviate, and the parameters are spent.
#[inline(always)]
pub fn single<S: Simd>(simd: S, parameters: &mut [Lanes], choice: &Lanes, value: &mut Lanes, target: Target) {
    let (logits, rest) = parameters.split_at_mut(mol::COMPONENTS);
    let (means, log_scales) = rest.split_at_mut(mol::COMPONENTS);
    shares(simd, logits, choice);
    keep_chosen(simd, logits, means, 1);
    keep_chosen(simd, logits, log_scales, 1);
    for lane in 0..LANES {
        value.0[lane] = quantise(means[0].0[lane] + scale(log_scales[0].0[lane]) * value.0[lane], target);
    }
}

/// Draws the bands of a step, in the same way.
#[inline(always)]
pub fn joint<S: Simd>(simd: S, parameters: &mut [Lanes], choice: &Lanes, values: &mut [Lanes]) {
    let (logits, log_scales) = parameters.split_at_mut(joint::COMPONENTS);
    shares(simd, logits, choice);
    keep_chosen(simd, logits, log_scales, values.len());
    for (value, log_scale) in cast_slice_mut::<_, f32>(values).iter_mut().zip(cast_slice(log_scales)) {
        *value *= scale(*log_scale);
    }
}

#[inline(always)]
fn scale(log_scale: f32) -> f32 {
    fast_exp(log_scale.clamp(MIN_LOG_SCALE, MAX_LOG_SCALE))
}

/// Turns each logit into its cumulative weight less the chosen point, which is negative before the chosen component.
#[inline(always)]
fn shares<S: Simd>(simd: S, logits: &mut [Lanes], choice: &Lanes) {
    let vectors = LANES / S::F32_LANES;
    for vector in 0..vectors {
        let all_lanes = cast_slice_mut::<_, S::f32s>(logits);
        let mut largest = all_lanes[vector];
        for logit in all_lanes[vector..].iter().step_by(vectors) {
            largest = simd.max_f32s(largest, *logit);
        }
        for logit in all_lanes[vector..].iter_mut().step_by(vectors) {
            *logit = simd.sub_f32s(*logit, largest);
        }
    }
    for logit in cast_slice_mut::<_, f32>(logits) {
        *logit = fast_exp(*logit);
    }
    let weights = cast_slice_mut::<_, S::f32s>(logits);
    for index in vectors..weights.len() {
        weights[index] = simd.add_f32s(weights[index], weights[index - vectors]);
    }
    for (vector, choice) in cast_slice(std::slice::from_ref(choice)).iter().enumerate() {
        let point = simd.mul_f32s(weights[weights.len() - vectors + vector], *choice);
        for index in (vector..weights.len()).step_by(vectors) {
            weights[index] = simd.sub_f32s(weights[index], point);
        }
    }
}

/// Moves the chosen component's `count` values to the front.
#[inline(always)]
fn keep_chosen<S: Simd>(simd: S, shares: &[Lanes], values: &mut [Lanes], count: usize) {
    let vectors = LANES / S::F32_LANES;
    let zero = simd.splat_f32s(0.0);
    let (chosen, others) = cast_slice_mut::<_, S::f32s>(values).split_at_mut(count * vectors);
    let earlier = cast_slice::<_, S::f32s>(&shares[..shares.len() - 1]).chunks_exact(vectors);
    for (earlier, other) in earlier.zip(others.chunks_exact(count * vectors)) {
        for (chosen, other) in chosen.chunks_exact_mut(vectors).zip(other.chunks_exact(vectors)) {
            for vector in 0..vectors {
                chosen[vector] =
                    simd.select_f32s(simd.less_than_f32s(earlier[vector], zero), other[vector], chosen[vector]);
            }
        }
    }
}
