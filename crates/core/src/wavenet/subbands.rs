//! Splits sound into equal bands at a lower rate, so that one step of the network makes many samples.
//!
//! The transform is the MDCT with a sine window, which is orthonormal: white noise stays white, at the same level.
//! Its short window keeps a click sharp, and an excitation is too flat to mind the leakage between bands.

use std::f32::consts::PI;

/// A step's values sound in this many steps' samples, its own first.
pub const OVERLAP: usize = 2;

/// For each band, its waveform.
fn basis(bands: usize) -> Vec<Vec<f32>> {
    let count = bands as f32;
    let value = |band: usize, sample: usize| {
        let (centre, time) = (band as f32 + 0.5, sample as f32 + 0.5);
        let window = (PI * time / (2.0 * count)).sin();
        (2.0 / count).sqrt() * window * (PI * centre * (time + count / 2.0) / count).cos()
    };
    (0..bands).map(|band| (0..OVERLAP * bands).map(|sample| value(band, sample)).collect()).collect()
}

/// The matrix that takes a step's values, followed by those of the step before, to the step's samples.
pub fn synthesis(bands: usize) -> Vec<Vec<f32>> {
    let basis = basis(bands);
    (0..OVERLAP).flat_map(|age| basis.iter().map(move |wave| wave[age * bands..][..bands].to_vec())).collect()
}

/// The values of each step that sounds wholly within `samples`, step after step.
pub fn analyse(samples: &[f32], bands: usize) -> Vec<f32> {
    let basis = basis(bands);
    let steps = samples.windows(OVERLAP * bands).step_by(bands);
    steps
        .flat_map(|step| basis.iter().map(move |wave| wave.iter().zip(step).map(|(a, b)| a * b).sum::<f32>()))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::random::gaussian_noise;

    #[test]
    fn synthesis_undoes_analysis() {
        for bands in [4, 16, 32] {
            let samples = gaussian_noise(1, 0..3 * bands as i64).channels.remove(0);
            let values = analyse(&samples, bands);
            let (before, latest) = values.split_at(bands);
            for (index, wanted) in samples[bands..2 * bands].iter().enumerate() {
                let made: f32 = latest.iter().chain(before).zip(synthesis(bands)).map(|(x, row)| x * row[index]).sum();
                assert!((made - wanted).abs() < 1e-4, "{bands} bands: {made} against {wanted}");
            }
        }
    }
}
