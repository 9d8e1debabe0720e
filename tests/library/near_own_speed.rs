//! Near 1x the result is the recording, and at 1x it is the input.

use dilato::{Options, Player, Timing, stretch};

use crate::signals::*;
use crate::{factor, mono, options};

/// Tones, hits and noise, clipped from the first sample on.
fn clipped_song(frames: usize) -> Vec<f32> {
    sum(&mixture(frames), &scaled(&tone(55.0, frames, RATE), 2.0))
        .iter()
        .map(|x| (4.0 * x + 0.5).clamp(-1.0, 1.0))
        .collect()
}

#[test]
fn at_1x_the_output_is_the_input_bit_for_bit() {
    let input = interleave(&[clipped_song(30_000), hiss(3, 30_000)]);
    assert!(stretch(&input, RATE, 2, &factor(1.0), &Options::default()).unwrap() == input);

    let mut player = Player::with_timing(&input, RATE, 2, &factor(1.0), &Options::default()).unwrap();
    player.remote().set_offline(true);
    let mut heard = vec![0.0; input.len()];
    heard.chunks_mut(512).for_each(|call| player.process(call));
    assert!(heard == input);
}

#[test]
fn so_it_is_up_to_the_last_sample_before_a_ramp_and_from_the_first_after_it() {
    let input = clipped_song(60_000);
    let ramp = Timing::ramp(&[(20_000, 1.0), (25_000, 8.0), (30_000, 8.0), (35_000, 1.0)]).unwrap();
    let output = mono(&input, &ramp, &Options::default());
    assert!(output[..20_000] == input[..20_000] && output.ends_with(&input[35_001..]));
}

/// The best correlation of a piece of the output with the input, near where it comes from.
fn likeness(input: &[f32], output: &[f32], factor: f64, start: usize) -> f64 {
    let (piece, source) = (&output[start..start + 1024], (start as f64 / factor) as usize);
    (source - 64..source + 64).map(|from| correlation(piece, &input[from..from + 1024])).fold(0.0, f64::max)
}

#[test]
fn a_hair_from_1x_even_noise_keeps_its_waveform_in_the_mix_and_in_the_sum_of_the_stems() {
    let input = hiss(1, 30_000);
    for stretch in [0.999, 1.001] {
        for options in [Options::default(), options(|o| o.gains.transients_db = -0.01)] {
            let output = mono(&input, &factor(stretch), &options);
            for start in [5000, 12_000, 20_000] {
                let found = likeness(&input, &output, stretch, start);
                assert!(found > 0.6, "{stretch} at {start}: {found}");
            }
        }
    }
}

#[test]
fn tones_and_noise_keep_their_levels_at_every_distance_from_1x() {
    let tones = sum(&tone(441.0, 40_000, RATE), &tone(1323.0, 40_000, RATE));
    let input = sum(&scaled(&tones, 0.3), &scaled(&hiss(1, 40_000), 0.3));
    for stretch in [0.5, 0.8, 1.04, 1.25, 1.5, 1.7, 2.0, 2.3] {
        let output = mono(&input, &factor(stretch), &Options::default());
        // Carried frames of noise are not quite in phase, and more of them overlap when it is sped up.
        let of_noise = if stretch < 1.0 { 1.5 } else { 0.7 };
        for (hz, tolerance) in [(400.0..480.0, 0.3), (1280.0..1360.0, 0.3), (3000.0..15_000.0, of_noise)] {
            let error = band_db(&output, hz.clone()) - band_db(&input, hz.clone());
            assert!(error.abs() < tolerance, "{stretch}, {hz:?}: {error}");
        }
    }
}

#[test]
fn a_tone_has_no_dip_where_a_ramp_passes_through_1x_or_the_factor_jumps() {
    let input = tone(441.0, 80_000, RATE);
    for (from, to, end) in
        [(0.3, 4.0, 70_000), (8.0, 0.5, 70_000), (8.0, 1.2, 10_001), (4.0, 1.8, 10_001), (1.1, 8.0, 10_001)]
    {
        let output = mono(&input, &Timing::ramp(&[(10_000, from), (end, to)]).unwrap(), &Options::default());
        let worst =
            output.chunks_exact(400).map(|piece| (level_db(piece) - level_db(&input)).abs()).fold(0.0, f64::max);
        assert!(worst < 0.3, "{from} to {to}: {worst}");
    }
}
