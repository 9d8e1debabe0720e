//! Hits of several kinds.

use dilato::Options;
use dilato_core::source::InMemory;

use crate::signals::*;
use crate::{factor, mono};

fn slow(input: &[f32]) -> Vec<f32> {
    mono(input, &factor(8.0), &Options::default())
}

fn arrival(sound: &[f32]) -> usize {
    let height = peak(sound);
    sound.iter().position(|x| x.abs() > 0.1 * height).unwrap()
}

#[test]
fn a_hit_that_takes_time_to_rise_lands_on_its_mapped_time() {
    for rise in [44.0, 132.0] {
        let rising: Vec<f32> = hiss(1, 9000).iter().zip(0..).map(|(x, n)| x * (n as f32 / rise).min(1.0)).collect();
        let input = struck(&rising, 9000, 1500.0, 20_000);
        assert!(arrival(&slow(&input)).abs_diff(8 * arrival(&input)) < 130, "{rise}");
    }
}

#[test]
fn a_trimmed_sample_has_no_swell_before_its_hit() {
    for silence in [60, 200, 400] {
        let output = slow(&struck(&sum(&hiss(1, 9000), &tone(150.0, 9000, RATE)), silence, 1500.0, 9000));
        assert!(peak(&output[..8 * silence - 150]) < 0.03 * peak(&output), "{silence}");
    }
}

#[test]
fn a_note_that_enters_a_louder_chord_keeps_its_edge() {
    let chord = sum(&scaled(&tone(196.0, 30_000, RATE), 0.5), &scaled(&tone(247.0, 30_000, RATE), 0.5));
    let output = slow(&sum(&chord, &struck(&scaled(&tone(2100.0, 15_000, RATE), 0.2), 15_000, 1e6, 30_000)));
    let note_db = |start: usize| band_db(&output[start..start + 512], 1700.0..2500.0);
    assert!(note_db(119_200) < -45.0 && note_db(120_300) > -23.0, "{} {}", note_db(119_200), note_db(120_300));
}

#[test]
fn a_note_under_an_octave_above_a_louder_one_keeps_its_edge() {
    let note = struck(&scaled(&tone(1300.0, 15_000, RATE), 0.2), 15_000, 1e6, 30_000);
    let output = slow(&sum(&tone(700.0, 30_000, RATE), &note));
    let note_db = |start: usize| band_db(&output[start..start + 1024], 1150.0..1450.0);
    assert!(note_db(118_700) < -40.0 && note_db(120_300) > -25.0, "{} {}", note_db(118_700), note_db(120_300));
}

#[test]
fn a_clipped_sound_keeps_its_peak_and_its_level() {
    let input: Vec<f32> =
        sum(&hiss(1, 20_000), &tone(170.0, 20_000, RATE)).iter().map(|x| x.clamp(-0.5, 0.5)).collect();
    let output = slow(&input);
    assert!(peak(&output) < 0.7 && (level_db(&output) - level_db(&input)).abs() < 2.0, "{}", level_db(&output));
}

#[test]
fn no_hit_of_a_clipped_rumble_peaks_more_than_5_db_over_it() {
    for seed in 0..12 {
        let mut low = 0.0;
        let burst = |(n, sample): (usize, &f32)| {
            low += 0.05 * (sample - low);
            (low * if n % 6000 < 5000 { 200.0 } else { 2.0 }).clamp(-0.5, 0.5)
        };
        let output = slow(&Vec::from_iter(hiss(seed, 30_000).iter().enumerate().map(burst)));
        assert!(peak(&output) < 0.5 * 1.78, "{seed}: {}", peak(&output));
    }
}

#[test]
fn short_calls_stay_short_at_rates_between_the_powers_of_two() {
    for rate in [250_000u32, 300_000] {
        let (gap, length) = (rate as usize / 12, rate as usize / 200);
        let sample = |n: usize| {
            let (time, part) = ((n % gap) as f64 / f64::from(rate), (n % gap) as f64 / length as f64);
            let cycles = 45e3 * time - 40.0 * (-time / 0.001).exp();
            let level = if n > gap && part < 1.0 { (std::f64::consts::PI * part).sin() / 2.0 } else { 0.0 };
            (level * (std::f64::consts::TAU * cycles).sin()) as f32
        };
        let input = sum(&(0..4 * gap).map(sample).collect::<Vec<_>>(), &scaled(&hiss(1, 4 * gap), 0.003));
        let output = dilato::stretch(&input, rate, 1, &factor(4.0), &Options::default()).unwrap();
        let is_late = |n: usize| n % (4 * gap) >= 8 * length && n % (4 * gap) < 3 * gap;
        let late: Vec<f32> = output.iter().enumerate().map(|(n, &x)| if is_late(n) { x } else { 0.0 }).collect();
        assert!(level_db(&late) < level_db(&output) - 15.0, "{rate}");
    }
}

#[test]
fn the_hits_of_a_source_are_found_once_each_in_any_range() {
    let places = [3000, 100_000, 262_100, 262_100 + 9000, 400_000];
    let left = sum(&clicks(&places, 500_000), &scaled(&hiss(1, 500_000), 0.01));
    let right = [vec![0.0; 30], left[..500_000 - 30].to_vec()].concat();
    let source = InMemory { sample_rate: RATE, channels: 2, samples: interleave(&[left, right]) };
    // The hiss starts at once, out of silence.
    let all = [&[0], &places[..]].concat();
    for (range, wanted) in [(0..u64::MAX, &all[..]), (99_000..300_000, &places[1..4]), (600_000..700_000, &[])] {
        let found = dilato::find_hits(&source, range).unwrap();
        let is_near = |(found, wanted): (&u64, &usize)| found.abs_diff(*wanted as u64) < 20;
        assert!(found.len() == wanted.len() && found.iter().zip(wanted).all(is_near), "{found:?}");
    }
}
