//! The channels' covariance in each band, and the mixing of independent excitations that reproduces it.

use rustfft::num_complex::Complex64;

use crate::dsp::{Bands, Complex, TINY_POWER};

/// A channel whose own share of its power is less than this is a copy of earlier ones.
pub const MIN_OWN_SHARE: f32 = 1e-5;

/// A row holds the bands of each channel's power, then of each pair's cross term as real and imaginary parts.
pub fn width(channels: usize, bands: usize) -> usize {
    channels * channels * bands
}

fn pair(row: usize, column: usize) -> usize {
    row * (row - 1) / 2 + column
}

/// If `out` has room for the powers alone, the cross terms are left out.
pub fn measure(bands: &Bands, spectra: &[impl AsRef<[Complex]>], out: &mut [f32]) {
    let (count, bins) = (bands.count(), bands.bins());
    let (powers, crosses) = out.split_at_mut(spectra.len() * count);
    let (crosses, mut products) = (bytemuck::cast_slice_mut::<f32, Complex>(crosses), Vec::new());
    for (row, spectrum) in spectra.iter().map(AsRef::as_ref).enumerate() {
        bands.power(spectrum, &mut powers[row * count..]);
        for (column, other) in spectra[..if crosses.is_empty() { 0 } else { row }].iter().enumerate() {
            products.clear();
            products.extend(spectrum[..bins].iter().zip(other.as_ref()).map(|(a, b)| a * b.conj()));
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
        let mut unshared = 1.0;
        for column in 0..row {
            let pivot = root[column * channels + column].re;
            let scale = (power(row) * power(column)).sqrt();
            if pivot > 0.0 && scale > 0.0 {
                let at = 2 * (pair(row, column) * count + band);
                let coherence = Complex64::new(crosses[at].into(), crosses[at + 1].into()) / scale;
                let shared: Complex64 =
                    (0..column).map(|k| root[row * channels + k] * root[column * channels + k].conj()).sum();
                let entry = (coherence - shared) / pivot;
                // Rounding in a nearly singular matrix must not add power.
                let entry =
                    if entry.norm_sqr() > unshared { entry * (unshared / entry.norm_sqr()).sqrt() } else { entry };
                root[row * channels + column] = entry;
                unshared = (unshared - entry.norm_sqr()).max(0.0);
            }
        }
        root[row * channels + row].re = if unshared > MIN_OWN_SHARE.into() { unshared.sqrt() } else { 0.0 };
    }
}

/// The square of a stereo pair's coherence in one band.
pub fn coherence_squared(row: &[f32], band: usize) -> f32 {
    let count = row.len() / 4;
    let cross = Complex::new(row[2 * (count + band)], row[2 * (count + band) + 1]);
    (cross / (row[band].sqrt() * row[count + band].sqrt() + TINY_POWER)).norm_sqr()
}

/// For a stereo pair: the matrix nearest to no change that turns one band's coherence in `present` into that in
/// `wanted`, and by the share `balance` the balance too, at an unchanged power. Row by row.
pub fn steering(present: &[f32], wanted: &[f32], band: usize, balance: f32) -> [Complex; 4] {
    // A pair that is almost one signal has no difference to amplify.
    const DIAGONAL: f32 = 1.01;
    let count = present.len() / 4;
    let levels = |row: &[f32]| [row[band].sqrt(), row[count + band].sqrt()];
    let [left, right] = levels(present);
    if left.min(right) <= 1e-3 * left.max(right) {
        return [Complex::ONE, Complex::ZERO, Complex::ZERO, Complex::ONE];
    }
    // The diagonal, the lower corner and the determinant of the coherence matrix's symmetric root.
    let root = |row: &[f32]| {
        let cross = Complex::new(row[2 * (count + band)], row[2 * (count + band) + 1]);
        let coherence = cross * (levels(row).iter().product::<f32>() + TINY_POWER).recip();
        let determinant = (DIAGONAL * DIAGONAL - coherence.norm_sqr().min(1.0)).sqrt();
        let scale = (2.0 * (DIAGONAL + determinant)).sqrt().recip();
        ((DIAGONAL + determinant) * scale, coherence * scale, determinant)
    };
    let ((a, b, _), (c, d, determinant)) = (root(wanted), root(present));
    let (direct, other) = ((a * c - b.conj() * d) / determinant, (b * c - d * a) / determinant);
    let [wanted_left, wanted_right] = levels(wanted);
    let level = |row: &[f32]| (row[band] + row[count + band]).sqrt();
    let scale = (level(present) + TINY_POWER) / (level(wanted) + TINY_POWER);
    let [l, r] =
        [wanted_left / left, wanted_right / right].map(|gain| 1.0 + balance * ((gain * scale).clamp(0.5, 2.0) - 1.0));
    [direct * l, other.conj() * (left / right) * l, other * (right / left) * r, direct.conj() * r]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steering_gives_the_wanted_coherence_and_balance() {
        let [a, b, c, d] = steering(&[4.0, 1.0, 0.0, 0.0], &[9.0, 9.0, 1.8, 3.6], 0, 1.0);
        let powers = [4.0 * a.norm_sqr() + b.norm_sqr(), 4.0 * c.norm_sqr() + d.norm_sqr()];
        assert!(powers.iter().all(|power| (power - 2.5).abs() < 1e-4), "{powers:?}");
        let coherence = (c * a.conj() * 4.0 + d * b.conj()) / 2.5;
        assert!((coherence - Complex::new(0.2, 0.4)).norm() < 0.02, "{coherence}");
    }
}
