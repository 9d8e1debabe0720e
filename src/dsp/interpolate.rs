//! Reads a signal between its samples, at a speed that may change from one sample to the next.

use std::sync::LazyLock;

use super::Signal;
use super::vector::dot;

/// The kernel's zero crossings on either side.
const CROSSINGS: usize = 16;
const STEPS_A_CROSSING: usize = 256;

/// One side of a sinc under a Blackman window, and zeros after it.
static KERNEL: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let value = |step: usize| {
        let angle = std::f64::consts::PI * step as f64 / STEPS_A_CROSSING as f64;
        let turn = angle / CROSSINGS as f64;
        let window = 0.42 + 0.5 * turn.cos() + 0.08 * (2.0 * turn).cos();
        if step == 0 { 1.0 } else { (angle.sin() / angle * window) as f32 }
    };
    (0..CROSSINGS * STEPS_A_CROSSING).map(value).chain([0.0; 2]).collect()
});

/// How far from a position `read` looks, at a speed.
pub fn reach(speed: f64) -> i64 {
    (CROSSINGS as f64 * speed.max(1.0)).ceil() as i64
}

/// The samples at `positions`, as a signal from `start` on. What `speed` would take past the top is filtered out.
pub fn read(signal: &Signal, positions: impl Iterator<Item = f64>, speed: f64, start: i64) -> Signal {
    let (reach, cutoff, kernel) = (reach(speed), speed.max(1.0).recip() as f32, &KERNEL[..]);
    let (mut output, mut weights) = (Signal::empty(signal.width(), start), vec![0.0; 2 * reach as usize]);
    for position in positions {
        let first = position.floor() as i64 + 1 - reach;
        let behind = (position - first as f64) as f32;
        for (tap, weight) in weights.iter_mut().enumerate() {
            let place = ((tap as f32 - behind).abs() * cutoff).min(CROSSINGS as f32) * STEPS_A_CROSSING as f32;
            let step = place as usize;
            *weight = cutoff * (kernel[step] + (kernel[step + 1] - kernel[step]) * (place - step as f32));
        }
        for (channel, samples) in output.channels.iter_mut().enumerate() {
            let (offset, stored) = signal.stored(channel, first..first + 2 * reach);
            samples.push(dot(stored, &weights[offset..][..stored.len()]));
        }
    }
    output
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_is_read_at_its_true_values_unless_it_would_alias() {
        let tone = |radians: f64| Signal::mono(0, (0..2000).map(|n| (radians * f64::from(n)).sin() as f32).collect());
        for (radians, speed, gain) in [(0.3, 0.71, 1.0), (2.0, 1.02, 1.0), (0.5, 2.3, 1.0), (2.0, 2.3, 0.0)] {
            let positions = (0..500).map(|n| 100.4 + speed * f64::from(n));
            let found = read(&tone(radians), positions.clone(), speed, 0);
            for (position, found) in positions.zip(&found.channels[0]) {
                assert!((gain * (radians * position).sin() - f64::from(*found)).abs() < 2e-3);
            }
        }
    }
}
