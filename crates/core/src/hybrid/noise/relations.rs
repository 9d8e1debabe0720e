//! How the channels of the noise are related, and the mixing that relates new noise in the same way.
//!
//! The channels' holds differ, so their relation is read along the timing itself.

use std::collections::BTreeMap;
use std::ops::Range;

use rustfft::num_complex::Complex64;

use crate::dsp::frames::hann_weights;
use crate::dsp::vector::vectorised;
use crate::dsp::{Bands, Complex, Rate, Signal, Stft, TINY_POWER, widen};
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
/// A channel whose own share of its power is less than this is a copy of earlier ones.
const MIN_OWN_SHARE: f32 = 1e-5;

/// How two channels are related in a band: their coherence at its middle, and the turn of the phase from bin to bin.
#[derive(Clone, Copy, Default)]
struct Relation {
    coherence: Complex,
    slope: f32,
}

/// Goes through moments of the output in order, and measures only the frames of the input that they need.
pub struct Relations<'a> {
    noise: &'a Signal,
    timing: &'a Timing,
    stft: Stft,
    bands: Vec<Range<usize>>,
    /// The spectra of the latest frames, by their numbers.
    spectra: BTreeMap<i64, Vec<Vec<Complex>>>,
    /// The latest frame, and for each band the lower triangle of its mixing matrix, row by row.
    frame: Option<i64>,
    mixing: Vec<Vec<Relation>>,
}

impl<'a> Relations<'a> {
    pub fn new(rate: Rate, noise: &'a Signal, timing: &'a Timing) -> Self {
        let stft = Stft::new(spectrum::window(rate), spectrum::window(rate) / 2);
        let bands = Vec::from_iter(Bands::new(stft.bins(), BANDS.0, BANDS.1).nearest_bins());
        let mixing = vec![vec![Relation::default(); row_start(noise.width())]; bands.len()];
        Self { noise, timing, stft, bands, spectra: BTreeMap::new(), frame: None, mixing }
    }

    fn move_to(&mut self, frame: i64) {
        if self.frame.replace(frame) == Some(frame) {
            return;
        }
        let Self { noise, stft, bands, spectra, mixing, .. } = self;
        let frames = widen(&(frame..frame + 1), SMOOTHING_FRAMES);
        spectra.retain(|frame, _| frames.contains(frame));
        for frame in frames {
            spectra.entry(frame).or_insert_with(|| {
                let mut all = stft.spectra(noise.width());
                stft.analyse_all(noise, frame * stft.hop, &mut all);
                all
            });
        }
        let (weights, mut pair) = (hann_weights(SMOOTHING_FRAMES), vec![[Complex::ZERO; 2]; stft.bins()]);
        for (row, column) in (0..noise.width()).flat_map(|row| (0..row).map(move |column| (row, column))) {
            pair.fill([Complex::ZERO; 2]);
            spectra
                .values()
                .zip(&weights)
                .for_each(|(all, &weight)| add_pair(&all[column], &all[row], weight, &mut pair));
            for (matrix, bins) in mixing.iter_mut().zip(&*bands) {
                matrix[row_start(row) + column] = relation(&pair, bins);
            }
        }
        mixing.iter_mut().for_each(|matrix| take_root(matrix, noise.width()));
    }

    /// Relates independent spectra at a moment of the output, in place: the last first, as it needs all the others.
    pub fn mix(&mut self, output: i64, spectra: &mut [Vec<Complex>]) {
        self.move_to((self.timing.input_at(OutputTime::at(output)).0 / self.stft.hop as f64).round() as i64);
        for row in (1..spectra.len()).rev() {
            let (earlier, rest) = spectra.split_at_mut(row);
            for (matrix, bins) in self.mixing.iter().zip(&self.bands) {
                let (mixed, entries) = (&mut rest[0][bins.clone()], &matrix[row_start(row)..]);
                mixed.iter_mut().for_each(|bin| *bin *= entries[row].coherence.re);
                for (other, &Relation { coherence, slope }) in earlier.iter().zip(entries) {
                    let pairs = mixed.iter_mut().zip(&other[bins.clone()]);
                    if slope == 0.0 {
                        pairs.for_each(|(bin, other)| *bin += other * coherence);
                    } else {
                        let turns = turns(slope, bins.start as f32 - middle(bins));
                        pairs.zip(turns).for_each(|((bin, other), turn)| *bin += other * coherence * turn);
                    }
                }
            }
        }
    }
}

/// Where a row of a lower triangle starts, with its diagonal.
fn row_start(row: usize) -> usize {
    row * (row + 1) / 2
}

fn middle(bins: &Range<usize>) -> f32 {
    (bins.start + bins.end - 1) as f32 / 2.0
}

/// Replaces a band's coherences with their lower-triangular square root (Cholesky). The slopes stay.
///
/// Its rows have unit length, so it sets the channels' relations and not their levels. Unlike the symmetric
/// root, it gives a centred sound one excitation and not a blend of two, which would halve the crackle.
fn take_root(matrix: &mut [Relation], channels: usize) {
    for row in 0..channels {
        let mut unshared = 1.0;
        for column in 0..row {
            let at = |row: usize, column: usize| matrix[row_start(row) + column].coherence;
            let shared: Complex = (0..column).map(|earlier| at(row, earlier) * at(column, earlier).conj()).sum();
            let pivot = at(column, column).re;
            let entry = if pivot > 0.0 { (at(row, column) - shared) / pivot } else { Complex::ZERO };
            // Chance and rounding in a nearly singular matrix must not add power.
            let entry = if entry.norm_sqr() > unshared { entry * (unshared / entry.norm_sqr()).sqrt() } else { entry };
            matrix[row_start(row) + column].coherence = entry;
            unshared = (unshared - entry.norm_sqr()).max(0.0);
        }
        matrix[row_start(row) + row].coherence = if unshared > MIN_OWN_SHARE { unshared.sqrt() } else { 0.0 }.into();
    }
}

/// For each bin: both powers as one complex number, and the cross term.
type PairBin = [Complex; 2];

fn add_pair(left: &[Complex], right: &[Complex], weight: f32, sums: &mut [PairBin]) {
    vectorised(
        #[inline(always)]
        || {
            for ([powers, cross], (left, right)) in sums.iter_mut().zip(left.iter().zip(right)) {
                *powers += Complex::new(left.norm_sqr(), right.norm_sqr()) * weight;
                *cross += right * left.conj() * weight;
            }
        },
    );
}

/// Microphones that stand apart hear a source at different times, and the phase between them would cancel itself over
/// a band. So each band's delay is taken out before it is summed.
fn relation(pair: &[PairBin], bins: &Range<usize>) -> Relation {
    let (middle, width) = (middle(bins), bins.len().max(BANDS.0) as f32);
    let (band, wide) = (Band { pair, middle, width }, Band { pair, middle, width: width.max(DELAY_BINS) });
    let undelayed = wide.coherence(0.0);
    let bar = undelayed.norm_sqr() + DELAY_CHANCE / wide.width;
    let slope = (bar < 1.0).then(|| phase_slope(&pair[wide.bins()]));
    let slope = slope.filter(|&slope| wide.coherence(slope).norm_sqr() > bar).unwrap_or(0.0);
    let coherence = if slope == 0.0 && band.width == wide.width { undelayed } else { band.coherence(slope) };
    // Both windows, this one and the colouring's, lose a part of a delayed sound.
    let coherence = coherence / (1.0 - slope * slope / 6.0).powi(2);
    Relation { coherence: coherence / coherence.norm_sqr().max(1.0).sqrt(), slope }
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
