use dilato::{Method, Timing, stretch};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::signals::*;
use crate::{CLASSIC, options};

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 20,
        ..ProptestConfig::default()
    }
}

fn anchors() -> impl Strategy<Value = Vec<(u64, u64)>> {
    prop::collection::vec((100..6000u64, -2.5..2.5f64), 1..8).prop_map(|steps| {
        let advance = |at: &mut (u64, u64), (frames, log_factor): (u64, f64)| {
            *at = (at.0 + frames, at.1 + (frames as f64 * log_factor.exp()) as u64);
            Some(*at)
        };
        steps.into_iter().scan((0, 0), advance).collect()
    })
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_map_rises_hits_its_anchors_and_fits_a_length(anchors in anchors(), stretch in 1.0..50.0f64) {
        let (timing, (last, length)) = (Timing::anchors(&anchors).unwrap(), anchors[anchors.len() - 1]);
        prop_assert!(anchors.iter().all(|&(input, output)| timing.output_frames(input) == output));
        prop_assert!((0..last + 500).step_by(7).map(|frame| timing.output_frames(frame)).is_sorted());
        let wanted = (length as f64 * stretch) as u64;
        prop_assert_eq!(timing.fit(last, wanted).unwrap().output_frames(last), wanted);
    }

    #[test]
    fn a_ramp_rises_within_its_factors(factors in prop::collection::vec(0.05..100.0f64, 1..6)) {
        let timing = Timing::ramp(&(0..).step_by(5000).zip(factors.iter().copied()).collect::<Vec<_>>()).unwrap();
        for frame in (0..30_000).step_by(1000) {
            let factor = (timing.output_frames(frame + 1000) - timing.output_frames(frame)) as f64 / 1000.0;
            prop_assert!(factors.iter().any(|&f| f <= factor + 0.002) && factors.iter().any(|&f| f >= factor - 0.002));
        }
    }
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn any_stretch_is_finite_and_exactly_as_long_as_asked(
        frames in prop_oneof![0..4usize, 4..300usize, 300..6000usize],
        rate in prop_oneof![4 => 8000..50_000u32, 1 => 50_000..=384_000u32],
        channels in 1..5usize,
        log_factor in -2.99..9.2f64,
        method in prop_oneof![Just(Method::Hybrid), prop::sample::select(&CLASSIC[..])],
        semitones in prop_oneof![3 => Just(0.0), 1 => -24.0..24.0f64],
        looped in prop::bool::weighted(0.2),
    ) {
        let factor = log_factor.exp().min(20_000.0 / frames.max(1) as f64);
        let options = options(|o| (o.method, o.pitch_semitones, o.looped) = (method, semitones, looped));
        let output = stretch(&mixture(frames * channels), rate, channels, &Timing::factor(factor).unwrap(), &options).unwrap();
        prop_assert_eq!(output.len(), (frames as f64 * factor).round() as usize * channels);
        prop_assert!(output.iter().all(|x| x.abs() < 4.0));
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn a_click_lands_on_any_anchor(anchors in anchors(), which in any::<prop::sample::Index>()) {
        let (input, output) = *which.get(&anchors);
        let sound = clicks(&[input as usize], anchors[anchors.len() - 1].0 as usize + 500);
        let stretched = stretch(&sound, RATE, 1, &Timing::anchors(&anchors).unwrap(), &options(|_| ())).unwrap();
        prop_assert_eq!(loud_places(&stretched), [output as usize]);
    }
}
