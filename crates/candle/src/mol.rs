//! Draws from the mixture of logistics over 16-bit values, and gives its loss.

use candle_core::{D, Result, Tensor};
use dilato_core::wavenet::features::Target;
use dilato_core::wavenet::mol::{COMPONENTS, MAX_LOG_SCALE, MIN_LOG_SCALE};

/// Logits, means and limited log scales, from rows of `PARAMETERS` values.
fn split(parameters: &Tensor) -> Result<[Tensor; 3]> {
    let part = |index: usize| parameters.narrow(1, index * COMPONENTS, COMPONENTS)?.contiguous();
    Ok([part(0)?, part(1)?, part(2)?.clamp(MIN_LOG_SCALE, MAX_LOG_SCALE)?])
}

/// The component that each row's uniform `choice` falls in.
pub fn choose(logits: &Tensor, choice: &Tensor) -> Result<Tensor> {
    let last = logits.dim(1)? - 1;
    let cumulative = logits.broadcast_sub(&logits.max_keepdim(1)?)?.exp()?.cumsum(1)?;
    let threshold = (cumulative.narrow(1, last, 1)? * choice)?;
    let passed = cumulative.narrow(1, 0, last)?.broadcast_lt(&threshold)?;
    passed.to_dtype(choice.dtype())?.sum_keepdim(1)?.to_dtype(candle_core::DType::U32)
}

/// Draws a sample for each row by inverting the distribution. `choice` is uniform and `deviate` is
/// standard logistic, both columns. Nothing here leaves the device.
pub fn sample(parameters: &Tensor, choice: &Tensor, deviate: &Tensor, target: Target) -> Result<Tensor> {
    let [logits, means, log_scales] = split(parameters)?;
    let component = choose(&logits, choice)?;
    let value = (means.gather(&component, 1)? + (log_scales.gather(&component, 1)?.exp()? * deviate)?)?;
    let step = f64::from(target.step());
    (value / step)?.clamp(-32_768f32, 32_767f32)?.round()? * step
}

/// The negative log probability, in nats, of each of the quantised `samples` (a column).
pub fn negative_log_likelihood(parameters: &Tensor, samples: &Tensor, target: Target) -> Result<Tensor> {
    let [logits, means, log_scales] = split(parameters)?;
    let step = f64::from(target.step());
    let inverse_scales = log_scales.neg()?.exp()?;
    let centre = (samples.broadcast_as(means.shape())?.contiguous()? - means)?.mul(&inverse_scales)?;
    let width = (inverse_scales * step)?;
    let half = (&width * 0.5)?;
    // σ(b) - σ(a) = σ(b) σ(-a) (1 - exp(a - b)), which has no cancellation in the tails.
    let below_top = softplus(&(&centre + &half)?.neg()?)?;
    let above_bottom = softplus(&(centre - half)?)?;
    let inside = log_one_minus_exp(&width)?;
    // The outermost values take the whole of their tails.
    let limit = f64::from(target.full_scale());
    let (highest, lowest) = (samples.gt(limit - 1.5 * step)?, samples.lt(0.5 * step - limit)?);
    let wide = |mask: Tensor| mask.broadcast_as(inside.shape())?.contiguous();
    let cost = ((&below_top + &above_bottom)? - &inside)?;
    let cost = wide(highest)?.where_cond(&above_bottom, &wide(lowest)?.where_cond(&below_top, &cost)?)?;
    log_sum_exp(&logits)? - log_sum_exp(&(logits - cost)?)?
}

fn softplus(x: &Tensor) -> Result<Tensor> {
    let positive = x.relu()?;
    let minus_magnitude = (x - (&positive * 2.0)?)?;
    positive + (minus_magnitude.exp()? + 1.0)?.log()?
}

/// ln(1 - exp(-x)) for positive x. The subtraction loses a small x, whose series is used instead.
fn log_one_minus_exp(x: &Tensor) -> Result<Tensor> {
    let series = (x * x.affine(-0.5, 1.0)?)?;
    x.lt(0.01)?.where_cond(&series, &x.neg()?.exp()?.affine(-1.0, 1.0)?)?.log()
}

pub fn log_sum_exp(x: &Tensor) -> Result<Tensor> {
    let largest = x.detach().max_keepdim(D::Minus1)?;
    let shifted = (x - largest.broadcast_as(x.shape())?.contiguous()?)?;
    shifted.exp()?.sum_keepdim(D::Minus1)?.log()? + largest
}
