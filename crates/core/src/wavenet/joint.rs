//! The mixture of logistics over all bands of a step at once.
//!
//! One component is drawn for the whole step, and gives each band a scale. That is what lets a snap start in every
//! band together. Within a component each value comes from a pair of logistics, one on either side of zero: a pair
//! has nearly the shape of a Gaussian, where the tails of a single logistic would make hiss rough.

pub const COMPONENTS: usize = 8;
/// How far the two logistics of a pair lie from zero, in scales.
pub const OFFSET: f32 = 1.5;

/// The network emits the components' logits, then each component's log scale for each band.
pub fn parameters(bands: usize) -> usize {
    COMPONENTS * (1 + bands)
}
