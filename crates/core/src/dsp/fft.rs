//! The Fourier transform of real samples, as a complex one of half the length.
//!
//! The realfft crate does the same, but its last pass is not vectorised, and takes as long as the transform.

use std::sync::Arc;

use pulp::{Arch, Simd, WithSimd};
use rustfft::{Fft, FftPlanner};

use super::Complex;

/// Neither direction is scaled.
pub struct RealFft {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// For each direction: the weights of each bin, and of its mirror image.
    weights: [[Vec<Complex>; 2]; 2],
}

impl RealFft {
    /// `size` is even.
    pub fn new(size: usize) -> Self {
        let weights = |scale: f64, direction: f64| {
            let weight = |bin: usize, sign: f64| {
                let (sin, cos) = (std::f64::consts::TAU * bin as f64 / size as f64).sin_cos();
                Complex::new((scale * (1.0 - sign * sin)) as f32, (-scale * sign * direction * cos) as f32)
            };
            [1.0, -1.0].map(|sign| (0..size / 2).map(|bin| weight(bin, sign)).collect())
        };
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(size / 2), planner.plan_fft_inverse(size / 2));
        Self { forward, inverse, weights: [weights(0.5, 1.0), weights(1.0, -1.0)] }
    }

    pub fn scratch(&self) -> Vec<Complex> {
        vec![Complex::ZERO; self.forward.get_outofplace_scratch_len().max(self.inverse.get_outofplace_scratch_len())]
    }

    /// `samples` are spent. The spectrum has one bin more than half their number.
    pub fn forward(&self, samples: &mut [f32], spectrum: &mut [Complex], scratch: &mut [Complex]) {
        let half = samples.len() / 2;
        self.forward.process_outofplace_with_scratch(bytemuck::cast_slice_mut(samples), &mut spectrum[..half], scratch);
        let first = spectrum[0];
        spectrum[half] = first;
        Arch::new().dispatch(Untangle {
            spectrum,
            mirror: bytemuck::cast_slice_mut(samples),
            weights: &self.weights[0],
        });
        (spectrum[0].im, spectrum[half]) = (0.0, (first.re - first.im).into());
    }

    /// `spectrum` is spent.
    pub fn inverse(&self, spectrum: &mut [Complex], samples: &mut [f32], scratch: &mut [Complex]) {
        let half = samples.len() / 2;
        (spectrum[0].im, spectrum[half].im) = (0.0, 0.0);
        Arch::new().dispatch(Untangle {
            spectrum,
            mirror: bytemuck::cast_slice_mut(samples),
            weights: &self.weights[1],
        });
        self.inverse.process_outofplace_with_scratch(&mut spectrum[..half], bytemuck::cast_slice_mut(samples), scratch);
    }
}

/// A bin and its mirror image hold the spectra of the even and of the odd samples between them.
struct Untangle<'a> {
    spectrum: &'a mut [Complex],
    /// Scratch space for all bins but the last.
    mirror: &'a mut [Complex],
    weights: &'a [Vec<Complex>; 2],
}

impl WithSimd for Untangle<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { spectrum, mirror, weights } = self;
        // Moved as eight bytes each, the bins are reversed a vector at a time.
        let (from, to) = (bytemuck::cast_slice::<_, [u8; 8]>(spectrum), bytemuck::cast_slice_mut::<_, [u8; 8]>(mirror));
        for (to, from) in to.iter_mut().zip(from.iter().rev()) {
            *to = u64::from_ne_bytes(*from).to_ne_bytes();
        }
        let (bins, rest) = S::as_mut_simd_c32s(&mut spectrum[..mirror.len()]);
        let (mirrors, direct, other) =
            (S::as_simd_c32s(mirror), S::as_simd_c32s(&weights[0]), S::as_simd_c32s(&weights[1]));
        for ((bin, mirror), (direct, other)) in bins.iter_mut().zip(mirrors.0).zip(direct.0.iter().zip(other.0)) {
            *bin = simd.add_c32s(simd.mul_e_c32s(*bin, *direct), simd.conj_mul_e_c32s(*mirror, *other));
        }
        for ((bin, mirror), (direct, other)) in rest.iter_mut().zip(mirrors.1).zip(direct.1.iter().zip(other.1)) {
            *bin = *bin * direct + mirror.conj() * other;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::random::gaussian_noise;

    #[test]
    fn it_is_the_definition_and_goes_back() {
        for size in [2, 4, 6, 16, 70, 256] {
            let (fft, samples) = (RealFft::new(size), gaussian_noise(1, 0..size as i64).channels.remove(0));
            let (mut spectrum, mut back) = (vec![Complex::ZERO; size / 2 + 1], vec![0.0; size]);
            fft.forward(&mut samples.clone(), &mut spectrum, &mut fft.scratch());
            for (bin, found) in spectrum.iter().enumerate() {
                let term = |(n, x): (usize, &f32)| {
                    Complex::cis(-std::f32::consts::TAU * (n * bin % size) as f32 / size as f32) * x
                };
                assert!((samples.iter().enumerate().map(term).sum::<Complex>() - found).norm() < 1e-3, "{size} {bin}");
            }
            fft.inverse(&mut spectrum, &mut back, &mut fft.scratch());
            assert!(back.iter().zip(&samples).all(|(back, x)| (back / size as f32 - x).abs() < 1e-5), "{size}");
        }
    }
}
