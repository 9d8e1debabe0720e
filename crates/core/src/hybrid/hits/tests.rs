use crate::dsp::Signal;
use crate::hybrid::search::search;
use crate::hybrid::test_sounds::*;
use crate::time_map::Onset;

fn onsets(sound: &Signal) -> Vec<Onset> {
    search(RATE, sound, false, [i64::MAX; 2], JUDGED).onsets.remove(0)
}

#[test]
fn steady_sounds_have_no_onsets() {
    let buzz = |n: i64| (1..200).map(|k| sine(41.0 * f64::from(k), n) / k as f32).sum::<f32>() * 0.3;
    assert_eq!(onsets(&sound(buzz)), []);
    assert_eq!(onsets(&sound(|n| sine(30.0, n))), []);
    (0..4).for_each(|seed| assert_eq!(onsets(&sound(hiss(seed))), [], "{seed}"));
}

#[test]
fn a_burst_is_one_hit_of_the_whole_sound_at_any_level() {
    for (seed, level) in [(1, 0.3), (2, 1e-4), (3, 0.01)] {
        let (bed, burst) = (hiss(seed), hiss(seed + 10));
        let found = onsets(&sound(|n| level * (0.02 * bed(n) + decay(50_000, 2000.0, n) * burst(n))));
        let [hit] = &found[..] else { panic!("{found:?}") };
        assert!(hit.whole && hit.is_hit() && !hit.is_stop && (hit.position - 50_000).abs() <= 4, "{hit:?}");
    }
}

#[test]
fn a_swell_of_the_same_height_is_no_onset() {
    let noise = hiss(1);
    assert_eq!(onsets(&sound(|n| noise(n) * 50f32.powf(((n - 45_000) as f32 / 10_000.0).clamp(0.0, 1.0)) * 0.005)), []);
}

#[test]
fn a_soft_high_note_over_a_loud_low_one_is_a_hit_in_its_band_alone() {
    let found = onsets(&sound(|n| 0.5 * sine(110.0, n) + 0.05 * decay(50_000, 20_000.0, n) * sine(5000.0, n - 50_000)));
    let [hit] = &found[..] else { panic!("{found:?}") };
    let has = |hz: f32| hit.frequencies.contains(&(hz / RATE.hz() as f32));
    assert!(!hit.whole && has(5000.0) && !has(110.0) && (hit.position - 50_000).abs() <= 20, "{hit:?}");
}

#[test]
fn each_stroke_of_a_roll_is_found() {
    const GAP: i64 = 1000;
    let (bed, noise) = (hiss(1), hiss(2));
    let found = onsets(&sound(|n| 0.002 * bed(n) + 0.3 * decay(GAP / 2, 60.0, n % GAP) * noise(n)));
    assert_eq!(found.len() as i64, (JUDGED.end - JUDGED.start) / GAP);
    assert!(found.iter().all(|onset| (onset.position % GAP - GAP / 2).abs() <= 16), "{found:?}");
}

#[test]
fn a_cut_is_a_stop_and_a_fade_is_not() {
    let noise = hiss(1);
    let ending = |fade: f32| onsets(&sound(|n| noise(n) * ((50_000 - n) as f32 / fade).clamp(1e-3, 1.0)));
    let found = ending(1.0);
    assert!(matches!(&found[..], [stop] if stop.is_stop && (stop.position - 50_000).abs() <= 64), "{found:?}");
    assert_eq!(ending(8000.0), []);
}

#[test]
fn a_hit_in_two_microphones_has_one_pivot_and_unrelated_ones_do_not() {
    const DELAY: i64 = 100;
    let burst = |seed: u64, start: i64| {
        let noise = hiss(seed);
        sound(move |n| decay(start, 2000.0, n) * noise(n - start))
    };
    for (second_seed, pivot) in [(1, 50_000), (2, 50_000 + DELAY)] {
        let found = super::find(
            RATE,
            &Signal::beside([burst(1, 50_000), burst(second_seed, 50_000 + DELAY)]),
            i64::MAX,
            JUDGED,
        );
        let later = &found[1][0];
        assert!((later.position - 50_000 - DELAY).abs() <= 4 && (later.pivot - pivot).abs() <= 4, "{later:?}");
    }
}
