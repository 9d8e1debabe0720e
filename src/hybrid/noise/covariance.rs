//! The channels' covariance in each band, and the mixing of independent excitations that reproduces it.

use rustfft::num_complex::Complex64;

use crate::dsp::{Bands, Complex};

/// A channel whose own share of its power is less than this is a copy of earlier ones.
const MIN_OWN_SHARE: f64 = 1e-5;

/// A row holds the bands of each channel's power, then of each pair's cross term as real and imaginary parts.
pub fn width(channels: usize, bands: usize) -> usize {
    channels * channels * bands
}

fn pair(row: usize, column: usize) -> usize {
    row * (row - 1) / 2 + column
}

pub fn measure(bands: &Bands, spectra: &[Vec<Complex>], out: &mut [f32]) {
    let (count, bins) = (bands.count(), bands.bins());
    let (powers, crosses) = out.split_at_mut(spectra.len() * count);
    let (crosses, mut products) = (bytemuck::cast_slice_mut::<f32, Complex>(crosses), Vec::new());
    for (row, spectrum) in spectra.iter().enumerate() {
        bands.power(spectrum, &mut powers[row * count..]);
        for (column, other) in spectra[..row].iter().enumerate() {
            products.clear();
            products.extend(spectrum[..bins].iter().zip(other).map(|(a, b)| a * b.conj()));
            bands.pool(&products, |product| *product, &mut crosses[pair(row, column) * count..]);
        }
    }
}

/// The lower-triangular square root (Cholesky) of one band's coherence matrix, row by row.
///
/// Its rows have unit length, so it sets the channels' relations and not their levels. Unlike the symmetric
/// root, it gives a centred sound one excitation and not a blend of two, which would halve the crackle.
pub fn mixing(covariance: &[f32], channels: usize, band: usize, root: &mut [Complex64]) {
    let count = covariance.len() / (channels * channels);
    let (powers, crosses) = covariance.split_at(channels * count);
    let power = |channel: usize| f64::from(powers[channel * count + band]);
    root.fill(Complex64::ZERO);
    for row in 0..channels {
        let mut own = 1.0;
        for column in 0..row {
            let (pivot, scale) = (root[column * channels + column].re, (power(row) * power(column)).sqrt());
            if pivot > 0.0 && scale > 0.0 {
                let at = 2 * (pair(row, column) * count + band);
                let coherence = Complex64::new(crosses[at].into(), crosses[at + 1].into()) / scale;
                let shared: Complex64 =
                    (0..column).map(|k| root[row * channels + k] * root[column * channels + k].conj()).sum();
                let entry = (coherence - shared) / pivot;
                // Rounding in a nearly singular matrix must not add power.
                let entry = if entry.norm_sqr() > own { entry * (own / entry.norm_sqr()).sqrt() } else { entry };
                root[row * channels + column] = entry;
                own = (own - entry.norm_sqr()).max(0.0);
            }
        }
        root[row * channels + row].re = if own > MIN_OWN_SHARE { own.sqrt() } else { 0.0 };
    }
}
