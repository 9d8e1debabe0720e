//! Blur: every onset and change is spread over some time of the input, and each tone becomes a narrow band.
//!
//! A [`Wash`] makes noise with the input's mean spectrum around the mapped moment. Its window alone spreads an onset by
//! `SHORTEST_WASH_SECONDS`, so a shorter blur is a mix of that wash and the sharp stretch.

mod frames;
mod wash;

pub use wash::Wash;

const SHORTEST_WASH_SECONDS: f64 = 0.08;

/// The gains of the sharp stretch and of the wash. Their powers are shared so that the mix spreads an onset by
/// `seconds`.
pub fn gains(seconds: f64) -> [f32; 2] {
    let wash = (seconds / SHORTEST_WASH_SECONDS).min(1.0) as f32;
    [(1.0 - wash * wash).sqrt(), wash]
}

/// Whether nothing is left of the sharp stretch.
pub fn is_all_wash(seconds: f64) -> bool {
    seconds >= SHORTEST_WASH_SECONDS
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub seconds: f64,
    /// Whether the end should become like the start.
    pub looped: bool,
    /// Whether to give the channels of the tones, of silence and of the noise in place of their sum.
    pub stems: bool,
}
