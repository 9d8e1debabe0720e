use dilato::{Method, Synchroniser, Timing, stretch};

use crate::signals::*;
use crate::{CLASSIC, by, factor, mono, options};

#[test]
fn every_method_but_ola_keeps_a_220_hz_tone() {
    let input = tone(220.0, 44_100, RATE);
    for (method, ratio) in CLASSIC[1..].iter().flat_map(|&method| [(method, 0.75), (method, 2.0), (method, 8.0)]) {
        let output = mono(&input, &factor(ratio), &by(method));
        assert!(cents_from(220.0, &output, RATE).abs() < 10.0, "{method:?} at {ratio}x");
        assert!((level_db(&output) - level_db(&input)).abs() < 1.0, "{method:?} at {ratio}x");
    }
}

#[test]
fn every_synchroniser_keeps_a_220_hz_tone() {
    use Synchroniser::*;
    let input = tone(220.0, 44_100, RATE);
    for synchroniser in [Normalised, Unbiased, Simplified, Amdf, Msd, EmTsm, MemTsm, GlsTsm, Peak] {
        for (method, ratio) in
            [Method::Sola, Method::Saola, Method::Vsola].into_iter().flat_map(|m| [(m, 0.75), (m, 2.0)])
        {
            let output =
                mono(&input, &factor(ratio), &options(|o| (o.method, o.synchroniser) = (method, synchroniser)));
            let cents = cents_from(220.0, &output, RATE);
            assert!(cents.abs() < 10.0, "{method:?} with {synchroniser:?} at {ratio}x: {cents}");
        }
    }
}

#[test]
fn a_factor_of_one_changes_nothing() {
    let input = mixture(30_000);
    // The fuzzy vocoder always scatters the phases of noise a little.
    for method in CLASSIC.into_iter().filter(|&method| method != Method::FuzzyPv) {
        assert!(largest_difference(&mono(&input, &factor(1.0), &by(method)), &input) < 1e-3, "{method:?}");
    }
}

#[test]
fn every_method_follows_a_time_map() {
    let input = [vec![0.0; 20_000], hiss(1, 20_000), vec![0.0; 20_000]].concat();
    let timing = Timing::anchors(&[(20_000, 50_000), (40_000, 80_000), (60_000, 100_000)]).unwrap();
    for method in CLASSIC {
        let levels: Vec<f64> = mono(&input, &timing, &by(method)).chunks(500).map(level_db).collect();
        let ends = [levels.iter().position(|&db| db > -30.0), levels.iter().rposition(|&db| db > -30.0)]
            .map(|at| 500 * at.unwrap());
        let allowed = if method == Method::WsolaTransients { 8000 } else { 3000 };
        assert!(ends[0].abs_diff(50_000) < allowed && ends[1].abs_diff(80_000) < allowed, "{method:?}: {ends:?}");
    }
}

#[test]
fn a_freeze_is_followed_or_refused() {
    let (input, timing) =
        ([tone(300.0, 20_000, RATE), tone(500.0, 40_000, RATE)].concat(), Timing::freeze(40_000, 40_000).unwrap());
    for &method in &CLASSIC[1..] {
        match stretch(&input, RATE, 1, &timing, &by(method)) {
            Ok(output) => assert!(cents_from(500.0, &output, RATE).abs() < 10.0, "{method:?}"),
            Err(error) => {
                assert!(method == Method::WsolaTransients && error.to_string().contains("cannot follow a freeze"))
            }
        }
    }
}

#[test]
fn channels_share_one_alignment() {
    let sound = mixture(15_000);
    for method in CLASSIC {
        let output =
            stretch(&interleave(&[scaled(&sound, -0.5), sound.clone()]), RATE, 2, &factor(2.0), &by(method)).unwrap();
        assert!(
            largest_difference(&channel(&output, 0, 2), &scaled(&channel(&output, 1, 2), -0.5)) < 1e-6,
            "{method:?}"
        );
        assert!(level_db(&output) > level_db(&sound) - 9.0, "{method:?}");
    }
}

#[test]
fn wsola_repeats_clicks_unless_it_copies_transients() {
    let places: Vec<usize> = (1..=8).map(|index| index * 25_000 + index * index * 97).collect();
    // With a period of whole samples, several splices would tie, and rounding would choose among them.
    let input = sum(&scaled(&tone(151.0, 230_000, RATE), 0.4), &clicks(&places, 230_000));
    let count = |method| mono(&input, &factor(2.0), &by(method)).windows(2).filter(|x| x[1] - x[0] > 0.15).count();
    assert_eq!(count(Method::WsolaTransients), 8);
    assert!(count(Method::Wsola) >= 12);
}

#[test]
fn the_fuzzy_vocoder_keeps_a_click_sharp() {
    let output =
        mono(&sum(&clicks(&[15_000], 30_000), &scaled(&hiss(1, 30_000), 0.01)), &factor(4.0), &by(Method::FuzzyPv));
    assert!(matches!(loud_places(&output)[..], [place] if place.abs_diff(60_000) < 2000));
}

#[test]
fn sola_keeps_its_level_at_the_least_factor_and_pitch() {
    let input = hiss(1, 1_000_000);
    for method in [Method::Sola, Method::Sasola] {
        let mut options = dilato::Options::default();
        (options.method, options.pitch_semitones) = (method, -36.0);
        let output = stretch(&input, RATE, 1, &Timing::factor(0.05).unwrap(), &options).unwrap();
        assert!(level_db(&output[25_000..]) > level_db(&input) - 6.0, "{method:?}: {}", level_db(&output[25_000..]));
    }
}
