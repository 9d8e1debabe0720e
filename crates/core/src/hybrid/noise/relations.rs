//! How the channels of the noise are related, and the mixing that relates new noise in the same way.
//!
//! The channels' holds differ, so their relation is read along the timing itself.

use std::ops::Range;

use rustfft::num_complex::Complex64;

use crate::dsp::vector::vectorised;
use crate::dsp::{Bands, Complex, Frames, Rate, Signal, Stft, TINY_POWER, widen};
use crate::hybrid::covariance;
use crate::hybrid::description::spectrum;
use crate::time_map::{OutputTime, Timing};

/// The channels are compared in bands that are this many bins and octaves apart, whichever is more.
const BANDS: (usize, f32) = (2, 1.0 / 7.0);
/// Over fewer frames, unrelated channels would seem related by chance, and share their grain. Over more, a source that
/// moves would lag.
pub const SMOOTHING_FRAMES: i64 = 2;
/// A delay turns the phase from bin to bin. It is read over this many bins, which tells delays of up to 7 ms apart, and
/// from at least this many on either side of a band's middle.
const DELAY_STEP_BINS: usize = 3;
const DELAY_BINS: f32 = 12.0;
/// A delay counts if it raises the square of a band's coherence by this, over its width in bins. Chance does less. A
/// higher bar makes the image of a distant pair diffuse.
const DELAY_CHANCE: f32 = 1.2;

/// Goes through moments of the output in order, and measures only the frames of the input that they need.
pub struct Relations<'a> {
    noise: &'a Signal,
    timing: &'a Timing,
    stft: Stft,
    bands: Bands,
    /// The covariance in the latest frames: of a pair in each bin, and of more channels in each band.
    measured: Frames,
    /// The frames on either side of the latest moment, smoothed. Of a pair they hold the coherence in each bin, as real
    /// and imaginary parts.
    table: Frames,
    row: Vec<f32>,
    root: Vec<Complex64>,
}

impl<'a> Relations<'a> {
    pub fn new(rate: Rate, noise: &'a Signal, timing: &'a Timing) -> Self {
        let (stft, channels) = (Stft::new(spectrum::window(rate), spectrum::window(rate) / 2), noise.width());
        let bands = Bands::new(stft.bins(), BANDS.0, BANDS.1);
        let measured_width = covariance::width(channels, if channels == 2 { stft.bins() } else { bands.count() });
        let width = if channels == 2 { 2 * stft.bins() } else { measured_width };
        let [measured, table] = [measured_width, width].map(|width| Frames::zeros(width, i64::MIN / 2..i64::MIN / 2));
        let root = vec![Complex64::ZERO; channels * channels];
        Self { noise, timing, stft, bands, measured, table, row: vec![0.0; width], root }
    }

    fn move_to(&mut self, frames: Range<i64>) {
        let Self { noise, stft, bands, measured, table, .. } = self;
        if table.range() == frames {
            return;
        }
        let mut spectra = stft.spectra(noise.width());
        measured.slide_to(widen(&frames, SMOOTHING_FRAMES), |frame, row| {
            stft.analyse_all(noise, frame * stft.hop, &mut spectra);
            match &spectra[..] {
                [left, right] => measure_pair(left, right, bytemuck::cast_slice_mut(row)),
                _ => covariance::measure(bands, &spectra, row),
            }
        });
        table.slide_to(frames, |frame, row| {
            let smooth = measured.smoothed(frame..frame + 1, SMOOTHING_FRAMES).values;
            match noise.width() {
                2 => pair_coherence(bands, bytemuck::cast_slice(&smooth), bytemuck::cast_slice_mut(row)),
                _ => row.copy_from_slice(&smooth),
            }
        });
    }

    /// Relates independent spectra at a moment of the output.
    pub fn mix(&mut self, output: i64, spectra: &mut [Vec<Complex>]) {
        let place = self.timing.input_at(OutputTime::at(output)).0 / self.stft.hop as f64;
        self.move_to(place.floor() as i64..place.floor() as i64 + 2);
        self.table.interpolate(place, &mut self.row);
        if let [left, right] = spectra {
            let coherences = bytemuck::cast_slice::<_, Complex>(&self.row);
            return vectorised(
                #[inline(always)]
                || {
                    for ((right, left), coherence) in right.iter_mut().zip(&*left).zip(coherences) {
                        let unshared = 1.0 - coherence.norm_sqr();
                        let unshared = if unshared > covariance::MIN_OWN_SHARE { unshared } else { 0.0 };
                        *right = left * coherence + *right * unshared.sqrt();
                    }
                },
            );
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
        let bar = wide.coherence(0.0).norm_sqr() + DELAY_CHANCE / wide.width;
        let slope = (bar < 1.0).then(|| phase_slope(&pair[wide.bins()]));
        let delay = slope.filter(|&slope| wide.coherence(slope).norm_sqr() > bar);
        let (is_delayed, slope) = (delay.is_some(), delay.unwrap_or(0.0));
        // Both windows, this one and the colouring's, lose a part of a delayed sound.
        let coherence = band.coherence(slope) / (1.0 - slope * slope / 6.0).powi(2);
        let coherence = coherence / coherence.norm_sqr().max(1.0).sqrt();
        if !is_delayed {
            out[band_bins].fill(coherence);
            continue;
        }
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
        let weighted = self.bins().map(|bin| {
            let weight = 1.0 - (bin as f32 - self.middle).abs() * self.width.recip();
            self.pair[bin].map(|part| part * weight)
        });
        // Most bands have no delay, and each turn waits for the one before.
        if slope == 0.0 {
            weighted.for_each(|[both, term]| (powers, cross) = (powers + both, cross + term));
        } else {
            let turned = weighted.zip(turns(-slope, self.bins().start as f32 - self.middle));
            turned.for_each(|([both, term], turn)| (powers, cross) = (powers + both, cross + term * turn));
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
