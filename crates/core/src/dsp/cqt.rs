//! The constant-Q transform (Brown 1991) with the settings of Fierro et al. (2023), section 3.2.
//!
//! Each octave is measured on a copy of the signal at half the rate of the one above, so all
//! octaves share one set of short kernels.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::LazyLock;

use pulp::{Arch, Simd, WithSimd};

use super::halfband::{self, halve};
use super::{Frames, Signal, widen};

pub const BINS: usize = 451;
pub const HOP: i64 = 256;
/// How far from a frame's centre the lowest bin and its decimation filters read.
pub const REACH: i64 = (KERNEL_HALF as i64 + 2 * halfband::REACH as i64) << (LEVELS - 1);

const BINS_PER_OCTAVE: usize = 48;
const LOWEST_CYCLES_PER_SAMPLE: f64 = 32.7 / 44_100.0;
const LEVELS: usize = 9;
/// A bin is measured at the lowest rate where it stays under this frequency, clear of the filter's slope.
const PASSBAND_CYCLES_PER_SAMPLE: f64 = 0.4;
const KERNEL_HALF: usize = 192;
/// This many frames share each load of a kernel.
const GROUP: usize = 4;

fn frequency(bin: usize) -> f64 {
    LOWEST_CYCLES_PER_SAMPLE * (bin as f64 / BINS_PER_OCTAVE as f64).exp2()
}

/// Where a frequency in cycles a sample lies among the bins. Lower ones count as the lowest.
pub fn place_of(frequency: f32) -> f32 {
    (frequency / LOWEST_CYCLES_PER_SAMPLE as f32).max(1.0).log2() * BINS_PER_OCTAVE as f32
}

/// The Hann-windowed complex exponential of Q cycles, `offset` samples from its centre.
/// A unit sine at its frequency gives one half.
fn atom(frequency: f64, offset: f64) -> (f64, f64) {
    let length = 1.0 / ((1.0 / BINS_PER_OCTAVE as f64).exp2() - 1.0) / frequency;
    let weight = if offset.abs() < length / 2.0 { (1.0 + (TAU * offset / length).cos()) / length } else { 0.0 };
    let (sin, cos) = (TAU * frequency * offset).sin_cos();
    (weight * cos, weight * sin)
}

struct Kernel {
    /// Leading zeros that were left out.
    skip: usize,
    real: Vec<f32>,
    imaginary: Vec<f32>,
}

impl Kernel {
    /// Its length is a multiple of any vector's.
    #[inline(always)]
    fn powers<S: Simd>(&self, simd: S, samples: [&[f32]; GROUP]) -> [f32; GROUP] {
        let (real, imaginary) = (S::as_simd_f32s(&self.real).0, S::as_simd_f32s(&self.imaginary).0);
        let samples = samples.map(|frame_samples| &S::as_simd_f32s(frame_samples).0[..real.len()]);
        let mut sums = [[simd.splat_f32s(0.0); 2]; GROUP];
        for (index, (real, imaginary)) in real.iter().zip(imaginary).enumerate() {
            for ([re, im], frame_samples) in sums.iter_mut().zip(samples) {
                *re = simd.mul_add_e_f32s(*real, frame_samples[index], *re);
                *im = simd.mul_add_e_f32s(*imaginary, frame_samples[index], *im);
            }
        }
        let mut powers = [0.0; GROUP];
        for (power, [re, im]) in powers.iter_mut().zip(sums) {
            *power = simd.reduce_sum_f32s(re).powi(2) + simd.reduce_sum_f32s(im).powi(2);
        }
        powers
    }
}

struct Tables {
    kernels: Vec<Kernel>,
    /// For each bin, its decimation level and its kernel.
    bins: Vec<(usize, usize)>,
}

static TABLES: LazyLock<Tables> = LazyLock::new(|| {
    let level = |bin| ((PASSBAND_CYCLES_PER_SAMPLE / frequency(bin)).log2().max(0.0) as usize).min(LEVELS - 1);
    let first = (LEVELS - 1) * BINS_PER_OCTAVE;
    let bins = (0..BINS).map(|bin| (level(bin), bin + level(bin) * BINS_PER_OCTAVE - first)).collect();
    let kernel = |bin| {
        let atoms: Vec<_> = (0..2 * KERNEL_HALF).map(|n| atom(frequency(bin), n as f64 - KERNEL_HALF as f64)).collect();
        let skip = atoms.iter().position(|atom| atom.0 != 0.0).unwrap_or(0) / 16 * 16;
        let (real, imaginary) = atoms[skip..atoms.len() - skip].iter().map(|a| (a.0 as f32, a.1 as f32)).unzip();
        Kernel { skip, real, imaginary }
    };
    Tables { kernels: (first..BINS).map(kernel).collect(), bins }
});

/// The power in each bin of the given frames; frame `m` is centred on sample `m * HOP`.
pub fn power(signal: &Signal, channel: usize, frames: Range<i64>) -> Frames {
    transform(signal, channel, frames, |_| 1)
}

/// The same for one who will smooth it. A bin's value stands for up to a quarter of its window's length.
pub fn coarse_power(signal: &Signal, channel: usize, frames: Range<i64>) -> Frames {
    // From this level down, a window is over four frames long, and it doubles with each level.
    const FIRST_SLOW_LEVEL: usize = 3;
    transform(signal, channel, frames, |level| 1 << level.saturating_sub(FIRST_SLOW_LEVEL).min(3))
}

/// `stride` gives the frames that share one value at each level of decimation.
fn transform(signal: &Signal, channel: usize, frames: Range<i64>, stride: fn(usize) -> usize) -> Frames {
    let range = widen(&(frames.start * HOP..frames.end * HOP), REACH);
    Arch::new().dispatch(Transform { samples: signal.read(channel, range), frames, stride })
}

struct Transform {
    samples: Vec<f32>,
    frames: Range<i64>,
    stride: fn(usize) -> usize,
}

impl WithSimd for Transform {
    type Output = Frames;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Frames {
        let mut levels = vec![self.samples];
        for level in 1..LEVELS {
            levels.push(halve(&levels[level - 1]));
        }
        let mut out = Frames::zeros(BINS, self.frames);
        let count = out.values.len() / BINS;
        // Bins outermost: a kernel then stays in the nearest cache for all frames.
        for (bin, &(level, kernel)) in TABLES.bins.iter().enumerate() {
            let kernel = &TABLES.kernels[kernel];
            let stride = (self.stride)(level);
            for first in (0..count).step_by(GROUP * stride) {
                let frames: [usize; GROUP] = std::array::from_fn(|step| first + step * stride);
                let middle = |frame: usize| {
                    (frame * HOP as usize + (stride - 1) * HOP as usize / 2).min((count - 1) * HOP as usize)
                };
                let centres = frames.map(|frame| (REACH as usize + middle(frame)) >> level);
                let samples = centres.map(|centre| &levels[level][centre - KERNEL_HALF + kernel.skip..]);
                for (frame, power) in frames.into_iter().zip(kernel.powers(simd, samples)) {
                    (frame..count.min(frame + stride)).for_each(|frame| out.values[frame * BINS + bin] = power);
                }
            }
        }
        out
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::dsp::random::gaussian_noise;

    #[test]
    fn matches_the_definition_at_the_full_rate() {
        let noise = gaussian_noise(3, -60_000..60_000);
        let fast = power(&noise, 0, 2..4);
        for bin in (0..BINS).step_by(5) {
            let f = 32.7 / 44_100.0 * 2f64.powf(bin as f64 / 48.0);
            let length = 68.750_6 / f;
            let (mut re, mut im) = (0.0, 0.0);
            for n in -(length / 2.0) as i64..=(length / 2.0) as i64 {
                let x = f64::from(noise.at(0, 3 * HOP + n)) * 2.0 * (PI * n as f64 / length).cos().powi(2) / length;
                re += x * (TAU * f * n as f64).cos();
                im += x * (TAU * f * n as f64).sin();
            }
            let typical = (1.5 / length).sqrt();
            let error = (f64::from(fast.row(3)[bin]).sqrt() - re.hypot(im)).abs() / typical;
            assert!(error < 0.01, "bin {bin}: {error}");
        }
    }

    #[test]
    fn a_sine_peaks_in_its_bin_at_half_its_amplitude() {
        let sine =
            Signal::mono(-60_000, (0..120_000).map(|n| (TAU * 261.6 / 44_100.0 * n as f64).sin() as f32).collect());
        let frames = power(&sine, 0, 0..1);
        let peak = (0..BINS).max_by(|&a, &b| frames.values[a].total_cmp(&frames.values[b])).unwrap();
        assert_eq!(peak, 3 * 48);
        assert!((frames.values[peak].sqrt() - 0.5).abs() < 0.005);
    }
}
