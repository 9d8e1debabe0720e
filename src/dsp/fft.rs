//! The Fourier transform of real samples, as a complex one of half the length.
//!
//! The realfft crate does the same, but its last pass is not vectorised, and takes as long as the transform.

use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use super::Complex;
use super::vector::vectorised;

/// Neither direction is scaled.
pub struct RealFft {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// For each bin below a quarter of the size, from the second on.
    twiddles: Vec<Complex>,
}

impl RealFft {
    /// `size` is even.
    pub fn new(size: usize) -> Self {
        let twiddle = |bin: usize| {
            let (sin, cos) = (std::f64::consts::TAU * bin as f64 / size as f64).sin_cos();
            Complex::new(-sin as f32, -cos as f32)
        };
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(size / 2), planner.plan_fft_inverse(size / 2));
        Self { forward, inverse, twiddles: (1..(size / 2).div_ceil(2)).map(twiddle).collect() }
    }

    pub fn scratch(&self) -> Vec<Complex> {
        vec![Complex::ZERO; self.forward.get_outofplace_scratch_len().max(self.inverse.get_outofplace_scratch_len())]
    }

    /// `samples` are spent. The spectrum has one bin more than half their number.
    pub fn forward(&self, samples: &mut [f32], spectrum: &mut [Complex], scratch: &mut [Complex]) {
        let half = samples.len() / 2;
        self.forward.process_outofplace_with_scratch(bytemuck::cast_slice_mut(samples), &mut spectrum[..half], scratch);
        let Complex { re, im } = spectrum[0];
        (spectrum[0], spectrum[half]) = ((re + im).into(), (re - im).into());
        self.untangle(&mut spectrum[1..half], 0.5, 1.0);
    }

    /// `spectrum` is spent.
    pub fn inverse(&self, spectrum: &mut [Complex], samples: &mut [f32], scratch: &mut [Complex]) {
        let half = samples.len() / 2;
        spectrum[0] = Complex::new(spectrum[0].re + spectrum[half].re, spectrum[0].re - spectrum[half].re);
        self.untangle(&mut spectrum[1..half], 1.0, -1.0);
        self.inverse.process_outofplace_with_scratch(&mut spectrum[..half], bytemuck::cast_slice_mut(samples), scratch);
    }

    /// A bin and its mirror image hold the spectra of the even and of the odd samples between them.
    fn untangle(&self, bins: &mut [Complex], scale: f32, direction: f32) {
        let (low, rest) = bins.split_at_mut(self.twiddles.len());
        let (middle, high) = rest.split_at_mut(rest.len() - low.len());
        middle.iter_mut().for_each(|bin| *bin = bin.conj() * 2.0 * scale);
        vectorised(
            #[inline(always)]
            || turn_pairs(low, high, &self.twiddles, scale, direction),
        );
    }
}

#[inline(always)]
fn turn_pairs(low: &mut [Complex], high: &mut [Complex], twiddles: &[Complex], scale: f32, direction: f32) {
    const LANES: usize = 8;
    let turned = |low: Complex, high: Complex, twiddle: Complex| {
        let (even, odd) = (low + high.conj(), (low - high.conj()) * Complex::new(twiddle.re, direction * twiddle.im));
        ((even + odd) * scale, (even - odd).conj() * scale)
    };
    let ((lows, low_rest), (high_rest, highs)) = (low.as_chunks_mut::<LANES>(), high.as_rchunks_mut::<LANES>());
    let (chunks, rest) = twiddles.as_chunks::<LANES>();
    for ((low, high), twiddles) in lows.iter_mut().zip(highs.iter_mut().rev()).zip(chunks) {
        let (mut own, mut mirror) = (*low, *high);
        mirror.reverse();
        for lane in 0..LANES {
            (own[lane], mirror[lane]) = turned(own[lane], mirror[lane], twiddles[lane]);
        }
        mirror.reverse();
        (*low, *high) = (own, mirror);
    }
    for ((low, high), twiddle) in low_rest.iter_mut().zip(high_rest.iter_mut().rev()).zip(rest) {
        (*low, *high) = turned(*low, *high, *twiddle);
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
