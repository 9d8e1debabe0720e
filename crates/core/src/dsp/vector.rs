//! Small vectorised routines on slices.

use pulp::{Arch, Simd, WithSimd};

use super::Complex;

/// The most lanes that a vector has.
pub const WIDEST: usize = 16;
/// Adding this leaves the nearest whole number in the low bits. Unlike a cast, that vectorises.
pub const ROUNDER: f32 = 12_582_912.0;

/// Compiles `work`, which must be `#[inline(always)]`, for the best instructions that the processor has.
///
/// pulp takes closures too, but calls them through a shim that is not always inlined, and they then get the worst.
#[inline(always)]
pub fn vectorised<T>(work: impl FnMut() -> T) -> T {
    struct Work<F>(F);
    impl<T, F: FnMut() -> T> WithSimd for Work<F> {
        type Output = T;
        #[inline(always)]
        fn with_simd<S: Simd>(mut self, _: S) -> T {
            self.0()
        }
    }
    Arch::new().dispatch(Work(work))
}

/// Every instruction set that this CPU can run.
pub fn instruction_sets() -> Vec<(&'static str, Arch)> {
    let mut sets = vec![("portable", Arch::Scalar)];
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    {
        sets.extend(pulp::x86::V3::try_new().map(|simd| ("avx2", Arch::V3(simd))));
        sets.extend(pulp::x86::V4::try_new().map(|simd| ("avx512", Arch::V4(simd))));
    }
    #[cfg(target_arch = "aarch64")]
    sets.extend(pulp::aarch64::Neon::try_new().map(|simd| ("neon", Arch::Neon(simd))));
    sets
}

pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    struct Dot<'a>(&'a [f32], &'a [f32]);
    impl WithSimd for Dot<'_> {
        type Output = f32;
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f32 {
            dot_with(simd, self.0, self.1)
        }
    }
    Arch::new().dispatch(Dot(a, b))
}

/// The dot product over the length of the shorter slice.
#[inline(always)]
pub fn dot_with<S: Simd>(simd: S, a: &[f32], b: &[f32]) -> f32 {
    let length = a.len().min(b.len());
    let whole = length - length % (2 * S::F32_LANES);
    // Two sums hide the latency of the multiply-add.
    let (mut even, mut odd) = (simd.splat_f32s(0.0), simd.splat_f32s(0.0));
    let (a_pairs, b_pairs) = (S::as_simd_f32s(&a[..whole]).0, S::as_simd_f32s(&b[..whole]).0);
    for (a, b) in a_pairs.chunks_exact(2).zip(b_pairs.chunks_exact(2)) {
        even = simd.mul_add_e_f32s(a[0], b[0], even);
        odd = simd.mul_add_e_f32s(a[1], b[1], odd);
    }
    let mut sum = simd.reduce_sum_f32s(simd.add_f32s(even, odd));
    for (a, b) in a[whole..length].iter().zip(&b[whole..length]) {
        sum += a * b;
    }
    sum
}

/// Adds in eight lanes and then across them, which compilers vectorise.
#[inline]
pub fn sum(values: &[f32]) -> f32 {
    let (chunks, rest) = values.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for chunk in chunks {
        lanes = std::array::from_fn(|lane| lanes[lane] + chunk[lane]);
    }
    let halves: [f32; 4] = std::array::from_fn(|lane| lanes[lane] + lanes[lane + 4]);
    (halves[0] + halves[2]) + (halves[1] + halves[3]) + rest.iter().sum::<f32>()
}

pub fn mean(values: &[f32]) -> f32 {
    sum(values) / values.len() as f32
}

/// Adds `gain` times `values`, over the length of the shorter slice.
pub fn add_scaled(sums: &mut [f32], values: &[f32], gain: f32) {
    vectorised(
        #[inline(always)]
        || sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += gain * value),
    );
}

/// Sets `out` to the sum of some runs of `values`, each given by its start and its weight.
///
/// It does not fuse its multiplications, so that a value is the same in a vector and after the last whole one.
pub fn weighted_sum(out: &mut [f32], values: &[f32], runs: &[(usize, f32)]) {
    /// Sums that stay in registers over all runs. The last group may repeat some of the one before.
    #[inline(always)]
    fn in_groups<const GROUP: usize>(out: &mut [f32], values: &[f32], runs: &[(usize, f32)]) {
        for first in (0..out.len()).step_by(GROUP) {
            let first = first.min(out.len() - GROUP);
            let mut sums = [0.0; GROUP];
            for &(start, weight) in runs {
                let run = &values[start + first..][..GROUP];
                for lane in 0..GROUP {
                    sums[lane] += weight * run[lane];
                }
            }
            out[first..][..GROUP].copy_from_slice(&sums);
        }
    }
    vectorised(
        #[inline(always)]
        || match out.len() {
            64.. => in_groups::<64>(out, values, runs),
            8.. => in_groups::<8>(out, values, runs),
            _ => in_groups::<1>(out, values, runs),
        },
    );
}

/// Multiplies by `gains`, over the length of the shorter slice.
pub fn multiply(values: &mut [f32], gains: &[f32]) {
    vectorised(
        #[inline(always)]
        || values.iter_mut().zip(gains).for_each(|(value, gain)| *value *= gain),
    );
}

/// The sum of each value and those up to `reach` places away.
pub fn nearby_sums(values: &[f32], reach: usize) -> Vec<f32> {
    let mut padded = vec![0.0; values.len() + 2 * reach];
    padded[reach..][..values.len()].copy_from_slice(values);
    let mut sums = vec![0.0; values.len()];
    weighted_sum(&mut sums, &padded, &Vec::from_iter((0..=2 * reach).map(|start| (start, 1.0))));
    sums
}

/// Joins each value with those up to `reach` places away.
pub fn nearby(values: &[f32], reach: usize, join: impl Fn(f32, f32) -> f32) -> Vec<f32> {
    let mut joined = values.to_vec();
    vectorised(
        #[inline(always)]
        || {
            for offset in 1..=reach.min(values.len()) {
                joined.iter_mut().zip(&values[offset..]).for_each(|(all, &value)| *all = join(*all, value));
                joined[offset..].iter_mut().zip(values).for_each(|(all, &value)| *all = join(*all, value));
            }
        },
    );
    joined
}

/// The largest magnitude, or 0 of no samples.
#[inline]
pub fn peak(samples: &[f32]) -> f32 {
    // The order of magnitudes is that of their bits, and an integer maximum vectorises.
    f32::from_bits(vectorised(
        #[inline(always)]
        || samples.iter().fold(0, |peak, sample| sample.abs().to_bits().max(peak)),
    ))
}

/// The natural logarithm of a positive normal number to about 1e-6, in a form that compilers vectorise.
#[inline(always)]
pub fn fast_ln(x: f32) -> f32 {
    let exponent = (x.to_bits() as i32 - std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa = f32::from_bits((x.to_bits() as i32 - (exponent << 23)) as u32);
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let s2 = s * s;
    exponent as f32 * std::f32::consts::LN_2 + s * (2.0 + s2 * (2.0 / 3.0 + s2 * (2.0 / 5.0 + s2 * (2.0 / 7.0))))
}

/// The exponential to about 4e-6, relative, for arguments within ±80; vectorisable like `fast_ln`.
#[inline(always)]
pub fn fast_exp(x: f32) -> f32 {
    let x = x.clamp(-80.0, 80.0);
    let shifted = x * std::f32::consts::LOG2_E + ROUNDER;
    let r = x - (shifted - ROUNDER) * std::f32::consts::LN_2;
    let series = 1.0 + r * (1.0 + r * (0.5 + r * (1.0 / 6.0 + r * (1.0 / 24.0 + r * (1.0 / 120.0)))));
    f32::from_bits(series.to_bits().wrapping_add(shifted.to_bits() << 23))
}

/// The numerator and denominator of a Padé approximant of tanh, good to 1e-4.
#[inline(always)]
pub fn tanh_ratio<S: Simd>(simd: S, x: S::f32s) -> (S::f32s, S::f32s) {
    let x = simd.min_f32s(simd.max_f32s(x, simd.splat_f32s(-4.97)), simd.splat_f32s(4.97));
    let square = simd.mul_f32s(x, x);
    let mut top = simd.add_f32s(square, simd.splat_f32s(378.0));
    let mut bottom = simd.mul_add_e_f32s(square, simd.splat_f32s(28.0), simd.splat_f32s(3150.0));
    for (a, b) in [(17_325.0, 62_370.0), (135_135.0, 135_135.0)] {
        top = simd.mul_add_e_f32s(top, square, simd.splat_f32s(a));
        bottom = simd.mul_add_e_f32s(bottom, square, simd.splat_f32s(b));
    }
    (simd.mul_f32s(top, x), bottom)
}

/// The cosine of up to half a cycle, to about 3e-6, as a polynomial in its square.
pub const COSINE: [f32; 6] = [0.999_999_46, -19.739_035, 64.930_61, -85.295_97, 58.912_556, -21.282_1];

/// The part of a number of cycles that lies between -1/2 and 1/2.
#[inline(always)]
pub fn wrapped(cycles: f32) -> f32 {
    cycles - ((cycles + ROUNDER) - ROUNDER)
}

/// The complex number of length one at an angle in cycles; vectorisable like `fast_ln`.
#[inline(always)]
pub fn fast_turn(cycles: f32) -> Complex {
    let cosine = |cycles: f32| COSINE.iter().rfold(0.0, |sum, term| sum * (cycles * cycles) + term);
    Complex::new(cosine(wrapped(cycles)), cosine(wrapped(cycles - 0.25)))
}

/// The angle of a complex number in cycles, to within 1e-6.
#[inline(always)]
pub fn fast_cycles(z: Complex) -> f32 {
    // An odd polynomial for the arctangent up to 1, in radians.
    const TERMS: [f32; 6] = [0.999_977_26, -0.332_623_47, 0.193_543_46, -0.116_432_87, 0.052_653_32, -0.011_721_2];
    let (x, y) = (z.re.abs(), z.im.abs());
    let ratio = x.min(y) / (x.max(y) + f32::MIN_POSITIVE);
    let eighth = ratio * TERMS.iter().rfold(0.0, |sum, term| sum * ratio * ratio + term) / std::f32::consts::TAU;
    let quarter = if y > x { 0.25 - eighth } else { eighth };
    (if z.re < 0.0 { 0.5 - quarter } else { quarter }).copysign(z.im)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fast_functions_match_the_exact_ones() {
        for step in -300..300 {
            let x = step as f32 / 10.0;
            assert!((fast_exp(x) / x.exp() - 1.0).abs() < 1e-5, "exp {x}");
            assert!((fast_ln(x.exp()) - x).abs() < 1e-5, "ln {x}");
            let z = Complex::from_polar(x.exp(), x);
            assert!((fast_cycles(z) - z.arg() / std::f32::consts::TAU).abs() < 1e-6, "angle {x}");
        }
    }
}
