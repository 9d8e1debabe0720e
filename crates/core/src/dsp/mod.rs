//! Signal processing that knows nothing of stretching.

pub mod bands;
pub mod causal;
pub mod cqt;
pub mod extend;
mod fft;
pub mod frames;
pub mod halfband;
pub mod interpolate;
pub mod kept;
pub mod median;
pub mod random;
pub mod random_phase;
pub mod resample;
mod signal;
mod steady;
pub mod steps;
pub mod stft;
pub mod vector;
pub mod vocoder;

use std::ops::Range;

pub use bands::Bands;
pub use frames::Frames;
pub use signal::{Signal, in_chunks, in_pieces, overlap, round_up, span, widen};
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
        // Clearing its fraction rounds a number down to a power of two.
        const FRACTION_BITS: u64 = (1 << 52) - 1;
        let ratio = self.hz() * (std::f64::consts::SQRT_2 / Self::REFERENCE.hz());
        (size as f64 * f64::from_bits(ratio.to_bits() & !FRACTION_BITS)) as usize
    }

    /// The bands from each edge to the next and on to the top, in cycles a sample, less those that this rate lacks.
    pub fn bands(self, edges_hz: &[f32]) -> Vec<Range<f32>> {
        let edges: Vec<f32> = edges_hz.iter().map(|hz| hz / self.hz() as f32).filter(|&edge| edge < 0.4).collect();
        edges.iter().zip(edges[1..].iter().chain([&0.5])).map(|(&low, &high)| low..high).collect()
    }

    pub fn samples(self, milliseconds: f64) -> i64 {
        (milliseconds * self.hz() / 1000.0).round() as i64
    }
}

/// Rises from 0 to 1 as `position` goes from 0 to `length`, as a quarter of a sine. Fades of unrelated
/// sounds use it as it is, which keeps the power; fades of like sounds use its square, which keeps the amplitude.
#[inline(always)]
pub fn quarter_sine(position: f32, length: f32) -> f32 {
    // The sine of a quarter turn times x, over x, as a polynomial in its square. Unlike `sin`, it vectorises.
    const TERMS: [f32; 5] = [std::f32::consts::FRAC_PI_2, -0.645_963_7, 0.079_689_68, -0.004_673_77, 0.000_151_48];
    let x = if position > 0.0 { position / length } else { 0.0 };
    let sine = x * TERMS.iter().rfold(0.0, |sum, term| sum * (x * x) + term);
    if position >= length || sine > 1.0 { 1.0 } else { sine }
}

/// Rises smoothly from 0 to 1 as the ratio of two powers goes through a range of decibels.
#[inline(always)]
pub fn rise_db(power: f32, reference: f32, decibels: Range<f32>) -> f32 {
    let level = (vector::fast_ln(power + TINY_POWER * 1e-3) - vector::fast_ln(reference + TINY_POWER)) * DB_PER_NEPER;
    smooth_step(level, decibels)
}

/// Rises smoothly from 0 to 1 as `value` goes through `range`.
#[inline(always)]
pub fn smooth_step(value: f32, range: Range<f32>) -> f32 {
    quarter_sine(value - range.start, range.end - range.start).powi(2)
}

pub fn power_ratio(decibels: f32) -> f32 {
    10f32.powf(decibels / 10.0)
}

/// For powers.
pub const DB_PER_NEPER: f32 = 10.0 / std::f32::consts::LN_10;
