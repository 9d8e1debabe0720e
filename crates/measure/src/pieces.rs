//! Measures a long stretch a piece at a time, so that the memory does not grow with its length.

use dilato_core::dsp::{Rate, Signal};

use crate::{Measures, NAMES, measure_with_onsets};

/// Of the longer of the two sounds. A piece of stereo at 48 kHz then takes about 250 MB.
const PIECE_SECONDS: f64 = 60.0;
/// A piece of a sound with more samples a second than this is shorter in proportion.
const USUAL_SAMPLES_A_SECOND: f64 = 96_000.0;
const LEAST_PIECE_SECONDS: f64 = 5.0;
/// The measures leave out what is far under a sound's loudest moment, so a piece whose peak is 40 dB under it goes too.
const LEAST_PEAK_SHARE: f32 = 0.01;

/// Into how many equal pieces a stretch is cut. The rate is the higher of the two.
pub fn count(input_seconds: f64, factor: f64, rate: Rate, channels: usize) -> u64 {
    let share = (USUAL_SAMPLES_A_SECOND / (rate.hz() * channels as f64)).min(1.0);
    (input_seconds * factor.max(1.0) / (share * PIECE_SECONDS).max(LEAST_PIECE_SECONDS)).ceil().max(1.0) as u64
}

struct Piece {
    measures: Measures,
    onsets: usize,
    peak: f32,
}

#[derive(Default)]
pub struct Pieces(Vec<Piece>);

impl Pieces {
    pub fn add(&mut self, input: (&Signal, Rate), output: (&Signal, Rate), factor: f64) {
        let (measures, onsets) = measure_with_onsets(input, output, factor);
        let samples = [input.0, output.0].into_iter().flat_map(|sound| &sound.channels);
        let peak = samples.map(|channel| dilato_core::dsp::vector::peak(channel)).fold(0.0, f32::max);
        self.0.push(Piece { measures, onsets, peak });
    }

    /// Each measure is pooled over the pieces as it is within one.
    pub fn pooled(&self) -> Measures {
        let least_peak = LEAST_PEAK_SHARE * self.0.iter().map(|piece| piece.peak).fold(0.0, f32::max);
        if let [only] = &self.0[..] {
            return only.measures;
        }
        std::array::from_fn(|index| {
            let power = if matches!(NAMES[index], "spectrum" | "smear" | "drift") { 2.0 } else { 1.0 };
            let is_of_onsets = matches!(NAMES[index], "attack" | "pre_echo");
            let weighted = |piece: &Piece| {
                let weight = if is_of_onsets { piece.onsets as f64 } else { 1.0 };
                piece.measures[index].map(|value| [weight * value.powf(power), weight])
            };
            let heard = self.0.iter().filter(|piece| piece.peak >= least_peak).filter_map(weighted);
            let [sum, weight] = heard.fold([0.0; 2], |total, piece| [total[0] + piece[0], total[1] + piece[1]]);
            (weight > 0.0).then(|| (sum / weight).powf(power.recip()))
        })
    }
}

#[cfg(test)]
mod tests {
    use dilato_core::dsp::random::gaussian_noise;

    use super::*;

    #[test]
    fn errors_in_spectrum_pool_as_a_root_mean_square_and_a_far_quieter_piece_is_left_out() {
        let scaled = |gain: f32| {
            let mut hiss = gaussian_noise(1, 0..20_000);
            hiss.shape(0..20_000, |_| gain);
            hiss
        };
        let mut pieces = Pieces::default();
        for (level, gain) in [(1.0, 1.0), (1.0, 0.5), (0.001, 0.1)] {
            pieces.add((&scaled(level), Rate::REFERENCE), (&scaled(level * gain), Rate::REFERENCE), 1.0);
        }
        assert!((pieces.pooled()[0].unwrap() - 6.02 / 2f64.sqrt()).abs() < 0.02);
        assert_eq!([7.5, 7.6, 450.0].map(|seconds| count(seconds, 8.0, Rate(48_000), 2)), [1, 2, 60]);
    }
}
