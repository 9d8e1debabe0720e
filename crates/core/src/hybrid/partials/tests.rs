use std::f64::consts::TAU;

use super::{Finder, Landmarks, Partial, hop};
use crate::dsp::Signal;
use crate::hybrid::period::Periods;
use crate::hybrid::test_sounds::*;
use crate::options::Routing;
use crate::time_map::{TimeMap, Timing};

/// Each judged frame's position and partials.
fn frames(sound: &Signal, routing: Routing) -> Vec<(i64, Vec<Partial>)> {
    let mut finder = Finder::new(RATE, routing, 0);
    let (map, periods) = (&TimeMap::new(Timing::unchanged()), &Periods::find(RATE, sound, sound.range()));
    finder.advance(sound, 0, Landmarks { map, periods }, JUDGED.end);
    let judged = JUDGED.start / hop(RATE)..JUDGED.end / hop(RATE);
    judged.map(|frame| (frame * hop(RATE), finder.partials.frame(frame).to_vec())).collect()
}

/// The amplitude of what was found within `cents` of a frequency.
fn amplitude_near(partials: &[Partial], hz: f64, cents: f64) -> f32 {
    let is_near = |partial: &&Partial| 1200.0 * (f64::from(partial.frequency) * RATE.hz() / hz).log2().abs() < cents;
    partials.iter().filter(is_near).map(|partial| partial.value.norm()).sum()
}

#[test]
fn a_tone_in_noise_has_its_frequency_level_and_phase() {
    let noise = hiss(1);
    for (position, partials) in frames(&sound(|n| 0.2 * sine(1000.0, n) + 0.01 * noise(n)), Routing::Adaptive) {
        assert!((amplitude_near(&partials, 1000.0, 3.0) - 0.2).abs() < 0.01, "{position}");
        let loudest = partials.iter().max_by(|a, b| a.value.norm().total_cmp(&b.value.norm())).unwrap();
        assert!((loudest.value.re - 0.2 * sine(1000.0, position)).abs() < 0.01 && loudest.clarity > 0.9, "{position}");
    }
}

#[test]
fn two_low_notes_a_third_apart_are_told_apart() {
    for (position, partials) in frames(&sound(|n| 0.3 * sine(110.0, n) + 0.2 * sine(138.6, n)), Routing::Adaptive) {
        for (hz, amplitude) in [(110.0, 0.3), (138.6, 0.2)] {
            assert!((amplitude_near(&partials, hz, 10.0) - amplitude).abs() < 0.02, "{hz} Hz at {position}");
        }
    }
}

#[test]
fn hiss_gives_almost_none_of_its_power_to_tones() {
    for seed in 0..3 {
        let found = frames(&sound(hiss(seed)), Routing::Adaptive);
        let power: f32 = found.iter().flat_map(|frame| &frame.1).map(|partial| partial.value.norm_sqr() / 2.0).sum();
        assert!(power / (found.len() as f32) < 0.01, "{seed}: {}", power / found.len() as f32);
    }
}

#[test]
fn a_vibrato_is_followed_although_the_papers_routing_loses_it() {
    let angle = |position: i64| TAU * 6.0 * position as f64 / RATE.hz();
    let hz = |position: i64| 2000.0 + 200.0 * angle(position).cos();
    let phase = |position: i64| (2000.0 * angle(position) + 200.0 * angle(position).sin()) / 6.0;
    let vibrato = sound(|n| 0.3 * phase(n).sin() as f32);
    let levels = |routing| {
        frames(&vibrato, routing).into_iter().map(|(position, partials)| amplitude_near(&partials, hz(position), 15.0))
    };
    assert!(levels(Routing::Adaptive).all(|level| (level - 0.3).abs() < 0.03));
    assert!(levels(Routing::Paper).filter(|&level| level > 0.15).count() < levels(Routing::Paper).count() / 2);
}

#[test]
fn uneven_pulses_have_their_harmonics_as_far_up_as_even_ones() {
    let places = uneven_places(1, 550.0, 0.03);
    let (train, mut found) = (pulses_at(&places), 0);
    let judged = frames(&train, Routing::Adaptive);
    for (position, partials) in &judged {
        // With a jitter of 3 %, the 40th harmonic moves by more than the distance to the next.
        let Some(high) = partials.iter().find(|partial| partial.harmonic == 40) else { continue };
        let next = places.partition_point(|&place| place <= *position as f64);
        found += usize::from((f64::from(high.frequency) * (places[next] - places[next - 1]) / 40.0 - 1.0).abs() < 0.03);
    }
    assert!(found > judged.len() * 9 / 10, "{found} of {}", judged.len());
}
