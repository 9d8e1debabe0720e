//! Overlapping triangular bands over FFT bins.

use std::ops::{Add, Mul};

use super::Complex;

/// Triangles that sum to one in every bin, so pooling and then spreading keeps the total power.
#[derive(Clone)]
pub struct Bands {
    centres: Vec<usize>,
    /// For each bin, its weight in the band above; the rest belongs to the band below.
    upper_shares: Vec<f32>,
    /// One over the number of bins that each band holds.
    scales: Vec<f32>,
}

impl Bands {
    /// Centres from bin 0 to the last bin, `octaves` apart but at least `min_step` bins.
    pub fn new(bins: usize, min_step: usize, octaves: f32) -> Self {
        Self::with_steps(bins, |centre| min_step.max((centre as f32 * (octaves.exp2() - 1.0)).round() as usize))
    }

    pub fn with_steps(bins: usize, step_after: impl Fn(usize) -> usize) -> Self {
        let last = bins - 1;
        Self::with_centres(bins, |centre| {
            let step = step_after(centre).max(1);
            // The last band takes the remainder, so that it is never a sliver.
            if centre + step + step / 2 > last { last } else { centre + step }
        })
    }

    fn with_centres(bins: usize, centre_after: impl Fn(usize) -> usize) -> Self {
        let mut centres = vec![0];
        let mut upper_shares = Vec::with_capacity(bins);
        let mut centre = 0;
        while centre < bins - 1 {
            let step = centre_after(centre) - centre;
            upper_shares.extend((0..step).map(|k| k as f32 / step as f32));
            centre += step;
            centres.push(centre);
        }
        let mut bands = Self { scales: vec![1.0; centres.len()], centres, upper_shares };
        let mut widths = bands.scales.clone();
        bands.pool(&vec![1.0; bins], |one| *one, &mut widths);
        bands.scales = widths.into_iter().map(f32::recip).collect();
        bands
    }

    /// The same bands over a finer spectrum, whose window is a whole number of times as long.
    pub fn over(&self, bins: usize) -> Self {
        let ratio = (bins - 1) / (self.bins() - 1);
        let next_centre =
            |centre: usize| self.centres[self.centres.partition_point(|&coarse| coarse * ratio <= centre)];
        Self::with_centres(bins, |centre| next_centre(centre) * ratio)
    }

    /// The number of bins that each band holds.
    pub fn widths(&self) -> impl Iterator<Item = f32> {
        self.scales.iter().map(|scale| scale.recip())
    }

    pub fn count(&self) -> usize {
        self.centres.len()
    }

    pub fn bins(&self) -> usize {
        self.upper_shares.len() + 1
    }

    /// For each band, the bins that are nearer to its centre than to any other.
    pub fn nearest_bins(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        let ends = self.centres.windows(2).map(|pair| (pair[0] + pair[1]) / 2 + 1).chain([self.bins()]);
        ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end))
    }

    /// The weighted mean of `value` over each band's bins.
    pub fn pool<B, T>(&self, bins: &[B], value: impl Fn(&B) -> T, out: &mut [T])
    where
        T: Copy + Default + Add<Output = T> + Mul<f32, Output = T>,
    {
        let mut carried = T::default();
        for (band, edge) in self.centres.windows(2).enumerate() {
            let (between, shares) = (&bins[edge[0]..edge[1]], &self.upper_shares[edge[0]..edge[1]]);
            // Several sums side by side do not wait for one another.
            let ((chunks, rest), (share_chunks, rest_shares)) = (between.as_chunks::<4>(), shares.as_chunks::<4>());
            let (mut lowers, mut uppers) = ([T::default(); 4], [T::default(); 4]);
            for (chunk, shares) in chunks.iter().zip(share_chunks) {
                let values = chunk.each_ref().map(&value);
                lowers = std::array::from_fn(|lane| lowers[lane] + values[lane] * (1.0 - shares[lane]));
                uppers = std::array::from_fn(|lane| uppers[lane] + values[lane] * shares[lane]);
            }
            let total = |[a, b, c, d]: [T; 4]| (a + b) + (c + d);
            let mut lower = carried + total(lowers);
            let mut upper = total(uppers);
            for (value, &share) in rest.iter().map(&value).zip(rest_shares) {
                (lower, upper) = (lower + value * (1.0 - share), upper + value * share);
            }
            out[band] = lower * self.scales[band];
            carried = upper;
        }
        let last = self.count() - 1;
        out[last] = (carried + value(&bins[self.centres[last]])) * self.scales[last];
    }

    pub fn power(&self, spectrum: &[Complex], out: &mut [f32]) {
        self.pool(spectrum, Complex::norm_sqr, out);
    }

    /// Adds the power of several channels to `out`.
    pub fn add_power(&self, spectra: &[impl AsRef<[Complex]>], out: &mut [f32]) {
        let mut channel_powers = vec![0.0; out.len()];
        for spectrum in spectra {
            self.power(spectrum.as_ref(), &mut channel_powers);
            out.iter_mut().zip(&channel_powers).for_each(|(total, channel_powers)| *total += channel_powers);
        }
    }

    /// Interpolates a value a band to a value a bin.
    pub fn spread<T>(&self, values: &[T], out: &mut [T])
    where
        T: Copy + Add<Output = T> + Mul<f32, Output = T>,
    {
        for (edge, pair) in self.centres.windows(2).zip(values.windows(2)) {
            for (out, &share) in out[edge[0]..edge[1]].iter_mut().zip(&self.upper_shares[edge[0]..]) {
                *out = pair[0] * (1.0 - share) + pair[1] * share;
            }
        }
        out[self.centres[self.count() - 1]] = values[self.count() - 1];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn smoothing_keeps_the_total_power() {
        let bands = Bands::new(513, 2, 0.2);
        let power: Vec<f32> = (0..513).map(|k| (k * 7 % 13) as f32).collect();
        let (mut pooled, mut smooth) = (vec![0.0; bands.count()], vec![0.0; 513]);
        bands.pool(&power, |p| *p, &mut pooled);
        bands.spread(&pooled, &mut smooth);
        assert!((smooth.iter().sum::<f32>() / power.iter().sum::<f32>() - 1.0).abs() < 1e-4);
    }
}
