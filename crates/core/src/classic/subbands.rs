//! A uniform filter bank with no delay, whose bands sum to its input.
//!
//! The papers use critically sampled cosine-modulated banks. Their aliases cancel only while the bands stay
//! in step, which stretching undoes, so here every band keeps the full rate.

use std::ops::Range;

use super::parts::Splitter;
use crate::dsp::{Complex, Rate, Signal, Stft};

const WINDOW: usize = 2048;
const MAX_BANDS: usize = 17;

/// The last band takes everything above the others.
pub struct FilterBank {
    size: usize,
    bin_hz: f64,
    first_bins: Vec<usize>,
}

impl FilterBank {
    /// SASOLA's 17 bands up to 22.05 kHz.
    pub fn wide(rate: Rate) -> Self {
        Self::new(rate, 22_050.0 / 17.0)
    }

    /// Subband WSOLA's 16 bands up to 5 kHz, and one for the rest.
    pub fn narrow(rate: Rate) -> Self {
        Self::new(rate, 5000.0 / 16.0)
    }

    fn new(rate: Rate, width_hz: f64) -> Self {
        let size = rate.scaled(WINDOW);
        let bin_hz = rate.hz() / size as f64;
        let edges = (0..MAX_BANDS).map(|band| (band as f64 * width_hz / bin_hz).round() as usize);
        Self { size, bin_hz, first_bins: edges.filter(|&bin| bin < size / 2).collect() }
    }

    pub fn lower_edges_hz(&self) -> impl Iterator<Item = f64> {
        self.first_bins.iter().map(|&bin| bin as f64 * self.bin_hz)
    }
}

impl Splitter for FilterBank {
    fn reach(&self) -> i64 {
        self.size as i64
    }

    fn split(&self, input: &Signal, range: Range<i64>) -> Vec<Signal> {
        let mut stft = Stft::new(self.size, self.size / 4);
        let (mut whole, mut band_spectrum) = (stft.spectrum(), stft.spectrum());
        let mut bands = vec![Signal::zeros(input.width(), range.clone()); self.first_bins.len()];
        for (frame, channel) in stft.frames_touching(&range).flat_map(|m| (0..input.width()).map(move |c| (m, c))) {
            stft.analyse(input, channel, frame * stft.hop, &mut whole);
            for (index, band) in bands.iter_mut().enumerate() {
                let bins = self.first_bins[index]..self.first_bins.get(index + 1).copied().unwrap_or(whole.len());
                band_spectrum.fill(Complex::ZERO);
                band_spectrum[bins.clone()].copy_from_slice(&whole[bins]);
                stft.synthesise(&mut band_spectrum, band, channel, frame * stft.hop);
            }
        }
        bands
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::random::gaussian_noise;

    #[test]
    fn the_bands_share_white_noise_equally_and_sum_to_it() {
        let input = gaussian_noise(3, -4096..24_000);
        let bands = FilterBank::wide(Rate::REFERENCE).split(&input, 0..20_000);
        assert_eq!(bands.len(), 17);
        assert!(
            (0..20_000).all(|n| (bands.iter().map(|band| band.at(0, n)).sum::<f32>() - input.at(0, n)).abs() < 1e-5)
        );
        for band in &bands {
            let share = band.channels[0].iter().map(|x| x * x).sum::<f32>() / 20_000.0 * 17.0;
            assert!((share - 1.0).abs() < 0.15, "{share}");
        }
    }
}
