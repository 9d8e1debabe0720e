//! The Fourier transform of real samples, as a complex one of half the length.
//!
//! The realfft crate does the same, but its last pass is not vectorised, and takes as long as the transform.

use std::sync::Arc;

use bytemuck::{bytes_of, bytes_of_mut};
use pulp::{Arch, Simd, WithSimd};
use rustfft::{Fft, FftPlanner};

use super::Complex;

/// Neither direction is scaled.
pub struct RealFft {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// For each direction, those of the lower half of the bins.
    twiddles: [Vec<Complex>; 2],
}

impl RealFft {
    /// `size` is even.
    pub fn new(size: usize) -> Self {
        let twiddles = |scale: f64, direction: f64| {
            let twiddle = |bin: usize| {
                let (sin, cos) = (std::f64::consts::TAU * bin as f64 / size as f64).sin_cos();
                Complex::new((-scale * sin) as f32, (-scale * direction * cos) as f32)
            };
            (0..=size / 4).map(twiddle).collect()
        };
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(size / 2), planner.plan_fft_inverse(size / 2));
        Self { forward, inverse, twiddles: [twiddles(0.5, 1.0), twiddles(1.0, -1.0)] }
    }

    pub fn scratch(&self) -> Vec<Complex> {
        vec![Complex::ZERO; self.forward.get_outofplace_scratch_len().max(self.inverse.get_outofplace_scratch_len())]
    }

    /// `samples` are spent. The spectrum has one bin more than half their number.
    pub fn forward(&self, samples: &mut [f32], spectrum: &mut [Complex], scratch: &mut [Complex]) {
        let half = samples.len() / 2;
        self.forward.process_outofplace_with_scratch(bytemuck::cast_slice_mut(samples), &mut spectrum[..half], scratch);
        spectrum[half] = spectrum[0];
        Arch::new().dispatch(Untangle { spectrum: &mut spectrum[..=half], scale: 0.5, twiddles: &self.twiddles[0] });
    }

    /// `spectrum` is spent.
    pub fn inverse(&self, spectrum: &mut [Complex], samples: &mut [f32], scratch: &mut [Complex]) {
        let half = samples.len() / 2;
        (spectrum[0].im, spectrum[half].im) = (0.0, 0.0);
        Arch::new().dispatch(Untangle { spectrum: &mut spectrum[..=half], scale: 1.0, twiddles: &self.twiddles[1] });
        self.inverse.process_outofplace_with_scratch(&mut spectrum[..half], bytemuck::cast_slice_mut(samples), scratch);
    }
}

/// A bin and its mirror image hold the spectra of the even and of the odd samples between them.
struct Untangle<'a> {
    spectrum: &'a mut [Complex],
    scale: f32,
    twiddles: &'a [Complex],
}

impl WithSimd for Untangle<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { spectrum, scale, twiddles } = self;
        let last = spectrum.len() - 1;
        let paired = spectrum.len() / 2 / S::C32_LANES * S::C32_LANES;
        let (lower, rest) = spectrum.split_at_mut(paired);
        let upper = S::as_mut_simd_c32s(&mut rest[last + 1 - 2 * paired..]).0;
        let pairs = S::as_mut_simd_c32s(lower).0.iter_mut().zip(upper.iter_mut().rev());
        for ((bin, mirror), &twiddle) in pairs.zip(S::as_simd_c32s(twiddles).0) {
            let other = simd.conj_c32s(reversed::<S>(*mirror));
            let mut even = simd.add_c32s(*bin, other);
            for parts in bytemuck::cast_slice_mut(std::slice::from_mut(&mut even)) {
                *parts = simd.mul_f32s(*parts, simd.splat_f32s(scale));
            }
            let odd = simd.mul_e_c32s(simd.sub_c32s(*bin, other), twiddle);
            (*bin, *mirror) = (simd.add_c32s(even, odd), reversed::<S>(simd.conj_c32s(simd.sub_c32s(even, odd))));
        }
        for bin in paired..=last / 2 {
            let other = spectrum[last - bin].conj();
            let (even, odd) = ((spectrum[bin] + other) * scale, (spectrum[bin] - other) * twiddles[bin]);
            (spectrum[bin], spectrum[last - bin]) = (even + odd, (even - odd).conj());
        }
    }
}

/// Moved as eight bytes each, the bins become one shuffle.
#[inline(always)]
fn reversed<S: Simd>(bins: S::c32s) -> S::c32s {
    let mut reversed = bins;
    let (from, to) = (bytes_of(&bins).as_chunks::<8>().0, bytes_of_mut(&mut reversed).as_chunks_mut::<8>().0);
    for lane in 0..S::C32_LANES {
        to[lane] = u64::from_ne_bytes(from[S::C32_LANES - 1 - lane]).to_ne_bytes();
    }
    reversed
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::random::gaussian_noise;

    #[test]
    fn every_instruction_set_untangles_alike() {
        let twiddles = &RealFft::new(140).twiddles[0];
        let untangled = crate::dsp::vector::instruction_sets().into_iter().map(|(_, instructions)| {
            let mut spectrum: Vec<Complex> = bytemuck::cast_slice(&gaussian_noise(1, 0..142).channels[0]).to_vec();
            instructions.dispatch(Untangle { spectrum: &mut spectrum, scale: 0.5, twiddles });
            spectrum
        });
        let all = Vec::from_iter(untangled);
        assert!(all.iter().all(|found| found.iter().zip(&all[0]).all(|(a, b)| (a - b).norm() < 1e-5)));
    }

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
