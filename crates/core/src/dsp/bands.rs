//! Overlapping triangular bands over FFT bins.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use pulp::{Arch, Simd, WithSimd};

use super::Complex;
use super::vector::WIDEST;

/// Triangles that sum to one in every bin, so pooling and then spreading keeps the total power. Clones share their
/// tables.
#[derive(Clone)]
pub struct Bands(Arc<Tables>);

struct Tables {
    centres: Vec<usize>,
    /// So many bands at the bottom are one bin each.
    single_bins: usize,
    /// For each bin, its weight in the band above; the rest belongs to the band below. Zeros follow the last.
    upper_shares: Vec<f32>,
    widths: Vec<f32>,
    /// For real values, and for the two parts of complex ones.
    pooling: [Pooling; 2],
    finer: Mutex<BTreeMap<usize, Bands>>,
}

/// The weights of each band's mean, with zeros after them up to a whole vector.
#[derive(Default)]
struct Pooling {
    /// Each band's values, and where its weights start.
    bands: Vec<(Range<usize>, usize)>,
    weights: Vec<f32>,
}

impl Bands {
    /// Centres from bin 0 to the last bin, `octaves` apart but at least `min_step` bins.
    pub fn new(bins: usize, min_step: usize, octaves: f32) -> Self {
        static KNOWN: Mutex<BTreeMap<(usize, usize, u32), Bands>> = Mutex::new(BTreeMap::new());
        let step = |centre: usize| min_step.max((centre as f32 * (octaves.exp2() - 1.0)).round() as usize);
        let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        known.entry((bins, min_step, octaves.to_bits())).or_insert_with(|| Self::with_steps(bins, step)).clone()
    }

    pub fn with_steps(bins: usize, step_after: impl Fn(usize) -> usize) -> Self {
        let last = bins - 1;
        let next = |&centre: &usize| {
            let step = step_after(centre).max(1);
            // The last band takes the remainder, so that it is never a sliver.
            (centre < last).then_some(if centre + step + step / 2 > last { last } else { centre + step })
        };
        Self::with_centres(std::iter::successors(Some(0), next).collect())
    }

    fn with_centres(centres: Vec<usize>) -> Self {
        let rising = |edge: &[usize]| {
            let step = edge[1] - edge[0];
            (0..step).map(move |bin| bin as f32 / step as f32)
        };
        let upper_shares = Vec::from_iter(centres.windows(2).flat_map(rising).chain([0.0; WIDEST]));
        let mut widths = Vec::new();
        let mut pooling = [Pooling::default(), Pooling::default()];
        for (band, &centre) in centres.iter().enumerate() {
            let first = band.checked_sub(1).map_or(0, |below| centres[below] + 1);
            let end = centres.get(band + 1).copied().unwrap_or(centre + 1);
            let weight = |bin: usize| if bin < centre { upper_shares[bin] } else { 1.0 - upper_shares[bin] };
            let width: f32 = (first..end).map(weight).sum();
            for (Pooling { bands, weights }, parts) in pooling.iter_mut().zip([1, 2]) {
                bands.push((first * parts..end * parts, weights.len()));
                weights.extend((first * parts..end * parts).map(|index| weight(index / parts) / width));
                weights.resize(weights.len().next_multiple_of(WIDEST), 0.0);
            }
            widths.push(width);
        }
        let single_bins = centres.windows(2).take_while(|edge| edge[1] - edge[0] == 1).count();
        Self(Arc::new(Tables { centres, single_bins, upper_shares, widths, pooling, finer: Mutex::default() }))
    }

    /// The same bands over a finer spectrum, whose window is a whole number of times as long.
    pub fn over(&self, bins: usize) -> Self {
        let ratio = (bins - 1) / (self.bins() - 1);
        let make = || Self::with_centres(self.0.centres.iter().map(|centre| centre * ratio).collect());
        self.0.finer.lock().unwrap_or_else(PoisonError::into_inner).entry(bins).or_insert_with(make).clone()
    }

    /// The number of bins that each band holds.
    pub fn widths(&self) -> impl Iterator<Item = f32> {
        self.0.widths.iter().copied()
    }

    pub fn count(&self) -> usize {
        self.0.centres.len()
    }

    pub fn bins(&self) -> usize {
        self.0.centres[self.count() - 1] + 1
    }

    /// For each band, the bins that are nearer to its centre than to any other.
    pub fn nearest_bins(&self) -> impl Iterator<Item = Range<usize>> {
        let ends = self.0.centres.windows(2).map(|pair| (pair[0] + pair[1]) / 2 + 1).chain([self.bins()]);
        ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end))
    }

    /// The weighted mean over each band's bins.
    pub fn pool(&self, values: &[f32], out: &mut [f32]) {
        let Tables { single_bins, ref pooling, .. } = *self.0;
        out[..single_bins].copy_from_slice(&values[..single_bins]);
        let Pooling { bands, weights } = &pooling[0];
        let (bands, out) = (&bands[single_bins..], &mut out[single_bins..]);
        Arch::new().dispatch(Pool::<false> { bands, weights, values: &values[..self.bins()], out });
    }

    /// The same of the bins' powers.
    pub fn power(&self, spectrum: &[Complex], out: &mut [f32]) {
        let Pooling { bands, weights } = &self.0.pooling[1];
        let values = bytemuck::cast_slice(&spectrum[..self.bins()]);
        Arch::new().dispatch(Pool::<true> { bands, weights, values, out });
    }

    /// Adds the power of several channels to `out`.
    pub fn add_power(&self, spectra: &[impl AsRef<[Complex]>], out: &mut [f32]) {
        let mut channel_powers = vec![0.0; out.len()];
        for spectrum in spectra {
            self.power(spectrum.as_ref(), &mut channel_powers);
            out.iter_mut().zip(&channel_powers).for_each(|(total, power)| *total += power);
        }
    }

    /// Interpolates a value a band to a value a bin.
    pub fn spread(&self, values: &[f32], out: &mut [f32]) {
        Arch::new().dispatch(Spread { tables: &self.0, values, out: &mut out[..self.bins()] });
    }
}

struct Pool<'a, const SQUARES: bool> {
    bands: &'a [(Range<usize>, usize)],
    weights: &'a [f32],
    values: &'a [f32],
    out: &'a mut [f32],
}

impl<const SQUARES: bool> WithSimd for Pool<'_, SQUARES> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { bands, weights, values, out } = self;
        for ((covered, first_weight), out) in bands.iter().zip(out) {
            let (values, weights) = (&values[covered.start..], &weights[*first_weight..]);
            let length = (covered.end - covered.start).next_multiple_of(S::F32_LANES);
            // The last vector of the top bands would reach past the values.
            let whole = if length <= values.len() { length } else { length - S::F32_LANES };
            let mut sums = simd.splat_f32s(0.0);
            for (&value, &weight) in S::as_simd_f32s(&values[..whole]).0.iter().zip(S::as_simd_f32s(weights).0) {
                sums = simd.mul_add_e_f32s(if SQUARES { simd.mul_f32s(value, value) } else { value }, weight, sums);
            }
            *out = simd.reduce_sum_f32s(sums);
            for index in whole..covered.end - covered.start {
                *out += weights[index] * values[index] * if SQUARES { values[index] } else { 1.0 };
            }
        }
    }
}

struct Spread<'a> {
    tables: &'a Tables,
    values: &'a [f32],
    out: &'a mut [f32],
}

impl WithSimd for Spread<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { tables: &Tables { ref centres, single_bins, ref upper_shares, .. }, values, out } = self;
        out[..single_bins].copy_from_slice(&values[..single_bins]);
        // Whole vectors run on into the next band, which then writes over them.
        for (edge, pair) in centres[single_bins..].windows(2).zip(values[single_bins..].windows(2)) {
            let (out, shares) = (&mut out[edge[0]..], &upper_shares[edge[0]..]);
            let length = (edge[1] - edge[0]).next_multiple_of(S::F32_LANES);
            let whole = if length <= out.len() { length } else { length - S::F32_LANES };
            let (start, rise) = (simd.splat_f32s(pair[0]), simd.splat_f32s(pair[1] - pair[0]));
            for (out, &share) in S::as_mut_simd_f32s(&mut out[..whole]).0.iter_mut().zip(S::as_simd_f32s(shares).0) {
                *out = simd.mul_add_e_f32s(rise, share, start);
            }
            for index in whole..edge[1] - edge[0] {
                out[index] = pair[0] + (pair[1] - pair[0]) * shares[index];
            }
        }
        out[out.len() - 1] = values[centres.len() - 1];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_pools_and_spreads_by_the_triangles() {
        for bands in [Bands::new(33, 2, 0.33), Bands::new(1025, 1, 0.005), Bands::new(129, 2, 0.33).over(1025)] {
            let tables = &*bands.0;
            let triangle = |band: usize, bin: usize| {
                let centre = tables.centres[band];
                let side = if bin < centre { band.checked_sub(1) } else { Some(band + 1) };
                let reach = side.and_then(|side| tables.centres.get(side)).map_or(1, |other| other.abs_diff(centre));
                (1.0 - bin.abs_diff(centre) as f32 / reach as f32).max(0.0)
            };
            let values = Vec::from_iter((0..bands.bins()).map(|bin| 1.0 + (bin * 7 % 13) as f32));
            for (name, instructions) in crate::dsp::vector::instruction_sets() {
                let (mut pooled, mut spread) = (vec![0.0; bands.count()], vec![0.0; bands.bins()]);
                let Pooling { bands: covered, weights } = &tables.pooling[0];
                instructions.dispatch(Pool::<false> { bands: covered, weights, values: &values, out: &mut pooled });
                instructions.dispatch(Spread { tables, values: &pooled, out: &mut spread });
                for (band, (found, width)) in pooled.iter().zip(bands.widths()).enumerate() {
                    let wanted: f32 = values.iter().enumerate().map(|(bin, value)| value * triangle(band, bin)).sum();
                    assert!((found - wanted / width).abs() < 1e-3, "{name}: band {band}");
                }
                for (bin, found) in spread.iter().enumerate() {
                    let wanted: f32 = pooled.iter().enumerate().map(|(band, value)| value * triangle(band, bin)).sum();
                    assert!((found - wanted).abs() < 1e-3, "{name}: bin {bin}");
                }
            }
        }
    }

    #[test]
    fn smoothing_keeps_the_total_power() {
        let bands = Bands::new(513, 2, 0.2);
        let power: Vec<f32> = (0..513).map(|k| (k * 7 % 13) as f32).collect();
        let (mut pooled, mut smooth) = (vec![0.0; bands.count()], vec![0.0; 513]);
        bands.pool(&power, &mut pooled);
        bands.spread(&pooled, &mut smooth);
        assert!((smooth.iter().sum::<f32>() / power.iter().sum::<f32>() - 1.0).abs() < 1e-4);
    }
}
