//! How the channels of the noise are related, and the mixing that relates new noise in the same way.
//!
//! The channels' holds differ, so their relation is read along the timing itself.

use std::ops::Range;

use rustfft::num_complex::Complex64;

use super::colour::transform;
use crate::dsp::{Bands, Complex, Frames, Rate, Signal, TINY_POWER, widen};
use crate::hybrid::covariance;
use crate::time_map::{OutputTime, Timing};

/// The channels are compared in bands that are this many bins and octaves apart, whichever is more.
const BANDS: (usize, f32) = (2, 1.0 / 7.0);
/// Over fewer frames, unrelated channels would seem related by chance, and share their grain. Over more, a source that
/// moves would lag.
pub const SMOOTHING_FRAMES: i64 = 4;
/// A delay turns the phase from bin to bin. It is read over this many bins, which tells delays of up to 7 ms apart, and
/// from at least this many on either side of a band's middle.
const DELAY_STEP_BINS: usize = 3;
const DELAY_BINS: f32 = 12.0;
/// A delay counts if it raises the square of a band's coherence by this, over its width in bins. Chance does less. A
/// higher bar makes the image of a distant pair diffuse.
const DELAY_CHANCE: f32 = 1.2;

pub struct Relations<'a> {
    timing: &'a Timing,
    hop: i64,
    bands: Bands,
    /// Of a pair: the coherence in each bin, as real and imaginary parts. Of more channels: each band's covariance.
    table: Frames,
    row: Vec<f32>,
    root: Vec<Complex64>,
}

impl<'a> Relations<'a> {
    /// For `range` of the output.
    pub fn new(rate: Rate, noise: &Signal, timing: &'a Timing, range: Range<i64>) -> Self {
        let mut stft = transform(rate);
        let channels = noise.width();
        let bands = Bands::new(stft.bins(), BANDS.0, BANDS.1);
        let hop = stft.hop;
        let bins = stft.bins();
        let [first, last] = [range.start, range.end].map(|end| timing.input_at(OutputTime::at(end)).0 / hop as f64);
        let frames = first.floor() as i64..last.floor() as i64 + 2;
        let mut spectra = stft.spectra(channels);
        let width = covariance::width(channels, if channels == 2 { bins } else { bands.count() });
        let covariances = Frames::from_fn(width, widen(&frames, SMOOTHING_FRAMES), |frame, row| {
            stft.analyse_all(noise, frame * hop, &mut spectra);
            match &spectra[..] {
                [left, right] => measure_pair(left, right, bytemuck::cast_slice_mut(row)),
                _ => covariance::measure(&bands, &spectra, row),
            }
        });
        let mut table = covariances.smoothed(frames.clone(), SMOOTHING_FRAMES);
        if channels == 2 {
            table = Frames::from_fn(2 * bins, frames, |frame, row| {
                pair_coherence(&bands, bytemuck::cast_slice(table.row(frame)), bytemuck::cast_slice_mut(row));
            });
        }
        let row = vec![0.0; table.width];
        let root = vec![Complex64::ZERO; channels * channels];
        Self { timing, hop, bands, table, row, root }
    }

    /// Relates independent spectra at a moment of the output.
    pub fn mix(&mut self, output: i64, spectra: &mut [Vec<Complex>]) {
        self.table.interpolate(self.timing.input_at(OutputTime::at(output)).0 / self.hop as f64, &mut self.row);
        if let [left, right] = spectra {
            for ((right, left), coherence) in
                right.iter_mut().zip(left).zip(bytemuck::cast_slice::<_, Complex>(&self.row))
            {
                let own_share = 1.0 - coherence.norm_sqr();
                *right = *left * coherence
                    + *right * if own_share > covariance::MIN_OWN_SHARE { own_share.sqrt() } else { 0.0 };
            }
            return;
        }
        for (band, bins) in self.bands.nearest_bins().enumerate() {
            covariance::mixing(&self.row, spectra.len(), band, &mut self.root);
            mix(&self.root, spectra, bins);
        }
    }
}

/// For each bin: both powers as one complex number, and the cross term.
type PairBin = [Complex; 2];

fn measure_pair(left: &[Complex], right: &[Complex], out: &mut [PairBin]) {
    for (out, (left, right)) in out.iter_mut().zip(left.iter().zip(right)) {
        *out = [Complex::new(left.norm_sqr(), right.norm_sqr()), right * left.conj()];
    }
}

/// Microphones that stand apart hear a source at different times, and the phase between them would cancel itself over
/// a band. So each band's delay is taken out before it is summed, and put back into its bins afterwards.
fn pair_coherence(bands: &Bands, pair: &[PairBin], out: &mut [Complex]) {
    for band_bins in bands.nearest_bins() {
        let middle = (band_bins.start + band_bins.end - 1) as f32 / 2.0;
        let width = band_bins.len().max(BANDS.0) as f32;
        let (band, wide) = (Band { pair, middle, width }, Band { pair, middle, width: width.max(DELAY_BINS) });
        let slope = phase_slope(&pair[wide.bins()]);
        let is_delayed = wide.coherence(slope).norm_sqr() > wide.coherence(0.0).norm_sqr() + DELAY_CHANCE / wide.width;
        let slope = if is_delayed { slope } else { 0.0 };
        // Both windows, this one and the colouring's, lose a part of a delayed sound.
        let coherence = band.coherence(slope) / (1.0 - slope * slope / 6.0).powi(2);
        let coherence = coherence / coherence.norm().max(1.0);
        let turns = turns(slope, band_bins.start as f32 - middle);
        out[band_bins].iter_mut().zip(turns).for_each(|(out, turn)| *out = coherence * turn);
    }
}

/// A triangle of bins that reaches `width` to either side.
struct Band<'a> {
    pair: &'a [PairBin],
    middle: f32,
    width: f32,
}

impl Band<'_> {
    fn bins(&self) -> Range<usize> {
        (self.middle - self.width + 1.0) as usize..((self.middle + self.width).ceil() as usize).min(self.pair.len())
    }

    /// At its middle, once a phase that turns by `slope` a bin is taken out.
    fn coherence(&self, slope: f32) -> Complex {
        let (mut powers, mut cross) = (Complex::ZERO, Complex::ZERO);
        for (bin, turn) in self.bins().zip(turns(-slope, self.bins().start as f32 - self.middle)) {
            let weight = 1.0 - (bin as f32 - self.middle).abs() / self.width;
            (powers, cross) = (powers + self.pair[bin][0] * weight, cross + self.pair[bin][1] * turn * weight);
        }
        // In 64 bits, two equal channels give exactly one.
        cross / ((f64::from(powers.re) * f64::from(powers.im)).sqrt() as f32).max(TINY_POWER)
    }
}

/// The phase `slope` times each number from `first` on.
fn turns(slope: f32, first: f32) -> impl Iterator<Item = Complex> {
    let step = Complex::cis(slope);
    std::iter::successors(Some(Complex::cis(slope * first)), move |turn| Some(turn * step))
}

/// How the cross term's phase turns from one bin to the next.
fn phase_slope(pair: &[PairBin]) -> f32 {
    let cross = |bin: &PairBin| Complex64::new(bin[1].re.into(), bin[1].im.into());
    // A short step finds the slope, and a long one then makes it exact.
    let refine = |slope: f64, step: usize| {
        let products = pair.iter().zip(pair.iter().skip(step)).map(|(low, high)| cross(high) * cross(low).conj());
        slope + (products.sum::<Complex64>() * Complex64::cis(-slope * step as f64)).arg() / step as f64
    };
    [DELAY_STEP_BINS, DELAY_STEP_BINS.max(pair.len() / 4)].into_iter().fold(0.0, refine) as f32
}

/// Applies a lower-triangular matrix to some bins, in place: the last row first, as it needs all the others.
fn mix(root: &[Complex64], spectra: &mut [Vec<Complex>], bins: Range<usize>) {
    let channels = spectra.len();
    for row in (1..channels).rev() {
        let (earlier, rest) = spectra.split_at_mut(row);
        let mixed = &mut rest[0][bins.clone()];
        let weights = &root[row * channels..];
        mixed.iter_mut().for_each(|bin| *bin *= weights[row].re as f32);
        for (other, weight) in earlier.iter().zip(weights) {
            let weight = Complex::new(weight.re as f32, weight.im as f32);
            mixed.iter_mut().zip(&other[bins.clone()]).for_each(|(bin, other)| *bin += other * weight);
        }
    }
}
