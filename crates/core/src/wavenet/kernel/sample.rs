//! Draws from the mixtures, in every lane.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

use super::{LANES, Lanes};
use crate::dsp::vector::fast_exp;
use crate::wavenet::features::Target;
use crate::wavenet::mol::{self, MAX_LOG_SCALE, MIN_LOG_SCALE, quantise};

/// Draws one 16-bit sample. `value` comes in as the deviate, and the parameters are spent.
#[inline(always)]
pub fn single<S: Simd>(simd: S, parameters: &mut [Lanes], choice: &Lanes, value: &mut Lanes, target: Target) {
    let (logits, rest) = parameters.split_at_mut(mol::COMPONENTS);
    let (means, log_scales) = rest.split_at(mol::COMPONENTS);
    for (lane, chosen) in components(simd, logits, choice).into_iter().enumerate() {
        let (mean, log_scale) = (means[chosen as usize].0[lane], log_scales[chosen as usize].0[lane]);
        value.0[lane] = quantise(mean + scale(log_scale) * value.0[lane], target);
    }
}

/// The component that each lane's uniform `choice` falls in. The logits are spent.
#[inline(always)]
pub fn components<S: Simd>(simd: S, logits: &mut [Lanes], choice: &Lanes) -> [u32; LANES] {
    shares(simd, logits, choice);
    let mut passed = [0; LANES];
    for share in &logits[..logits.len() - 1] {
        passed.iter_mut().zip(share.0).for_each(|(count, share)| *count += u32::from(share < 0.0));
    }
    passed
}

#[inline(always)]
pub fn scale(log_scale: f32) -> f32 {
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
