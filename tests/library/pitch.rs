//! A pitch that moves.

use std::f64::consts::TAU;

use dilato::{Method, Options, PitchCurve, Stretcher, Timing};

use crate::signals::*;
use crate::{factor, mono, options};

fn dive() -> Timing {
    Timing::ramp(&[(15_000, 1.0), (25_000, 4.0), (45_000, 4.0), (55_000, 1.0)]).unwrap()
}

fn gliding(points: &[(u64, f64)]) -> Options {
    options(|options| options.pitch_curve = Some(PitchCurve::glide(points).unwrap()))
}

/// The frequency of each cycle.
fn frequencies(sound: &[f32]) -> Vec<f64> {
    let rising = sound.windows(2).enumerate().filter(|(_, pair)| pair[0] < 0.0 && pair[1] >= 0.0);
    let times = Vec::from_iter(rising.map(|(n, pair)| n as f64 + f64::from(pair[0] / (pair[0] - pair[1]))));
    times.windows(2).map(|pair| f64::from(RATE) / (pair[1] - pair[0])).collect()
}

#[test]
fn the_pitch_follows_the_speed_and_the_parts_at_1x_are_the_input() {
    let input = sum(&tone(880.0, 75_000, RATE), &scaled(&hiss(1, 75_000), 0.01));
    for (share, hz, keep_formants) in [(1.0, 220.0, false), (0.5, 440.0, false), (0.5, 440.0, true)] {
        let output = mono(&input, &dive(), &options(|o| (o.pitch_follow, o.keep_formants) = (share, keep_formants)));
        assert_eq!(output.len() as u64, dive().output_frames(75_000));
        assert!(cents_from(hz, &output[50_000..110_000], RATE).abs() < 1.0, "{share}");
        assert!(largest_difference(&output[..14_000], &input[..14_000]) < 1e-5, "{share} {keep_formants}");
        assert!(
            largest_difference(&output[output.len() - 17_000..], &input[58_000..]) < 1e-5,
            "{share} {keep_formants}"
        );
    }
}

#[test]
fn following_in_full_is_tape() {
    let input = sum(&tone(5000.0, 75_000, RATE), &tone(5003.0, 75_000, RATE));
    let output = mono(&input, &dive(), &options(|options| options.pitch_follow = 1.0));
    let start = dive().output_frames(30_000) as usize;
    let tape = |n: usize| {
        let time = (30_000.0 + n as f64 / 4.0) / f64::from(RATE);
        [5000.0, 5003.0].iter().map(|hz| 0.5 * (TAU * hz * time + 0.7).sin()).sum::<f64>() as f32
    };
    // The start is rounded to a frame, which is up to 0.09 radians.
    assert!(largest_difference(&output[start..start + 40_000], &Vec::from_iter((0..40_000).map(tape))) < 0.1);
}

#[test]
fn a_slow_glide_has_no_steps() {
    let (input, ramp) = (tone(800.0, 150_000, RATE), Timing::ramp(&[(0, 1.0), (150_000, 4.0)]).unwrap());
    let both = options(|o| (o.pitch_follow, o.pitch_curve) = (0.7, gliding(&[(0, 0.0), (150_000, -5.0)]).pitch_curve));
    for (timing, settings) in [
        (&ramp, options(|o| o.pitch_follow = 1.0)),
        (&factor(2.0), gliding(&[(0, 0.0), (150_000, -24.0)])),
        (&ramp, both),
    ] {
        let output = mono(&input, timing, &settings);
        // Near the end, the tones are bent by a few cents to meet the input's phases.
        let cents =
            Vec::from_iter(frequencies(&output[20_000..output.len() - 60_000]).iter().map(|hz| 1200.0 * hz.log2()));
        // One piece of the ramp is up to 28 cents.
        let roughest = cents.windows(3).map(|run| (run[0] - 2.0 * run[1] + run[2]).abs()).fold(0.0, f64::max);
        assert!(roughest < 2.0, "{roughest}");
    }
}

#[test]
fn a_glide_keeps_the_timing_with_any_method_and_a_step_comes_on_its_frame() {
    let input = sum(&scaled(&tone(880.0, 66_150, RATE), 0.2), &clicks(&[52_920], 66_150));
    for method in [Method::Hybrid, Method::PvIpl, Method::Wsola] {
        let mut settings = gliding(&[(22_050, 0.0), (44_100, -12.0)]);
        settings.method = method;
        let output = mono(&input, &factor(2.0), &settings);
        assert_eq!(output.len(), 132_300);
        for (centre, hz) in [(20_000, 880.0), (66_150, 622.25), (120_000, 440.0)] {
            assert!(cents_from(hz, &output[centre - 1000..centre + 1000], RATE).abs() < 8.0, "{method:?} {centre}");
        }
        assert!(
            method != Method::Hybrid
                || loud_places(&output).iter().all(|place| place.abs_diff(105_840) < 4) && peak(&output) > 0.6
        );
    }
    let steps =
        options(|o| (o.pitch_semitones, o.pitch_curve) = (-5.0, Some(PitchCurve::steps(&[(20_000, 12.0)]).unwrap())));
    let output = mono(&tone(880.0, 40_000, RATE), &factor(2.0), &steps);
    assert!(
        cents_from(659.26, &output[39_000..40_000], RATE).abs() < 3.0
            && cents_from(1318.5, &output[40_000..41_000], RATE).abs() < 3.0
    );
}

#[test]
fn a_tone_that_glides_past_the_top_leaves_no_alias() {
    let output = mono(&tone(15_000.0, 60_000, RATE), &factor(1.0), &gliding(&[(0, 0.0), (60_000, 14.0)]));
    // It passes 22,050 Hz at frame 29,000.
    assert!(level_db(&output[1000..20_000]) > -9.5 && level_db(&output[29_500..57_000]) < -70.0);
}

#[test]
fn formants_stay_under_a_glide() {
    let vowel = moving(2.0, 1.0, |_| 140.0, |_, hz| 0.1 / (1.0 + ((hz - 1500.0) / 200.0).powi(2)));
    let mut settings = gliding(&[(10_000, 0.0), (80_000, -8.0)]);
    settings.keep_formants = true;
    for piece in mono(&vowel, &factor(2.0), &settings)[8192..].chunks_exact(16_384) {
        assert!(band_db(piece, 1300.0..1700.0) > band_db(piece, 700.0..1200.0) + 6.0);
    }
}

#[test]
fn the_samples_do_not_depend_on_the_blocks_with_a_texture_or_a_loop_either() {
    let input = mixture(75_000);
    for texture in [None, Some(1.0)] {
        let settings = options(|o| (o.pitch_follow, o.texture, o.looped, o.keep_formants) = (0.4, texture, true, true));
        let (mut stretcher, mut found, mut block) =
            (Stretcher::new(RATE, 1, &dive(), &settings).unwrap(), Vec::new(), [0.0; 999]);
        for next in input.chunks(777).map(Some).chain([None]) {
            match next {
                Some(next) => stretcher.push(next).unwrap(),
                None => stretcher.finish(),
            }
            while let frames @ 1.. = stretcher.pull(&mut block).unwrap() {
                found.extend_from_slice(&block[..frames]);
            }
        }
        assert!(found == mono(&input, &dive(), &settings) && found.len() as u64 == dive().output_frames(75_000));
    }
}
