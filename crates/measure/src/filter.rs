//! Fourth-order Butterworth filters, by the bilinear transform.

use std::f64::consts::PI;

use dilato_core::dsp::Rate;
use rustfft::num_complex::Complex64;

/// Second-order sections, each a numerator and the analogue pole that it shares with its conjugate.
pub struct Butterworth(Vec<([f64; 3], Complex64)>);

fn warped(hz: f64) -> f64 {
    (PI * hz / Rate::REFERENCE.hz()).tan()
}

fn prototype_poles() -> [Complex64; 2] {
    [5.0, 7.0].map(|eighths| Complex64::cis(PI * eighths / 8.0))
}

impl Butterworth {
    pub fn high_pass(hz: f64) -> Self {
        Self(prototype_poles().map(|pole| ([1.0, -2.0, 1.0], warped(hz) / pole)).into())
    }

    pub fn band_pass(low_hz: f64, high_hz: f64) -> Self {
        let (low, high) = (warped(low_hz), warped(high_hz));
        let sections = |pole: Complex64| {
            let half = pole * (high - low) / 2.0;
            let root = (half * half - low * high).sqrt();
            [half + root, half - root].map(|pole| ([high - low, 0.0, low - high], pole))
        };
        Self(prototype_poles().into_iter().flat_map(sections).collect())
    }

    pub fn apply(&self, samples: &[f32]) -> Vec<f32> {
        let mut samples: Vec<f64> = samples.iter().copied().map(f64::from).collect();
        for (numerator, pole) in &self.0 {
            let b = numerator.map(|b| b / (1.0 - pole).norm_sqr());
            let z = (1.0 + pole) / (1.0 - pole);
            let mut state = [0.0; 2];
            for sample in &mut samples {
                let out = b[0] * *sample + state[0];
                state = [b[1] * *sample + 2.0 * z.re * out + state[1], b[2] * *sample - z.norm_sqr() * out];
                // A tail that rings on into silence would become subnormal, and very slow.
                state = if state[0].abs() + state[1].abs() < 1e-100 { [0.0; 2] } else { state };
                *sample = out;
            }
        }
        samples.into_iter().map(|sample| sample as f32).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn edges_are_at_half_power() {
        let power = |filter: &Butterworth, hz: f64| {
            let tone: Vec<f32> = (0..44_100).map(|n| (2.0 * PI * hz * f64::from(n) / 44_100.0).sin() as f32).collect();
            filter.apply(&tone)[22_050..].iter().map(|x| x * x).sum::<f32>() / 11_025.0
        };
        let (high, band) = (Butterworth::high_pass(700.0), Butterworth::band_pass(1000.0, 2000.0));
        let cases = [(&high, 700.0, 0.5), (&high, 9000.0, 1.0), (&high, 350.0, 1.0 / 257.0)];
        for (filter, hz, expected) in
            cases.into_iter().chain([(&band, 1000.0, 0.5), (&band, 1414.0, 1.0), (&band, 2000.0, 0.5)])
        {
            assert!((power(filter, hz) / expected - 1.0).abs() < 0.01, "{hz} Hz");
        }
    }
}
