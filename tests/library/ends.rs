//! The ends of the output, the seams of loops, and sounds that stop.

use std::f64::consts::TAU;

use dilato::{Method, Options};

use crate::signals::*;
use crate::{factor, mono, options};

const NOTES: [f64; 4] = [196.0, 246.9, 293.7, 392.0];

fn chord(frames: usize) -> Vec<f32> {
    NOTES.iter().fold(vec![0.0; frames], |all, &hz| sum(&all, &scaled(&tone(hz, frames, RATE), 0.2)))
}

/// The level between the notes of `chord`, against its own, in the worst of some pieces.
fn between_the_notes_db<'a>(pieces: impl Iterator<Item = &'a [f32]>) -> f64 {
    let gaps = || NOTES.windows(2).map(|pair| pair[0] + 15.0..pair[1] - 15.0);
    let between =
        |piece: &[f32]| gaps().map(|gap| band_db(piece, gap)).fold(f64::MIN, f64::max) - band_db(piece, 150.0..450.0);
    pieces.map(between).fold(f64::MIN, f64::max)
}

fn looped(method: Method) -> Options {
    options(|options| (options.looped, options.method) = (true, method))
}

#[test]
fn a_chord_is_clean_to_both_ends_and_through_a_loops_seam() {
    let input = sum(&chord(15_000), &scaled(&hiss(1, 15_000), 0.003));
    let output = mono(&input, &factor(20.0), &Options::default());
    assert!(between_the_notes_db(output.chunks_exact(16_384).chain(output.rchunks(16_384).take(1))) < -30.0);
    let twice = mono(&input, &factor(20.0), &looped(Method::Hybrid)).repeat(2);
    assert!(between_the_notes_db(twice[300_000 - 40_000..300_000 + 20_000].windows(16_384).step_by(4096)) < -30.0);
}

#[test]
fn nothing_swells_into_a_loops_downbeat_and_a_tone_runs_through_it() {
    let (frames, pad) = (30_000, scaled(&tone(1500.0, 30_000, RATE), 0.02));
    let drums = [struck(&tone(70.0, frames, RATE), 0, 3000.0, frames), struck(&hiss(1, frames), 0, 1500.0, frames)];
    for (drum, method) in drums.iter().flat_map(|drum| [Method::Hybrid, Method::PvIpl].map(|method| (drum, method))) {
        let output = mono(&sum(drum, &pad), &factor(4.0), &looped(method));
        let last = &output[output.len() - 8392..output.len() - 200];
        assert!(band_db(last, 0.0..1200.0) < level_db(&output[..4000]) - 35.0, "{method:?}");
        assert!((band_db(last, 1400.0..1600.0) - band_db(&pad[..8192], 1400.0..1600.0)).abs() < 1.5, "{method:?}");
    }
}

#[test]
fn a_piece_that_is_cut_at_zero_crossings_starts_and_ends_at_zero() {
    let rumble: Vec<f32> = hiss(2, 20_400).windows(400).map(|near| near.iter().sum::<f32>() / 40.0).collect();
    for (name, sound) in [("chord", chord(20_000)), ("rumble", rumble)] {
        let is_zero = |sample: &f32| sample.abs() < 0.001;
        let input = sound[sound.iter().position(is_zero).unwrap()..=sound.iter().rposition(is_zero).unwrap()].to_vec();
        for times in [0.8, 1.7, 3.3, 40.0] {
            let output = mono(&input, &factor(times), &Options::default());
            let steps = [output[0], output[output.len() - 1]];
            assert!(peak(&steps) < 0.06 * peak(&input), "{name} at {times}: {steps:?}");
        }
    }
}

/// A sound that a gate opens and shuts, in 2 ms, over a faint hiss.
fn gated(sound: &[f32], open: &[std::ops::Range<usize>]) -> Vec<f32> {
    let gate = |n: usize| {
        open.iter()
            .find(|open| open.contains(&n))
            .map_or(0.0, |open| ((n - open.start).min(open.end - n) as f32 / 90.0).min(1.0))
    };
    sum(
        &sound.iter().enumerate().map(|(n, sample)| sample * gate(n)).collect::<Vec<_>>(),
        &scaled(&hiss(9, sound.len()), 0.001),
    )
}

#[test]
fn gated_noise_and_tones_stop_dead() {
    let rumble: Vec<f32> = hiss(3, 40_100).windows(100).map(|near| near.iter().sum::<f32>() / 10.0).collect();
    for (name, sound) in [("rumble", rumble), ("hiss", hiss(4, 40_000)), ("chord", chord(40_000))] {
        let output = mono(&gated(&sound, &[3000..15_100, 22_000..33_333]), &factor(8.0), &Options::default());
        for stop in [8 * 15_100, 8 * 33_333] {
            let level = level_db(&output[stop - 50_000..stop - 10_000]);
            assert!(level_db(&output[stop + 1300..stop + 6000]) < level - 30.0, "{name} trails on");
            assert!(level_db(&output[stop - 6000..stop - 1500]) > level - 6.0, "{name} stops early");
        }
    }
}

#[test]
fn a_repeated_bass_note_keeps_its_rests_and_its_peaks() {
    let saw = |n: usize| (1..20).map(|k| (TAU * 58.0 * (k * n) as f64 / f64::from(RATE)).sin() / k as f64).sum::<f64>();
    let limited: Vec<f32> = (0..50_000).map(|n| 0.9 * (2.0 * saw(n)).tanh() as f32).collect();
    let input = gated(&limited, &[0, 1, 2, 3].map(|note| 2000 + note * 11_000..2000 + note * 11_000 + 9800));
    let output = mono(&input, &factor(8.0), &Options::default());
    for rest in [0, 1, 2].map(|note| 8 * (11_800 + note * 11_000)) {
        assert!(level_db(&output[rest + 2000..rest + 7600]) < level_db(&output) - 30.0, "{rest}");
    }
    assert!(peak(&mono(&input, &factor(0.98), &Options::default())) < 1.19 * peak(&input));
}

#[test]
fn a_kick_leaves_the_chord_above_it_in_tune() {
    let phase = |time: f64| TAU * (48.0 * time + 2.0 * (1.0 - (-time / 0.025).exp()));
    let kick: Vec<f32> = (0..20_000).map(|n| 0.7 * phase(f64::from(n) / f64::from(RATE)).sin() as f32).collect();
    let output = mono(&sum(&chord(40_000), &struck(&kick, 20_000, 5000.0, 40_000)), &factor(8.0), &Options::default());
    let after = &output[161_500..][..16_384];
    assert!(band_db(after, 262.0..279.0).max(band_db(after, 309.0..377.0)) < band_db(after, 235.0..400.0) - 20.0);
}
