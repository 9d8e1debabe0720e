//! Cross-correlation by FFT, with the three scalings of equations 20 to 22.

use realfft::RealFftPlanner;

use super::{Overlap, Synchronise, best};
use crate::dsp::{Complex, Signal};

/// The FFT's rounding is in proportion to the whole signal, so far quieter overlaps must not be scaled up to it.
const FLOOR_SHARE: f64 = 1e-6;

#[derive(Clone, Copy)]
pub enum Scaling {
    Energies,
    Length,
    Magnitudes,
}

pub struct Correlation {
    scaling: Scaling,
    planner: RealFftPlanner<f32>,
}

impl Correlation {
    pub fn new(scaling: Scaling) -> Self {
        Self { scaling, planner: RealFftPlanner::new() }
    }

    pub fn normalised() -> Self {
        Self::new(Scaling::Energies)
    }

    /// The sum of products at each offset, over all channels.
    fn products(&mut self, overlap: &Overlap) -> Vec<f32> {
        let size = (overlap.head.frames() + overlap.last_offset).max(overlap.tail.frames()).next_power_of_two();
        let (forward, inverse) = (self.planner.plan_fft_forward(size), self.planner.plan_fft_inverse(size));
        let mut samples = vec![0.0; size];
        let mut sum = vec![Complex::ZERO; size / 2 + 1];
        for (tail, head) in overlap.channels() {
            let [tail, head] = [tail, head].map(|signal| {
                let mut spectrum = forward.make_output_vec();
                samples[..signal.len()].copy_from_slice(signal);
                samples[signal.len()..].fill(0.0);
                forward.process(&mut samples, &mut spectrum).expect("the buffers have the plan's sizes");
                spectrum
            });
            sum.iter_mut().zip(tail.iter().zip(&head)).for_each(|(sum, (a, b))| *sum += a * b.conj() / size as f32);
        }
        (sum[0].im, sum[size / 2].im) = (0.0, 0.0);
        inverse.process(&mut sum, &mut samples).expect("the buffers have the plan's sizes");
        samples.truncate(overlap.last_offset + 1);
        samples
    }

    pub fn scores(&mut self, overlap: &Overlap) -> Vec<f32> {
        let mut scores = self.products(overlap);
        match self.scaling {
            Scaling::Length => scores.iter_mut().enumerate().for_each(|(k, score)| *score /= overlap.length(k) as f32),
            Scaling::Energies => divide(&mut scores, overlap, |x| x * x, f64::sqrt),
            Scaling::Magnitudes => divide(&mut scores, overlap, f32::abs, |product| product),
        }
        scores
    }
}

impl Synchronise for Correlation {
    fn offset(&mut self, overlap: &Overlap) -> usize {
        // Equation 22 favours short overlaps, so it keeps to the paper's range, in which they halve at most.
        let count =
            if matches!(self.scaling, Scaling::Magnitudes) { overlap.tail.frames() / 2 + 1 } else { usize::MAX };
        best(self.scores(overlap).into_iter().take(count))
    }
}

/// Divides each score by `root` of the product of both sides' sums of `size`.
fn divide(scores: &mut [f32], overlap: &Overlap, size: impl Fn(f32) -> f32, root: impl Fn(f64) -> f64) {
    let running = |signal: &Signal| {
        let mut sums = vec![0.0; signal.frames() + 1];
        let mut total = 0.0;
        for channel in &signal.channels {
            sums[1..].iter_mut().zip(channel).for_each(|(sum, &x)| *sum += f64::from(size(x)));
        }
        for sum in &mut sums {
            total += *sum;
            *sum = total;
        }
        (sums, total)
    };
    let ((tail, tail_total), (head, head_total)) = (running(overlap.tail), running(overlap.head));
    let floor = FLOOR_SHARE * tail_total * head_total + f64::MIN_POSITIVE;
    for (offset, score) in scores.iter_mut().enumerate() {
        let length = overlap.length(offset);
        *score = (f64::from(*score) / root((tail[offset + length] - tail[offset]) * head[length] + floor)) as f32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::random::gaussian_noise;
    use crate::dsp::vector::dot;

    #[test]
    fn the_fft_gives_equation_21() {
        let (tail, head) = (gaussian_noise(1, 0..300), gaussian_noise(2, 0..300));
        let overlap = Overlap { tail: &tail, head: &head, last_offset: 212 };
        for (offset, score) in Correlation::normalised().scores(&overlap).into_iter().enumerate() {
            let (y, x) = overlap.at(offset).next().unwrap();
            assert!((score - dot(x, y) / (dot(x, x) * dot(y, y)).sqrt()).abs() < 1e-4, "{offset}");
        }
    }
}
