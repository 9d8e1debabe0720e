//! A sinusoid from one point to the next.

use std::array::{from_mut, from_ref};

use pulp::{Arch, Simd, WithSimd};

use crate::dsp::Signal;
use crate::dsp::vector::{COSINE, ROUNDER};

/// Phases are worked out in 64 bits once in this many samples, and in 32 between.
const BLOCK: i64 = 256;

/// Frequencies are in cycles a sample, and phases in cycles.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub time: i64,
    pub amplitude: f32,
    pub frequency: f64,
    pub phase: f64,
}

impl Point {
    /// The same sinusoid at another time and amplitude.
    pub fn carried_to(self, time: i64, amplitude: f32) -> Self {
        Self { time, amplitude, phase: self.phase + self.frequency * (time - self.time) as f64, ..self }
    }
}

/// The part of a number of cycles that lies between -1/2 and 1/2.
pub fn wrap(cycles: f64) -> f64 {
    // Adding this and taking it away rounds to a whole number, with no call.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    cycles - ((cycles + ROUNDER) - ROUNDER)
}

/// The part of a segment after `cut`, with its times moved by `moved`. It runs on from the phase that it has there,
/// and the second value is the phase that its end gains by that.
pub fn retimed([from, to]: [Point; 2], cut: i64, moved: impl Fn(i64) -> i64) -> ([Point; 2], f64) {
    let (length, since) = ((to.time - from.time).max(1) as f64, (cut - from.time).max(0) as f64);
    let offset = wrap(to.phase - from.phase - f64::midpoint(from.frequency, to.frequency) * length) / length;
    let frequency = from.frequency + (to.frequency - from.frequency) * since / length;
    let start = Point {
        time: from.time.max(cut),
        amplitude: from.amplitude + (to.amplitude - from.amplitude) * (since / length) as f32,
        frequency,
        phase: from.phase + since * (f64::midpoint(from.frequency, frequency) + offset),
    };
    let gained =
        |point: &Point| (f64::midpoint(frequency, to.frequency) + offset) * (moved(point.time) - point.time) as f64;
    (
        [start, to].map(|point| Point { time: moved(point.time), phase: point.phase + gained(&point), ..point }),
        gained(&to),
    )
}

/// Adds the samples from `from` up to `to`. Amplitude and frequency go in straight lines, and the frequency is
/// offset by the least that brings the phase to its end.
pub fn add(output: &mut Signal, [from, to]: &[Point; 2]) {
    let (first, last) = (from.time.max(output.start), to.time.min(output.end()));
    if first >= last {
        return;
    }
    let length = (to.time - from.time) as f64;
    let missed = wrap(to.phase - from.phase - f64::midpoint(from.frequency, to.frequency) * length);
    let frequency = from.frequency + missed / length;
    let half_slope = (to.frequency - from.frequency) / length / 2.0;
    let growth = (to.amplitude - from.amplitude) / length as f32;
    // Blocks count from the segment's start, so that no sample depends on where the output is cut.
    for block in (first - (first - from.time) % BLOCK..last).step_by(BLOCK as usize) {
        let since = (block - from.time) as f64;
        let phase = wrap(from.phase + since * (frequency + since * half_slope));
        let (skipped, samples) = output.stored_mut(0, block..last.min(block + BLOCK));
        Arch::new().dispatch(Chirp {
            amplitude: [from.amplitude + growth * since as f32, growth],
            phase: [phase, frequency + 2.0 * since * half_slope, half_slope].map(|term| term as f32),
            counts: &COUNTS[skipped..][..samples.len()],
            samples,
        });
    }
}

/// One block. The amplitude and the phase are polynomials in each sample's count, lowest term first.
struct Chirp<'a> {
    amplitude: [f32; 2],
    phase: [f32; 3],
    counts: &'a [f32],
    samples: &'a mut [f32],
}

impl WithSimd for Chirp<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let ((samples, last_samples), (counts, last_counts)) =
            (S::as_mut_simd_f32s(self.samples), S::as_simd_f32s(self.counts));
        let (groups, rest) = samples.as_chunks_mut::<4>();
        let (count_groups, rest_counts) = counts.as_chunks();
        for (samples, counts) in groups.iter_mut().zip(count_groups) {
            add_chirp(simd, self.amplitude, self.phase, counts, samples);
        }
        for (samples, counts) in rest.iter_mut().zip(rest_counts) {
            add_chirp(simd, self.amplitude, self.phase, from_ref(counts), from_mut(samples));
        }
        if !last_samples.is_empty() {
            let mut sums = [simd.partial_load_f32s(last_samples)];
            add_chirp(simd, self.amplitude, self.phase, &[simd.partial_load_f32s(last_counts)], &mut sums);
            simd.partial_store_f32s(last_samples, sums[0]);
        }
    }
}

/// Each step is done for several vectors at once, since it would else wait for the step before.
#[inline(always)]
fn add_chirp<S: Simd, const N: usize>(
    simd: S,
    amplitude: [f32; 2],
    phase: [f32; 3],
    counts: &[S::f32s; N],
    sums: &mut [S::f32s; N],
) {
    // Adding this and taking it away rounds to a whole number.
    let rounder = simd.splat_f32s(ROUNDER);
    let mut squares = polynomial(simd, phase, counts);
    for cycles in &mut squares {
        let part = simd.sub_f32s(*cycles, simd.sub_f32s(simd.add_f32s(*cycles, rounder), rounder));
        *cycles = simd.mul_f32s(part, part);
    }
    let (cosines, amplitudes) = (polynomial(simd, COSINE, &squares), polynomial(simd, amplitude, counts));
    for index in 0..N {
        sums[index] = simd.mul_add_e_f32s(amplitudes[index], cosines[index], sums[index]);
    }
}

#[inline(always)]
fn polynomial<S: Simd, const TERMS: usize, const N: usize>(
    simd: S,
    terms: [f32; TERMS],
    at: &[S::f32s; N],
) -> [S::f32s; N] {
    let mut values = [simd.splat_f32s(terms[TERMS - 1]); N];
    for power in (0..TERMS - 1).rev() {
        for index in 0..N {
            values[index] = simd.mul_add_e_f32s(values[index], at[index], simd.splat_f32s(terms[power]));
        }
    }
    values
}

static COUNTS: [f32; BLOCK as usize] = {
    let mut counts = [0.0; BLOCK as usize];
    let mut n = 0;
    while n < counts.len() {
        counts[n] = n as f32;
        n += 1;
    }
    counts
};

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_segment_is_the_chirp_between_its_points() {
        let phase = |n: f64| 0.2 + 0.01 * n + 1e-5 * n * n;
        let point = |time: i64, amplitude| Point {
            time: time - 50,
            amplitude,
            frequency: 0.01 + 2e-5 * time as f64,
            phase: wrap(phase(time as f64)),
        };
        let mut output = Signal::zeros(1, 0..3000);
        add(&mut output, &[point(0, 0.0), point(2000, 1.0)]);
        for n in 0..3000 {
            let time = (n + 50) as f64;
            let wanted = if n < 1950 { time / 2000.0 * (std::f64::consts::TAU * phase(time)).cos() } else { 0.0 };
            assert!((f64::from(output.at(0, n)) - wanted).abs() < 3e-5, "{n}");
        }
    }
}
