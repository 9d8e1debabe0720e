//! Draws from the mixture over all bands of a step, and gives its loss.

use candle_core::{CpuStorage, CustomOp2, DType, Layout, Result, Shape, Tensor};
use dilato_core::dsp::vector::{fast_exp, fast_ln, vectorised};
use dilato_core::wavenet::features::Target;
use dilato_core::wavenet::joint::{COMPONENTS, OFFSET, parameters};
use dilato_core::wavenet::mol::{MAX_LOG_SCALE, MIN_LOG_SCALE};

use super::gate::values;
use super::mol::log_sum_exp;

/// The logits, and the limited log scales as (rows, components, bands).
fn split(parameters: &Tensor) -> Result<(Tensor, Tensor)> {
    let (rows, width) = parameters.dims2()?;
    let log_scales = parameters.narrow(1, COMPONENTS, width - COMPONENTS)?.reshape((rows, COMPONENTS, ()))?;
    Ok((parameters.narrow(1, 0, COMPONENTS)?.contiguous()?, log_scales.clamp(MIN_LOG_SCALE, MAX_LOG_SCALE)?))
}

/// Draws a step for each row. `choice` is a uniform column, and `deviates` holds a standard pair's draw for each band.
pub fn sample(parameters: &Tensor, choice: &Tensor, deviates: &Tensor) -> Result<Tensor> {
    let (logits, log_scales) = split(parameters)?;
    let component = super::mol::choose(&logits, choice)?.broadcast_as(deviates.shape())?.unsqueeze(1)?.contiguous()?;
    log_scales.gather(&component, 1)?.squeeze(1)?.exp()? * deviates
}

/// The cost of each row of `steps`, in nats a value. It is that of a 16-bit value, so that all networks compare.
pub fn negative_log_likelihood(parameters: &Tensor, steps: &Tensor) -> Result<Tensor> {
    let cost = if steps.device().is_cpu() && steps.dtype() == DType::F32 {
        parameters.contiguous()?.apply_op2(&steps.contiguous()?, Fused { slopes: false })?
    } else {
        compose(parameters, steps)?
    };
    cost.affine((steps.dim(1)? as f64).recip(), -f64::from(Target::Excitation.step()).ln())
}

/// The negative log density of each row, from candle's own operations, for any device.
///
/// With e = exp(-|z|) and a = cosh(OFFSET), a pair's density at z is e (2e + a (1 + e²)) / (1 + e² + 2ae)².
pub fn compose(parameters: &Tensor, steps: &Tensor) -> Result<Tensor> {
    let (logits, log_scales) = split(parameters)?;
    let a = f64::from(OFFSET.cosh());
    let distance = log_scales.neg()?.exp()?.broadcast_mul(&steps.abs()?.unsqueeze(1)?)?;
    let e = distance.neg()?.exp()?;
    let even = (e.sqr()? + 1.0)?;
    let (top, bottom) = (((&e * 2.0)? + (&even * a)?)?, ((&e * (2.0 * a))? + even)?);
    let log_densities = (((top / bottom.sqr()?)?.log()? - distance)? - log_scales)?;
    log_sum_exp(&logits)? - log_sum_exp(&(logits + log_densities.sum(2)?)?)?
}

/// The same on a CPU in one pass, where candle's `exp` and `log` would take most of a training step.
struct Fused {
    /// Whether to give each cost's derivatives by its parameters in place of the cost.
    slopes: bool,
}

impl CustomOp2 for Fused {
    fn name(&self) -> &'static str {
        "joint-mixture"
    }

    fn cpu_fwd(&self, rows: &CpuStorage, at: &Layout, steps: &CpuStorage, on: &Layout) -> Result<(CpuStorage, Shape)> {
        let (rows, steps) = (values(rows, at)?, values(steps, on)?);
        let bands = on.dims()[1];
        let mut slopes = vec![0.0; rows.len()];
        let mut costs = Vec::new();
        vectorised(
            #[inline(always)]
            || {
                let each = rows.chunks_exact(parameters(bands)).zip(slopes.chunks_exact_mut(parameters(bands)));
                let mut scratch = vec![0.0; COMPONENTS * bands];
                for ((row, slopes), step) in each.zip(steps.chunks_exact(bands)) {
                    costs.push(cost(row, step, slopes, &mut scratch));
                }
            },
        );
        let shape = (costs.len(), if self.slopes { parameters(bands) } else { 1 });
        Ok((CpuStorage::F32(if self.slopes { slopes } else { costs }), shape.into()))
    }

    fn bwd(
        &self,
        rows: &Tensor,
        steps: &Tensor,
        _: &Tensor,
        grad: &Tensor,
    ) -> Result<(Option<Tensor>, Option<Tensor>)> {
        Ok((Some(rows.apply_op2_no_bwd(steps, &Fused { slopes: true })?.broadcast_mul(grad)?), None))
    }
}

/// One row's cost. Writes its derivatives to `slopes`.
#[inline(always)]
fn cost(row: &[f32], step: &[f32], slopes: &mut [f32], scratch: &mut [f32]) -> f32 {
    let ((logits, log_scales), (logit_slopes, scale_slopes)) =
        (row.split_at(COMPONENTS), slopes.split_at_mut(COMPONENTS));
    let a = OFFSET.cosh();
    scratch.chunks_exact_mut(step.len()).for_each(|copy| copy.copy_from_slice(step));
    for ((value, &raw), slope) in scratch.iter_mut().zip(log_scales).zip(&mut *scale_slopes) {
        let log_scale = raw.clamp(MIN_LOG_SCALE, MAX_LOG_SCALE);
        let distance = value.abs() * fast_exp(-log_scale);
        // The limit keeps the square of `e` from going subnormal, which is slow.
        let e = fast_exp(-distance.min(30.0));
        let top = 2.0 * e + a * (1.0 + e * e);
        let bottom = 1.0 + e * e + 2.0 * a * e;
        let fall = 1.0 + e * ((2.0 + 2.0 * a * e) / top - 4.0 * (e + a) / bottom);
        *slope = if raw == log_scale { 1.0 - distance * fall } else { 0.0 };
        *value = fast_ln(top / (bottom * bottom)) - distance - log_scale;
    }
    let log_densities = |component: usize| scratch[component * step.len()..][..step.len()].iter().sum::<f32>();
    let (prior, log_total) = softmax(std::array::from_fn(|component| logits[component]));
    let (posterior, log_joint) = softmax(std::array::from_fn(|component| logits[component] + log_densities(component)));
    for (component, slopes) in scale_slopes.chunks_exact_mut(step.len()).enumerate() {
        logit_slopes[component] = prior[component] - posterior[component];
        slopes.iter_mut().for_each(|slope| *slope *= posterior[component]);
    }
    log_total - log_joint
}

/// The shares, and the log of the sum of the exponentials.
#[inline(always)]
fn softmax(logits: [f32; COMPONENTS]) -> ([f32; COMPONENTS], f32) {
    let largest = logits.iter().copied().fold(f32::MIN, f32::max);
    let weights = logits.map(|logit| fast_exp((logit - largest).max(-30.0)));
    let total: f32 = weights.iter().sum();
    (weights.map(|weight| weight / total), largest + fast_ln(total))
}
