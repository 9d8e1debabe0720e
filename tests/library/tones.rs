//! Tones that move, against their true slow versions.

use std::f64::consts::TAU;

use dilato::{Options, Routing};

use crate::signals::*;
use crate::{factor, mono, options};

/// A sound at a factor.
type Scene = fn(f64) -> Vec<f32>;

fn vibrato(slow: f64) -> Vec<f32> {
    moving(0.8, slow, |t| 220.0 * (1.0 + 0.04 * (TAU * 5.5 * t).sin()), |_, hz| 30.0 / hz)
}

fn vowel(hz: f64) -> f64 {
    0.002 + 0.1 / (1.0 + ((hz - 1200.0) / 200.0).powi(2))
}

#[test]
fn a_vibrato_a_siren_a_voice_and_a_bird_become_their_true_slow_versions() {
    let scenes: [(&str, Scene); 4] = [
        ("vibrato", vibrato),
        ("siren", |slow| moving(0.8, slow, |t| 900.0 + 300.0 * (TAU * 1.5 * t).sin(), |_, hz| 1e5 / hz / hz)),
        ("voice", |slow| moving(0.8, slow, |t| 130.0 + 40.0 * (TAU * 2.0 * t).sin(), |t, hz| vowel(hz + 500.0 * t))),
        ("bird", |slow| moving(0.8, slow, |t| 4000.0 + 700.0 * (TAU * 7.0 * t).sin(), |_, _| 0.3)),
    ];
    for ((name, scene), slow) in scenes.into_iter().flat_map(|scene| [(scene, 4.0), (scene, 8.0)]) {
        let distance = distance_db(&mono(&scene(1.0), &factor(slow), &Options::default()), &scene(slow));
        assert!(distance < -12.0, "{name} at {slow}x: {distance}");
    }
}

#[test]
fn the_papers_routing_leaves_a_vibratos_upper_harmonics_to_the_noise() {
    let output = mono(&vibrato(1.0), &factor(8.0), &options(|options| options.routing = Routing::Paper));
    assert!(distance_db(&output, &vibrato(8.0)) > -10.0);
}

#[test]
fn a_voice_over_rain_stays_a_voice_and_the_rain_stays_noise() {
    let rain = scaled(&hiss(1, vibrato(1.0).len()), 0.1);
    let alone = |mute: fn(&mut Options)| mono(&sum(&vibrato(1.0), &rain), &factor(8.0), &options(mute));
    assert!(distance_db(&alone(|options| options.gains.noise_db = f32::NEG_INFINITY), &vibrato(8.0)) < -12.0);
    let noise = alone(|options| options.gains.sines_db = f32::NEG_INFINITY);
    assert!((band_db(&noise, 8000.0..20_000.0) - band_db(&rain, 8000.0..20_000.0)).abs() < 0.7);
}

#[test]
fn a_very_low_saw_stays_bright() {
    for hz in [28.0, 41.0] {
        let saw = moving(1.0, 1.0, |_| hz, |_, own| 0.3 * hz / own);
        let output = mono(&saw, &factor(8.0), &Options::default());
        assert!((band_db(&output, 2000.0..6000.0) - band_db(&saw, 2000.0..6000.0)).abs() < 2.0, "{hz} Hz");
    }
}

#[test]
fn formants_stay_only_when_asked_to() {
    let input = moving(0.5, 1.0, |_| 110.0, |_, hz| vowel(hz));
    for (keep_formants, peak_hz) in [(true, 1200.0), (false, 1800.0)] {
        let shift = options(|options| (options.pitch_semitones, options.keep_formants) = (7.0, keep_formants));
        let bins = spectrum(&mono(&input, &factor(2.0), &shift));
        let loudest = (0..bins.len()).max_by(|&a, &b| bins[a].total_cmp(&bins[b])).unwrap() as f64;
        // A bin is 1 Hz, and the harmonics are now 164.8 Hz apart.
        assert!((loudest - peak_hz).abs() < 130.0 && (loudest + 2.0) % 164.81 < 4.0, "{loudest}");
    }
}
