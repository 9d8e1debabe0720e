//! Halves and doubles a sample rate, with no delay.

use std::f64::consts::PI;
use std::sync::LazyLock;

use super::vector::weighted_sum;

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

/// Sets each of `out` to the odd taps over `samples`, centred between that index and the one before.
fn apply_odd_taps(samples: impl Iterator<Item = f32>, out: &mut [f32]) {
    let taps = &ODD_TAPS[..];
    let mut padded = vec![0.0; out.len() + 2 * taps.len()];
    padded[taps.len()..].iter_mut().zip(samples).for_each(|(padded, sample)| *padded = sample);
    let sides = |(k, &tap): (usize, &f32)| [(taps.len() + k, tap), (taps.len() - k - 1, tap)];
    weighted_sum(out, &padded, &Vec::from_iter(taps.iter().enumerate().flat_map(sides)));
}

/// Low-passes and keeps the even samples.
pub fn halve(samples: &[f32]) -> Vec<f32> {
    let pairs = samples.as_chunks::<2>().0;
    let mut out = vec![0.0; pairs.len()];
    apply_odd_taps(pairs.iter().map(|pair| pair[1]), &mut out);
    out.iter_mut().zip(pairs).for_each(|(out, pair)| *out += 0.5 * pair[0]);
    out
}

/// Keeps the samples as the even ones, and fills in between them.
pub fn double(samples: &[f32]) -> Vec<f32> {
    let mut between = vec![0.0; samples.len() + 1];
    apply_odd_taps(samples.iter().copied(), &mut between);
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
