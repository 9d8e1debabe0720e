//! Weights the gradient of a mixture's means, so that a small network learns what is heard.
//!
//! The likelihood counts each hertz alike, so an error of 20 dB below 300 Hz costs next to nothing. Its gradient also
//! grows as a sample's scale falls, so the quietest crop of a batch drowns the others. Both weights leave the expected
//! gradient of a perfect network at zero: one depends only on the past, and the other adds only later errors.

use dilato_core::wavenet::mol::{COMPONENTS, MAX_LOG_SCALE, MIN_LOG_SCALE, PARAMETERS};

/// The gradient keeps its size where the samples have this scale.
const USUAL_SCALE: f32 = 0.1;
/// Half of a 16-bit step. A narrower distribution makes the gradient no steeper.
const MIN_SCALE: f32 = 2.5e-4;
/// One impulse must not be spread over many samples.
const MAX_ERROR: f32 = 3.0;
/// The coefficient and the gain of two low-pass filters, at 250 Hz and 1.5 kHz. Their sum falls much as the number of
/// auditory bands in a hertz does.
const LOW_PASSES: [(f32, f32); 2] = [(0.035, 12.0), (0.19, 3.0)];

/// Both have a row of `PARAMETERS` for each sample of one crop. The loss was a mean over `count` samples.
pub fn weight(gradient: &mut [f32], parameters: &[f32], count: usize) {
    let limit = MAX_ERROR / count as f32;
    let mut filtered = [0.0; LOW_PASSES.len()];
    for (gradient, parameters) in gradient.chunks_mut(PARAMETERS).zip(parameters.chunks(PARAMETERS)).rev() {
        let (shares, scale) = shares_and_scale(parameters);
        let of_means = &mut gradient[COMPONENTS..2 * COMPONENTS];
        let error = (of_means.iter().sum::<f32>() * scale).clamp(-limit, limit);
        let mut low_error = 0.0;
        for (state, (coefficient, gain)) in filtered.iter_mut().zip(LOW_PASSES) {
            *state += coefficient * (error - *state);
            low_error += gain * *state;
        }
        for (slope, share) in of_means.iter_mut().zip(shares) {
            *slope = (*slope * scale + share * low_error) / USUAL_SCALE;
        }
    }
}

/// Each component's probability, and the geometric mean of their scales.
fn shares_and_scale(parameters: &[f32]) -> ([f32; COMPONENTS], f32) {
    let (logits, log_scales) = (&parameters[..COMPONENTS], &parameters[2 * COMPONENTS..]);
    let largest = logits.iter().copied().fold(f32::MIN, f32::max);
    let odds: [f32; COMPONENTS] = std::array::from_fn(|component| (logits[component] - largest).exp());
    let total: f32 = odds.iter().sum();
    let shares = odds.map(|odds| odds / total);
    let weighted = shares.iter().zip(log_scales).map(|(share, log)| share * log.clamp(MIN_LOG_SCALE, MAX_LOG_SCALE));
    (shares, weighted.sum::<f32>().exp().max(MIN_SCALE))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The weighted gradient of the first mean, for errors that are given in units of the scale.
    fn weighted(errors: &[f32], scale: f32) -> Vec<f32> {
        let row = |values: [f32; 3]| values.into_iter().flat_map(|value| [value; COMPONENTS]);
        let parameters = Vec::from_iter(errors.iter().flat_map(|_| row([0.0, 0.0, scale.ln()])));
        let mut gradient = Vec::from_iter(errors.iter().flat_map(|error| row([7.0, error / scale / 10.0, 9.0])));
        weight(&mut gradient, &parameters, 1);
        assert!(gradient.chunks(PARAMETERS).all(|row| row[0] == 7.0 && row[PARAMETERS - 1] == 9.0));
        gradient.chunks(PARAMETERS).map(|row| row[COMPONENTS]).collect()
    }

    #[test]
    fn a_steady_error_counts_sixteen_times_at_any_level_and_the_quickest_hardly_more_than_once() {
        for scale in [0.001, 1.0] {
            assert!((weighted(&[1.0; 400], scale)[0] - 16.0).abs() < 0.01);
        }
        let gain_at_the_top = 1.0 + 12.0 * 0.035 / 1.965 + 3.0 * 0.19 / 1.81;
        assert!((weighted(&[1.0, -1.0].repeat(200), 0.1)[0] - gain_at_the_top).abs() < 0.01);
    }

    /// A network has seen the earlier errors, so they would bias it.
    #[test]
    fn an_error_never_reaches_a_later_sample() {
        let slopes = weighted(&[0.0, 1.0, 0.0], 0.1);
        assert!(slopes[0] > 0.5 && slopes[2] == 0.0);
    }
}
