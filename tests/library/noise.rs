//! Noise stays noise, and is as sharp as it was.

use std::ops::Range;

use dilato::Options;
use rustfft::FftPlanner;
use rustfft::num_complex::Complex32;

use crate::signals::*;
use crate::{factor, mono, options};

/// Hiss with nothing outside a band, over a faint bed.
fn band_of_hiss(seed: u64, hz: Range<f32>, frames: usize) -> Vec<f32> {
    let (mut bins, mut planner): (Vec<Complex32>, _) =
        (hiss(seed, frames).iter().map(Into::into).collect(), FftPlanner::new());
    planner.plan_fft_forward(frames).process(&mut bins);
    let is_kept = |bin: usize| hz.contains(&(bin as f32 * RATE as f32 / frames as f32));
    bins.iter_mut()
        .enumerate()
        .for_each(|(bin, value)| *value *= if is_kept(bin) { 2.0 } else { 1e-4 } / frames as f32);
    planner.plan_fft_inverse(frames).process(&mut bins);
    bins.iter().map(|bin| bin.re).collect()
}

fn tones_of(input: &[f32]) -> Vec<f32> {
    mono(
        input,
        &factor(8.0),
        &options(|o| (o.gains.transients_db, o.gains.noise_db) = (f32::NEG_INFINITY, f32::NEG_INFINITY)),
    )
}

#[test]
fn the_noise_of_a_ringing_hit_gains_no_tones() {
    for seed in 0..3 {
        let input = struck(&sum(&hiss(seed, 20_000), &scaled(&tone(200.0, 20_000, RATE), 0.5)), 4000, 3000.0, 24_000);
        let (tones, whole) = (tones_of(&input), mono(&input, &factor(8.0), &Options::default()));
        let share_db =
            |hz: Range<f64>| band_db(&tones[40_000..100_000], hz.clone()) - band_db(&whole[40_000..100_000], hz);
        assert!(share_db(150.0..250.0) > -1.0 && share_db(400.0..3000.0) < -15.0, "{}", share_db(400.0..3000.0));
    }
}

#[test]
fn the_edge_of_a_band_stays_steep_and_grows_no_whistles() {
    for (seed, edge) in [(1, 3700.0), (2, 16_000.0)] {
        let input = band_of_hiss(seed, 0.0..edge as f32, 44_100);
        let (tones, whole) = (tones_of(&input), mono(&input, &factor(8.0), &Options::default()));
        let under_db = band_db(&whole, edge - 300.0..edge);
        assert!(band_db(&tones, edge - 300.0..edge) < under_db - 13.0, "{edge}");
        assert!(band_db(&whole, edge + 150.0..edge + 450.0) < under_db - 25.0, "{edge}");
    }
}

#[test]
fn a_thin_band_stays_thin() {
    let input = sum(&band_of_hiss(1, 4900.0..5200.0, 44_100), &scaled(&hiss(2, 44_100), 0.05));
    for texture in [None, Some(1.0)] {
        let output = mono(&input, &factor(8.0), &options(|options| options.texture = texture));
        for hz in [4500.0..4750.0, 4900.0..5200.0, 5350.0..5600.0] {
            let error = band_db(&output, hz.clone()) - band_db(&input, hz.clone());
            assert!(error.abs() < 2.5, "{hz:?} with texture {texture:?}: {error}");
        }
    }
}

#[test]
fn a_hiss_that_stops_does_not_crackle_on_its_way_out() {
    for fade in [1.0, 400.0] {
        let input: Vec<f32> =
            hiss(1, 30_000).iter().zip(0..).map(|(x, n)| x * ((20_000 - n) as f32 / fade).clamp(0.0, 1.0)).collect();
        let output = mono(&input, &factor(8.0), &Options::default());
        for piece in output[130_000..154_000].chunks(200) {
            assert!((level_db(piece) - level_db(&input[..19_000])).abs() < 4.5, "{fade}: {}", level_db(piece));
        }
    }
}

#[test]
fn a_sizzle_keeps_the_dips_between_its_snaps() {
    // In the treble, the level of 46 ms over the mean level of its 32 parts.
    let roughness = |sound: &[f32]| {
        let sound = Vec::from_iter(sound.windows(2).map(|pair| pair[1] - pair[0]));
        let each = sound.chunks_exact(2048).map(|own| level_db(own) - own.chunks(64).map(level_db).sum::<f64>() / 32.0);
        each.sum::<f64>() / (sound.len() / 2048) as f64
    };
    for seed in 0..4 {
        let input = sum(&snaps(seed, 600, 88_200), &scaled(&hiss(9, 88_200), 0.003));
        let (found, wanted) = (roughness(&mono(&input, &factor(8.0), &Options::default())), roughness(&input));
        assert!((found - wanted).abs() < 1.0, "{seed}: {found} for {wanted}");
    }
}

#[test]
fn the_network_runs_only_for_grain_and_the_beam_only_for_crackle() {
    let with_beam = |input: &[f32], beam: usize| mono(input, &factor(4.0), &options(|options| options.beam = beam));
    let (bed, sizzle) = (hiss(1, 30_000), sum(&snaps(1, 600, 30_000), &scaled(&hiss(9, 30_000), 0.003)));
    assert!(with_beam(&bed, 1) == with_beam(&bed, 4));
    assert!(with_beam(&sizzle, 1) != with_beam(&sizzle, 4));
}

#[test]
fn different_sounds_get_unrelated_noise_and_one_sound_the_same() {
    let ways = [
        Options::default(),
        options(|o| o.noise = dilato::Noise::White),
        options(|o| o.noise = dilato::Noise::Morph),
        options(|o| o.blur_seconds = 0.5),
        options(|o| o.texture = Some(1.0)),
        options(|o| o.room_tone = true),
    ];
    for (index, way) in ways.iter().enumerate() {
        // Hisses from neighbouring seeds are related.
        let [first, again, other] =
            [1, 1, 0x9e37_79b9_7f4a_7c15].map(|seed| mono(&hiss(seed, 30_000), &factor(4.0), way));
        assert!(first == again && correlation(&first, &other).abs() < 0.05, "{index}: {}", correlation(&first, &other));
    }
}
