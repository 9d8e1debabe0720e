//! Halves and doubles a sample rate, with no delay.

use std::f64::consts::PI;
use std::sync::LazyLock;

use super::vector::vectorised;

/// The filter reads this many samples of the higher rate on either side.
pub const REACH: usize = 23;

/// The non-zero taps of a half-band filter, at offsets 1, 3, 5...
static ODD_TAPS: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let tap = |n: usize| {
        let phase = PI * n as f64 / (REACH + 1) as f64;
        let blackman = 0.42 + 0.5 * phase.cos() + 0.08 * (2.0 * phase).cos();
        (blackman * (PI * n as f64 / 2.0).sin() / (PI * n as f64)) as f32
    };
    (1..=REACH).step_by(2).map(tap).collect()
});

/// Adds to each of `out` the odd taps over `samples`, centred between that index and the one before.
fn add_odd_taps(samples: impl Iterator<Item = f32>, out: &mut [f32]) {
    let taps = &ODD_TAPS[..];
    let mut padded = vec![0.0; out.len() + 2 * taps.len()];
    padded[taps.len()..].iter_mut().zip(samples).for_each(|(padded, sample)| *padded = sample);
    vectorised(
        #[inline(always)]
        || {
            for (k, tap) in taps.iter().enumerate() {
                let sides = padded[taps.len() + k..].iter().zip(&padded[taps.len() - k - 1..]);
                out.iter_mut().zip(sides).for_each(|(out, (after, before))| *out += tap * (after + before));
            }
        },
    );
}

/// Low-passes and keeps the even samples.
pub fn halve(samples: &[f32]) -> Vec<f32> {
    let mut out: Vec<f32> = samples.chunks_exact(2).map(|pair| 0.5 * pair[0]).collect();
    add_odd_taps(samples.chunks_exact(2).map(|pair| pair[1]), &mut out);
    out
}

/// Keeps the samples as the even ones, and fills in between them.
pub fn double(samples: &[f32]) -> Vec<f32> {
    let mut between = vec![0.0; samples.len() + 1];
    add_odd_taps(samples.iter().copied(), &mut between);
    let pairs: Vec<[f32; 2]> = samples.iter().zip(&between[1..]).map(|(&even, odd)| [even, 2.0 * odd]).collect();
    pairs.into_flattened()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_keeps_its_time_at_either_rate() {
        let tone = |step: f32, count: usize| (0..count).map(|n| (n as f32 * step).sin()).collect::<Vec<_>>();
        for (found, wanted) in [(double(&tone(1.0, 100)), tone(0.5, 200)), (halve(&tone(0.5, 400)), tone(1.0, 200))] {
            assert!((30..170).all(|n| (found[n] - wanted[n]).abs() < 1e-3));
        }
    }
}
