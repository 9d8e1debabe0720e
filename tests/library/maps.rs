//! Maps that an editor shapes: freezes, smooth speeds, and points that are read back.

use dilato::{Options, Timing};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::signals::*;
use crate::{CLASSIC, by, mono};

#[test]
fn a_repeated_source_is_a_freeze_and_the_rest_is_the_input() {
    let glide = moving(1.5, 1.0, |time| 400.0 + 200.0 * time, |_, hz| if hz < 750.0 { 0.3 } else { 0.0 });
    let input = sum(&glide, &scaled(&hiss(1, glide.len()), 0.03));
    let output = mono(
        &input,
        &Timing::anchors(&[(22_050, 22_050), (22_050, 122_050), (30_000, 130_000)]).unwrap(),
        &Options::default(),
    );
    assert_eq!(output.len(), input.len() + 100_000);
    assert!(largest_difference(&output[..21_000], &input[..21_000]) < 1e-5);
    assert!(largest_difference(&output[123_500..], &input[23_500..]) < 1e-5);
    for piece in output[24_000..120_000].chunks(24_000) {
        assert!(band_db(piece, 490.0..510.0) > -11.0);
        assert!((band_db(piece, 3000.0..15_000.0) - band_db(&input, 3000.0..15_000.0)).abs() < 1.5);
    }
}

#[test]
fn hits_keep_to_their_side_of_a_freeze() {
    let timing = Timing::anchors(&[(20_000, 20_000), (20_000, 70_000), (30_000, 80_000)]).unwrap();
    for (place, wanted) in [(19_700, 19_700), (20_000, 20_000), (20_300, 70_300)] {
        let output = mono(&clicks(&[place], 40_000), &timing, &Options::default());
        assert_eq!(loud_places(&output), [wanted]);
    }
}

#[test]
fn every_method_takes_a_freeze_at_either_end_or_between() {
    let timing =
        Timing::anchors(&[(0, 9000), (6000, 15_000), (6000, 30_000), (12_000, 42_000), (12_000, 50_000)]).unwrap();
    let input = tone(441.0, 12_000, RATE);
    for options in CLASSIC.map(by).into_iter().chain([Options::default()]) {
        let output = mono(&input, &timing, &options);
        assert!(output.len() == 50_000 && peak(&output) < 1.2, "{:?}", options.method);
        assert!(level_db(&output[18_000..28_000]) > -25.0, "{:?}", options.method);
    }
}

#[test]
fn a_smooth_map_meets_its_points_with_no_jump_and_leaves_its_1x_parts_alone() {
    let points = [
        (20_000, 20_000),
        (40_000, 120_000),
        (60_000, 400_000),
        (60_000, 450_000),
        (80_000, 500_000),
        (90_000, 510_000),
    ];
    let timing = Timing::anchors(&points).unwrap().smoothed();
    for (input, output) in [(10_000, 10_000), (20_000, 20_000), (40_000, 120_000), (60_000, 450_000), (85_000, 505_000)]
    {
        assert_eq!(timing.output_frames(input), output);
    }
    let traced = timing.points(100_000);
    let speeds = Vec::from_iter(
        traced.windows(2).map(|pair| (pair[1].input - pair[0].input) as f64 / (pair[1].output - pair[0].output) as f64),
    );
    assert!(speeds.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.04), "{speeds:?}");
    // A hit between the points is still held, though the curve has many of its own.
    let output = mono(&strokes(&[30_000], 300.0, 50_000), &timing, &Options::default());
    let place = timing.output_frames(30_000) as usize;
    assert!(level_db(&output[place + 100..place + 200]) > level_db(&output[place - 300..place - 100]) + 35.0);
}

#[test]
fn a_freeze_is_read_back_from_its_points() {
    for moment in [0, 700] {
        let freeze = Timing::freeze(moment, 5000).unwrap();
        assert_eq!(Timing::from_points(&freeze.points(1000)).unwrap(), freeze);
    }
}

#[test]
fn a_ramp_at_the_limits_is_read_back_at_its_length() {
    for ends in [[2.0, 0.05], [0.05, 10_000.0]] {
        let ramp = Timing::ramp(&[(4410, ends[0]), (22_050, ends[1])]).unwrap();
        let again = Timing::from_points(&ramp.points(44_101)).unwrap();
        assert_eq!(again.output_frames(44_101), ramp.output_frames(44_101));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_timing_is_read_back_from_its_points(steps in prop::collection::vec((0..4u64, 500..40_000u64, 0.3..30f64), 1..6), kind in 0..3) {
        let (mut input, mut output) = (0, 0);
        let (mut anchors, mut ramp) = (Vec::new(), Vec::new());
        for (sort, length, factor) in steps {
            let factor = if sort == 1 { 1.0 } else { factor };
            (input, output) = (input + if sort == 0 { 0 } else { length }, output + (length as f64 * factor) as u64);
            anchors.push((input, output));
            ramp.push((ramp.last().map_or(0, |last: &(u64, f64)| last.0) + length, factor));
        }
        let straight = Timing::anchors(&anchors).unwrap();
        let timing = [Timing::ramp(&ramp).unwrap(), straight.smoothed(), straight][kind as usize].clone();
        let length = input + 3000;
        let again = Timing::from_points(&timing.points(length)).unwrap();
        prop_assert_eq!(again.output_frames(length), timing.output_frames(length));
        for frame in (0..length).step_by(997) {
            // Where the speed comes to rest, one frame of the input is long in the output.
            let near = timing.output_frames(frame.saturating_sub(1)).saturating_sub(1)..=timing.output_frames(frame + 1) + 1;
            prop_assert!(near.contains(&again.output_frames(frame)), "{frame}");
        }
    }
}
