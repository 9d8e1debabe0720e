//! The channels' covariance in each band, and the mixing that takes a pair from one covariance to another.

use crate::dsp::stft::bin_powers;
use crate::dsp::vector::vectorised;
use crate::dsp::{Bands, Complex, TINY_POWER};

/// A row holds the bands of each channel's power, then for each pair those of its cross term's real part and of its
/// imaginary part.
pub fn width(channels: usize, bands: usize) -> usize {
    channels * channels * bands
}

fn pair(row: usize, column: usize) -> usize {
    row * (row - 1) / 2 + column
}

pub fn measure(bands: &Bands, spectra: &[impl AsRef<[Complex]>], out: &mut [f32]) {
    let count = bands.count();
    let (powers, crosses) = out.split_at_mut(spectra.len() * count);
    let mut products = vec![0.0; 2 * bands.bins()];
    let (real, imaginary) = products.split_at_mut(bands.bins());
    for (row, spectrum) in spectra.iter().map(AsRef::as_ref).enumerate() {
        // Rounded as the cross terms are, so that two equal channels have a coherence of exactly one.
        bin_powers(spectrum, 1.0, real);
        bands.pool(real, &mut powers[row * count..]);
        for (column, other) in spectra[..row].iter().map(AsRef::as_ref).enumerate() {
            vectorised(
                #[inline(always)]
                || {
                    for ((re, im), (a, b)) in real.iter_mut().zip(&mut *imaginary).zip(spectrum.iter().zip(other)) {
                        Complex { re: *re, im: *im } = a * b.conj();
                    }
                },
            );
            bands.pool(real, &mut crosses[2 * pair(row, column) * count..]);
            bands.pool(imaginary, &mut crosses[(2 * pair(row, column) + 1) * count..]);
        }
    }
}

/// One band of a stereo pair.
#[derive(Clone, Copy)]
pub struct PairBand {
    pub powers: [f32; 2],
    cross: Complex,
}

impl PairBand {
    /// Gives the bands of a row that has `count`, in a way that lets a loop over them vectorise.
    #[inline(always)]
    pub fn reader(row: &[f32], count: usize) -> impl Fn(usize) -> Self {
        let part = |index: usize| &row[index * count..][..count];
        let (left, right, real, imaginary) = (part(0), part(1), part(2), part(3));
        #[inline(always)]
        move |band| Self { powers: [left[band], right[band]], cross: Complex::new(real[band], imaginary[band]) }
    }

    #[inline(always)]
    fn levels(self) -> [f32; 2] {
        [self.powers[0].sqrt(), self.powers[1].sqrt()]
    }

    #[inline(always)]
    pub fn coherence(self) -> Complex {
        let [left, right] = self.levels();
        self.cross * (left * right + TINY_POWER).recip()
    }

    /// The diagonal, the lower corner and the determinant of the coherence matrix's symmetric root.
    #[inline(always)]
    fn root(self) -> (f32, Complex, f32) {
        // A pair that is almost one signal has no difference to amplify.
        const DIAGONAL: f32 = 1.01;
        let determinant = (DIAGONAL * DIAGONAL - self.coherence().norm_sqr().min(1.0)).sqrt();
        let scale = (2.0 * (DIAGONAL + determinant)).sqrt().recip();
        ((DIAGONAL + determinant) * scale, self.coherence() * scale, determinant)
    }
}

/// The matrix nearest to no change that turns the coherence of `present` into that of `wanted`, and by the share
/// `balance` the balance too, at an unchanged power. Row by row.
#[inline(always)]
pub fn steering(present: PairBand, wanted: PairBand, balance: f32) -> [Complex; 4] {
    let ((a, b, _), (c, d, determinant)) = (wanted.root(), present.root());
    let (direct, crossed) = ((a * c - b.conj() * d) / determinant, (b * c - d * a) / determinant);
    let ([left, right], [wanted_left, wanted_right]) = (present.levels(), wanted.levels());
    let level = |band: PairBand| (band.powers[0] + band.powers[1]).sqrt() + TINY_POWER;
    let scale = level(present) / level(wanted);
    let gain = |ratio: f32| 1.0 + balance * ((ratio * scale).clamp(0.5, 2.0) - 1.0);
    let (left_gain, right_gain) = (gain(wanted_left / left), gain(wanted_right / right));
    let (from_right, from_left) = (crossed.conj() * (left / right), crossed * (right / left));
    // A sound in one channel alone has no coherence to steer.
    let is_pair = left.min(right) > 1e-3 * left.max(right);
    let or = |entry: Complex, unchanged: f32| {
        Complex::new(if is_pair { entry.re } else { unchanged }, if is_pair { entry.im } else { 0.0 })
    };
    [
        or(direct * left_gain, 1.0),
        or(from_right * left_gain, 0.0),
        or(from_left * right_gain, 0.0),
        or(direct.conj() * right_gain, 1.0),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steering_gives_the_wanted_coherence_and_balance() {
        let [present, wanted] = [[4.0, 1.0, 0.0, 0.0], [9.0, 9.0, 1.8, 3.6]].map(|row| PairBand::reader(&row, 1)(0));
        let [a, b, c, d] = steering(present, wanted, 1.0);
        let powers = [4.0 * a.norm_sqr() + b.norm_sqr(), 4.0 * c.norm_sqr() + d.norm_sqr()];
        assert!(powers.iter().all(|power| (power - 2.5).abs() < 1e-4), "{powers:?}");
        let coherence = (c * a.conj() * 4.0 + d * b.conj()) / 2.5;
        assert!((coherence - Complex::new(0.2, 0.4)).norm() < 0.02, "{coherence}");
    }
}
