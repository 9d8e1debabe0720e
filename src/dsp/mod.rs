//! Signal processing that knows nothing of stretching.

pub mod bands;
pub mod cqt;
pub mod extend;
pub mod frames;
pub mod median;
pub mod random;
pub mod resample;
mod signal;
pub mod stft;
pub mod vector;
pub mod vocoder;

pub use bands::Bands;
pub use frames::Frames;
pub use signal::{Signal, in_chunks, round_up, span, widen};
pub use stft::Stft;

pub type Complex = rustfft::num_complex::Complex32;

/// Keeps ratios and logarithms of power finite in silence, far below any sound.
pub const TINY_POWER: f32 = 1e-30;

/// A sample rate, and the sizes that follow from it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rate(pub u32);

impl Rate {
    /// The rate at which sizes are stated, and the network is trained.
    pub const REFERENCE: Self = Self(44_100);

    pub fn hz(self) -> f64 {
        f64::from(self.0)
    }

    /// A size stated at 44.1 kHz, scaled by the nearest power of two so that FFTs stay fast.
    pub fn scaled(self, size: usize) -> usize {
        (size as f64 * (self.hz() / Self::REFERENCE.hz()).log2().round().exp2()) as usize
    }

    pub fn samples(self, milliseconds: f64) -> i64 {
        (milliseconds * self.hz() / 1000.0).round() as i64
    }
}

/// Rises from 0 to 1 as `position` goes from 0 to `length`, as a quarter of a sine. Fades of unrelated
/// sounds use it as it is, which keeps the power; fades of like sounds use its square, which keeps the amplitude.
pub fn quarter_sine(position: f32, length: f32) -> f32 {
    match position {
        _ if position >= length => 1.0,
        ..=0.0 => 0.0,
        _ => (std::f32::consts::FRAC_PI_2 * position / length).sin(),
    }
}
