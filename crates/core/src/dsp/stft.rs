//! Short-time Fourier analysis and weighted overlap-add synthesis with a periodic Hann window.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::fft::RealFft;
use super::vector::vectorised;
use super::{Complex, Signal};

pub(super) struct Plan {
    pub fft: RealFft,
    window: Vec<f32>,
}

/// Plans are shared, so that making an `Stft` for each chunk of work is cheap.
pub(super) fn plan(size: usize) -> Arc<Plan> {
    static PLANS: Mutex<BTreeMap<usize, Arc<Plan>>> = Mutex::new(BTreeMap::new());
    let mut plans = PLANS.lock().unwrap_or_else(PoisonError::into_inner);
    let plan = plans.entry(size).or_insert_with(|| Arc::new(Plan { fft: RealFft::new(size), window: hann(size) }));
    Arc::clone(plan)
}

pub fn hann(size: usize) -> Vec<f32> {
    (0..size).map(|n| (std::f64::consts::PI * n as f64 / size as f64).sin().powi(2) as f32).collect()
}

/// Synthesis is exact if a window is this many hops long, or more. It is enough for gains that change slowly.
pub const LEAST_OVERLAP: usize = 3;

/// Frame `m` is centred on sample `m * hop`.
pub struct Stft {
    pub size: usize,
    pub hop: i64,
    plan: Arc<Plan>,
    /// The synthesis window, if it is not the analysis window.
    dual: Option<Vec<f32>>,
    samples: Vec<f32>,
    scratch: Vec<Complex>,
}

impl Stft {
    pub fn new(size: usize, hop: usize) -> Self {
        let plan = plan(size);
        let scratch = plan.fft.scratch();
        Self { size, hop: hop as i64, plan, dual: None, samples: vec![0.0; size], scratch }
    }

    /// For any hop up to half a window. Its synthesis window is the one that makes up for the uneven overlap, so it
    /// takes fewer frames. That suits gains which change little from one frame to the next.
    pub fn sparse(size: usize, hop: usize) -> Self {
        let stft = Self::new(size, hop);
        let mut overlapped = vec![0.0; hop];
        for part in stft.window().chunks(hop) {
            overlapped.iter_mut().zip(part).for_each(|(sum, weight)| *sum += weight * weight);
        }
        let mean = stft.white_power() / hop as f32;
        let mut dual = stft.window().to_vec();
        for part in dual.chunks_mut(hop) {
            part.iter_mut().zip(&overlapped).for_each(|(weight, sum)| *weight *= mean / sum);
        }
        Self { dual: Some(dual), ..stft }
    }

    /// A frame's share of the output at each sample of its window.
    pub fn share_at(&self, index: usize) -> f32 {
        self.window()[index] * self.synthesis_window()[index] * self.hop as f32 / self.white_power()
    }

    fn synthesis_window(&self) -> &[f32] {
        self.dual.as_ref().unwrap_or(&self.plan.window)
    }

    pub fn bins(&self) -> usize {
        self.size / 2 + 1
    }

    pub fn spectrum(&self) -> Vec<Complex> {
        vec![Complex::ZERO; self.bins()]
    }

    /// The power that unit-variance white noise has in each bin.
    pub fn white_power(&self) -> f32 {
        0.375 * self.size as f32
    }

    /// Frames whose phases are random add in power and not in amplitude. This gain makes up for it.
    pub fn incoherent_gain(&self) -> f32 {
        (self.size as f32 / self.hop as f32).sqrt()
    }

    /// The frames whose windows overlap `range`.
    pub fn frames_touching(&self, range: &Range<i64>) -> Range<i64> {
        let half = self.size as i64 / 2;
        (range.start - half).div_euclid(self.hop) + 1..(range.end + half - 1).div_euclid(self.hop) + 1
    }

    pub fn window_range(&self, centre: i64) -> Range<i64> {
        let start = centre - self.size as i64 / 2;
        start..start + self.size as i64
    }

    pub fn analyse(&mut self, signal: &Signal, channel: usize, centre: i64, spectrum: &mut [Complex]) {
        let (offset, stored) = signal.stored(channel, self.window_range(centre));
        if stored.is_empty() {
            return spectrum.fill(Complex::ZERO);
        }
        if stored.len() < self.size {
            self.samples.fill(0.0);
        }
        let (samples, window) = (&mut self.samples[offset..], &self.plan.window[offset..]);
        vectorised(
            #[inline(always)]
            || samples.iter_mut().zip(stored).zip(window).for_each(|((out, x), w)| *out = x * w),
        );
        self.plan.fft.forward(&mut self.samples, spectrum, &mut self.scratch);
    }

    /// A spectrum for each channel of `signal`.
    pub fn analyse_all(&mut self, signal: &Signal, centre: i64, spectra: &mut [Vec<Complex>]) {
        spectra.iter_mut().enumerate().for_each(|(channel, spectrum)| self.analyse(signal, channel, centre, spectrum));
    }

    pub fn spectra(&self, channels: usize) -> Vec<Vec<Complex>> {
        vec![self.spectrum(); channels]
    }

    pub fn window(&self) -> &[f32] {
        &self.plan.window
    }

    /// Overlap-adds one frame to the stored part of `out`. `spectrum` is used as scratch space.
    pub fn synthesise(&mut self, spectrum: &mut [Complex], out: &mut Signal, channel: usize, centre: i64) {
        self.plan.fft.inverse(spectrum, &mut self.samples, &mut self.scratch);
        let gain = self.hop as f32 / (self.white_power() * self.size as f32);
        let (offset, stored) = out.stored_mut(channel, self.window_range(centre));
        let (samples, window) = (&self.samples[offset..], &self.synthesis_window()[offset..]);
        vectorised(
            #[inline(always)]
            || stored.iter_mut().zip(samples).zip(window).for_each(|((out, x), w)| *out += x * w * gain),
        );
    }
}

pub fn bin_powers(spectrum: &[Complex], gain: f32, powers: &mut [f32]) {
    vectorised(
        #[inline(always)]
        || powers.iter_mut().zip(spectrum).for_each(|(power, bin)| *power = bin.norm_sqr() * gain),
    );
}

pub fn add_bin_powers(spectrum: &[Complex], gain: f32, sums: &mut [f32]) {
    vectorised(
        #[inline(always)]
        || sums.iter_mut().zip(spectrum).for_each(|(sum, bin)| *sum += bin.norm_sqr() * gain),
    );
}

pub fn scale_bins(spectrum: &mut [Complex], gains: &[f32]) {
    vectorised(
        #[inline(always)]
        || spectrum.iter_mut().zip(gains).for_each(|(bin, gain)| *bin *= gain),
    );
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::random::gaussian_noise;

    #[test]
    fn analysis_then_synthesis_returns_any_range() {
        let input = gaussian_noise(1, -900..3000);
        for mut stft in
            [Stft::new(LEAST_OVERLAP * 64, 64), Stft::new(256, 64), Stft::sparse(128, 64), Stft::sparse(150, 64)]
        {
            let (mut output, mut spectrum) = (Signal::zeros(1, -37..1001), stft.spectrum());
            for frame in stft.frames_touching(&output.range()) {
                stft.analyse(&input, 0, frame * 64, &mut spectrum);
                stft.synthesise(&mut spectrum, &mut output, 0, frame * 64);
            }
            assert!(output.range().all(|n| (output.at(0, n) - input.at(0, n)).abs() < 1e-5));
        }
    }
}
