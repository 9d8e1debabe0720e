//! The discretised mixture of logistics over 16-bit values (van den Oord et al. 2018).

use super::features::Target;

pub const COMPONENTS: usize = 10;
/// The network emits the components' logits, then their means, then their log scales.
pub const PARAMETERS: usize = 3 * COMPONENTS;
pub const MIN_LOG_SCALE: f32 = -9.0;
pub const MAX_LOG_SCALE: f32 = 4.0;

/// The 16-bit value nearest to `sample`, in the network's units.
#[inline(always)]
pub fn quantise(sample: f32, target: Target) -> f32 {
    (sample / target.step()).clamp(-32_768.0, 32_767.0).round_ties_even() * target.step()
}
