//! Measures in bands: the spectrum over time, and the stereo image.

use std::ops::Range;

use dilato_core::dsp::{Complex, Rate, Signal, Stft};
use rustfft::num_complex::Complex64;

use super::{TINY, db, largest, mean};

const CELL: usize = 4096;

/// `work` on each frame's spectra, scaled so that a full-scale sine peaks at one half.
pub fn each_frame<T>(sound: &Signal, size: usize, hop: usize, mut work: impl FnMut(&[Vec<Complex>]) -> T) -> Vec<T> {
    let mut stft = Stft::new(size, hop);
    let mut spectra = stft.spectra(sound.width());
    let frame = |frame: usize| {
        stft.analyse_all(sound, (frame * hop) as i64, &mut spectra);
        spectra.iter_mut().flatten().for_each(|bin| *bin *= 2.0 / size as f32);
        work(&spectra)
    };
    (0..=sound.frames().div_ceil(hop)).map(frame).collect()
}

/// The bins of bands that are evenly spaced on the ERB scale from 60 Hz to 15 kHz.
fn erb_bands(size: usize, count: usize) -> Vec<Range<usize>> {
    let [low, high] = [60.0, 15_000.0].map(|hz: f64| (1.0 + 0.00437 * hz).ln());
    let edge = |band: usize| {
        let hz = (low + (high - low) * band as f64 / count as f64).exp_m1() / 0.00437;
        (hz * size as f64 / Rate::REFERENCE.hz()).ceil() as usize
    };
    (0..count).map(|band| edge(band)..edge(band + 1)).filter(|bins| !bins.is_empty()).collect()
}

/// The RMS error in dB of 24 bands in cells of 93 ms of input, but for the cells that hold an onset.
pub fn spectrum_error(x: &Signal, y: &Signal, factor: f64, onsets: &[usize]) -> Option<f64> {
    let bands = erb_bands(1024, 24);
    let cells = x.frames() / CELL;
    let table = |sound: &Signal, factor: f64| -> Vec<f64> {
        let frames: Vec<Vec<f64>> = each_frame(sound, 1024, 256, |spectra| {
            let bins = |band: &Range<usize>| {
                spectra.iter().flat_map(|s| &s[band.clone()]).map(|bin| f64::from(bin.norm_sqr())).sum()
            };
            bands.iter().map(bins).collect()
        });
        let edge = |cell: usize| ((cell as f64 * 16.0 * factor).round_ties_even() as usize).min(frames.len() - 1);
        let level = |index: usize| {
            let (cell, band) = (index / bands.len(), index % bands.len());
            mean(frames[edge(cell)..edge(cell + 1).max(edge(cell) + 1)].iter().map(|frame| frame[band]))
        };
        (0..cells * bands.len()).map(level).collect()
    };
    let (was, now) = (table(x, 1.0), table(y, factor));
    let floor = largest(&was) * 1e-5;
    let calm = |index: &usize| onsets.iter().all(|onset| (onset / CELL).min(cells - 1) != index / bands.len());
    let kept = (0..was.len()).filter(|&index| was[index].max(now[index]) > floor).filter(calm);
    Some(mean(kept.map(|index| (db(now[index] + floor) - db(was[index] + floor)).powi(2))).sqrt())
}

/// The distance between the images (balance, width and phase); from mono to opposed channels is 100.
pub fn image_error(x: &Signal, y: &Signal) -> f64 {
    let bands = erb_bands(2048, 16);
    // For each band: the left channel's power, the cross term, and both channels' power.
    let image = |sound: &Signal| {
        let mut sums = vec![(0.0, Complex64::ZERO, TINY); bands.len()];
        each_frame(sound, 2048, 1024, |spectra| {
            for (sum, bins) in sums.iter_mut().zip(&bands) {
                for bin in bins.clone() {
                    let [left, right] =
                        [0, 1].map(|c| Complex64::new(spectra[c][bin].re.into(), spectra[c][bin].im.into()));
                    *sum = (
                        sum.0 + left.norm_sqr(),
                        sum.1 + left * right.conj(),
                        sum.2 + left.norm_sqr() + right.norm_sqr(),
                    );
                }
            }
        });
        sums
    };
    let (was, now) = (image(x), image(y));
    let floor = was.iter().map(|band| band.2).fold(0.0, f64::max) * 1e-4;
    let heard = was.iter().zip(&now).filter(|(was, _)| was.2 > floor);
    100.0 * mean(heard.map(|(a, b)| (b.0 / b.2 - a.0 / a.2).hypot((b.1 / b.2 - a.1 / a.2).norm())))
}
