//! Filters that cast no echo before a sound.

use std::sync::Arc;

use super::Complex;
use super::stft::{Plan, plan};
use super::vector::fast_ln;

/// Convolves frames with the response of least delay that has given gains.
pub struct CausalFilter {
    plan: Arc<Plan>,
    samples: Vec<f32>,
    response: Vec<Complex>,
    spectrum: Vec<Complex>,
    scratch: Vec<Complex>,
}

impl CausalFilter {
    /// For frames of `size` samples. Each may ring on for as long again.
    pub fn new(size: usize) -> Self {
        let plan = plan(2 * size);
        let bins = vec![Complex::ZERO; size + 1];
        Self { scratch: plan.fft.scratch(), plan, samples: vec![0.0; 2 * size], response: bins.clone(), spectrum: bins }
    }

    /// `gains` are positive, one for each bin of a frame.
    pub fn set(&mut self, gains: &[f32]) {
        for (bin, log) in self.response.iter_mut().enumerate() {
            *log = (0.5 * fast_ln(gains[bin / 2] * gains[bin.div_ceil(2)])).into();
        }
        // The cepstrum of a response of least delay lies wholly after zero, so its earlier half is folded over.
        self.plan.fft.inverse(&mut self.response, &mut self.samples, &mut self.scratch);
        let half = self.samples.len() / 2;
        self.samples[1..half].iter_mut().for_each(|value| *value *= 2.0);
        self.samples[half + 1..].fill(0.0);
        self.plan.fft.forward(&mut self.samples, &mut self.response, &mut self.scratch);
        let scale = (self.samples.len() as f32).recip();
        self.response.iter_mut().for_each(|bin| *bin = (*bin * scale).exp() * scale);
    }

    /// The frame, filtered, and then its ringing.
    pub fn apply(&mut self, frame: impl Iterator<Item = f32>) -> &[f32] {
        self.samples.fill(0.0);
        self.samples.iter_mut().zip(frame).for_each(|(out, sample)| *out = sample);
        self.plan.fft.forward(&mut self.samples, &mut self.spectrum, &mut self.scratch);
        self.spectrum.iter_mut().zip(&self.response).for_each(|(bin, response)| *bin *= response);
        self.plan.fft.inverse(&mut self.spectrum, &mut self.samples, &mut self.scratch);
        &self.samples
    }
}
