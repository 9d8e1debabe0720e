//! Events that are close or soft are pulled apart, each to its mapped time.

use dilato::{Options, stretch};

use crate::signals::*;
use crate::{factor, mono};

/// The output's level in dB over 3 ms from each start on, and over the last fifth of the gap before it.
fn on_and_before(output: &[f32], starts: &[usize], slow: usize, rate: u32) -> Vec<[f64; 2]> {
    let (length, clear) = (rate as usize * 3 / 1000, rate as usize / 200);
    let levels = |pair: &[usize]| {
        let (start, gap) = (slow * pair[1], slow * (pair[1] - pair[0]));
        [level_db(&output[start..start + length]), level_db(&output[start - clear - gap / 5..start - clear])]
    };
    starts.windows(2).map(levels).collect()
}

#[test]
fn every_stroke_of_a_roll_comes_on_time_with_quiet_before_it() {
    for (rate, a_second) in [(RATE, 20), (RATE, 33), (RATE, 70), (22_050, 33), (96_000, 33)] {
        let starts: Vec<usize> = (3..a_second / 2).map(|stroke| stroke * rate as usize / a_second).collect();
        let input = strokes(&starts, rate as f32 / 700.0, rate as usize * 6 / 10);
        let output = stretch(&input, rate, 1, &factor(8.0), &Options::default()).unwrap();
        // 70 a second is near to the 12 ms under which strokes are grain.
        let depth = if a_second < 70 { 25.0 } else { 14.0 };
        for [on, before] in on_and_before(&output, &starts, 8, rate) {
            assert!(on > -24.0 && before < on - depth, "{a_second} a second at {rate} Hz: {on} {before}");
        }
    }
}

#[test]
fn snaps_at_random_keep_their_places_and_gain_no_others() {
    for seed in 0..3 {
        let mut random = fastrand::Rng::with_seed(seed);
        let starts = std::iter::successors(Some(3000), |start| Some(start + random.usize(620..2500)));
        let starts: Vec<usize> = starts.take(20).collect();
        let output = mono(&strokes(&starts, 40.0, starts[19] + 3000), &factor(8.0), &Options::default());
        let is_in_a_snap = |n: usize| starts.iter().any(|start| (8 * start - 150..8 * start + 1500).contains(&n));
        assert!((0..output.len()).all(|n| output[n].abs() < 0.03 || is_in_a_snap(n)), "seed {seed}");
        assert!(starts.iter().all(|start| peak(&output[8 * start - 50..8 * start + 150]) > 0.1), "seed {seed}");
    }
}

#[test]
fn a_soft_stroke_under_a_tone_starts_at_once() {
    let starts = [5000, 12_000, 19_000, 26_000];
    let input = sum(&sum(&strokes(&starts, 900.0, 30_000), &scaled(&hiss(9, 30_000), 0.4)), &tone(260.0, 30_000, RATE));
    let output = mono(&input, &factor(8.0), &Options::default());
    let upper_db = |start: usize| band_db(&output[start..start + 600], 3000.0..20_000.0);
    for start in starts {
        // The stroke is 14 dB over the hiss.
        assert!(upper_db(8 * start + 100) - upper_db(8 * start - 900) > 9.0, "{start}");
    }
}

#[test]
fn a_roll_keeps_its_delay_between_two_microphones() {
    let starts: Vec<usize> = (3..20).map(|stroke| stroke * 1300).collect();
    let near = strokes(&starts, 60.0, 30_000);
    let far = [vec![0.0; 20], scaled(&near[..29_980], 0.5)].concat();
    let output = stretch(&interleave(&[near, far]), RATE, 2, &factor(8.0), &Options::default()).unwrap();
    let [near, far] = [0, 1].map(|index| channel(&output, index, 2));
    for start in starts.iter().map(|start| 8 * start) {
        let likeness = |delay: &usize| (start..start + 60).map(|n| near[n] * far[n + delay]).sum::<f32>();
        assert_eq!((0..200).max_by(|a, b| likeness(a).total_cmp(&likeness(b))), Some(20), "{start}");
    }
}

#[test]
fn a_buzz_keeps_its_rate_of_pulses() {
    for hz in [30.0, 55.0, 75.0] {
        let buzz = moving(1.0, 1.0, |_| hz, |_, own| 0.3 * hz / own);
        let output = mono(&buzz, &factor(8.0), &Options::default());
        let steps: Vec<f32> = output[88_200..][..88_200].windows(2).map(|pair| pair[1] - pair[0]).collect();
        let period = (f64::from(RATE) / hz).round() as usize;
        let likeness: f32 = steps.iter().zip(&steps[period..]).map(|(a, b)| a * b).sum();
        assert!(likeness > 0.7 * steps.iter().map(|step| step * step).sum::<f32>(), "{hz} Hz");
    }
}

#[test]
fn a_stroke_in_a_dull_sound_gains_no_tick() {
    let dull = |sound: Vec<f32>| {
        (0..6).fold(sound, |sound, _| Vec::from_iter(sound.windows(3).map(|x| (x[0] + x[1] + x[2]) / 3.0)))
    };
    let rumble = (0..30).fold(hiss(3, 31_000), |sound, _| dull(sound));
    let input = sum(&dull(strokes(&[5000, 12_000, 19_000, 26_000], 300.0, 30_000)), &scaled(&rumble, 8.0));
    // Each pass has a zero at 0 Hz, so together they leave only the top.
    let top = |sound: &[f32]| {
        let steps = |sound: Vec<f32>, _| Vec::from_iter(sound.windows(2).map(|x| (x[1] - x[0]) / 2.0));
        peak(&(0..12).fold(sound.to_vec(), steps))
    };
    let output = mono(&input, &factor(4.0), &Options::default());
    assert!(top(&output) < 3.0 * top(&input), "{} after {}", top(&output), top(&input));
}
