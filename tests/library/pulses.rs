//! Trains of pulses, which keep their rate in the tones and in the noise alike.

use std::f64::consts::TAU;

use dilato::{Options, Timing};

use crate::signals::*;
use crate::{factor, mono, options};

/// Two seconds of firings that are uneven by a share of `jitter`. Each is a low thump and a puff of noise.
fn engine(hz: f64, jitter: f64, rate: u32) -> Vec<f32> {
    let (mut random, rate) = (fastrand::Rng::with_seed(1), f64::from(rate));
    let (mut last, mut next) = (0.0, 0.0);
    let sample = |(index, noise): (usize, f32)| {
        let time = index as f64 / rate;
        if time >= next {
            (last, next) = (next, next + (1.0 + jitter * (2.0 * random.f64() - 1.0)) / hz);
        }
        let (since, fall) = (time - last, (-6.0 * hz * (time - last)).exp());
        (0.5 * (TAU * 300.0 * since).sin() * fall + f64::from(noise) * fall) as f32
    };
    hiss(2, 2 * rate as usize).into_iter().enumerate().map(sample).collect()
}

/// The power of the thumps and that of the puffs, in each millisecond of the middle half of a sound.
fn powers(sound: &[f32], rate: u32) -> [Vec<f32>; 2] {
    let cells = sound[sound.len() / 4..sound.len() * 3 / 4].chunks_exact(rate as usize / 1000);
    let high = |cell: &[f32]| cell.windows(3).map(|x| (x[0] - 2.0 * x[1] + x[2]).powi(2)).sum::<f32>();
    [cells.clone().map(|cell| cell.iter().sum::<f32>().powi(2)).collect(), cells.map(high).collect()]
}

fn swings(powers: &[f32]) -> Vec<f32> {
    let mean = powers.iter().sum::<f32>() / powers.len() as f32;
    powers.iter().map(|power| power / mean - 1.0).collect()
}

/// How deep the puffs beat at about `hz`, in dB.
fn beating_db(sound: &[f32], rate: u32, hz: f64) -> f64 {
    let bin = hz * f64::from(RATE) / (f64::from(rate) / f64::from(rate / 1000));
    band_db(&swings(&powers(sound, rate)[1]), 0.85 * bin..1.15 * bin)
}

fn in_step(sound: &[f32], rate: u32) -> f64 {
    let over_a_cycle = |powers: &[f32]| Vec::from_iter(powers.windows(3).map(|near| near.iter().sum::<f32>()));
    let [thumps, puffs] = powers(sound, rate).map(|powers| swings(&over_a_cycle(&powers)));
    correlation(&thumps, &puffs)
}

fn assert_is_the_same_engine(input: &[f32], output: &[f32], rate: u32, hz: f64, stretch: f64) {
    let said = format!("{hz} Hz at {stretch}x and {rate} Hz");
    let [was, is, slowed] = [(input, hz), (output, hz), (output, hz / stretch)].map(|(x, hz)| beating_db(x, rate, hz));
    assert!((is - was).abs() < 3.0 && slowed < is - 12.0, "{said}: {was}, {is}, {slowed}");
    assert!(in_step(output, rate) > 0.7 * in_step(input, rate), "{said}: {}", in_step(output, rate));
}

#[test]
fn puffs_keep_their_rate_and_come_with_the_thumps() {
    for (hz, stretch) in [(28.0, 1.25), (28.0, 4.0), (45.0, 1.6), (45.0, 8.0), (80.0, 0.7), (80.0, 4.0)] {
        let input = engine(hz, 0.02, RATE);
        assert_is_the_same_engine(&input, &mono(&input, &factor(stretch), &Options::default()), RATE, hz, stretch);
    }
}

#[test]
fn so_they_do_at_any_rate_and_on_any_number_of_threads() {
    for rate in [16_000, 48_000, 96_000] {
        let input = engine(40.0, 0.02, rate);
        let [one, three] = [1, 3].map(|threads| {
            dilato::stretch(&input, rate, 1, &factor(4.0), &options(|o| o.threads = Some(threads))).unwrap()
        });
        assert!(one == three);
        assert_is_the_same_engine(&input, &one, rate, 40.0, 4.0);
    }
}

#[test]
fn so_they_do_backwards_frozen_and_in_a_texture() {
    let input = engine(40.0, 0.02, RATE);
    let mut backwards = mono(&input, &factor(4.0), &options(|options| options.reversed = true));
    backwards.reverse();
    let frozen = mono(&input, &Timing::freeze(44_100, 200_000).unwrap(), &Options::default());
    let texture = mono(&input, &factor(4.0), &options(|options| options.texture = Some(1.0)));
    for output in [backwards, frozen, texture] {
        assert_is_the_same_engine(&input, &output, RATE, 40.0, 4.0);
    }
}

#[test]
fn the_pulses_of_two_channels_stay_together() {
    let left = engine(40.0, 0.02, RATE);
    let input = interleave(&[left.clone(), sum(&scaled(&left, 0.5), &scaled(&hiss(3, left.len()), 0.05))]);
    let output = dilato::stretch(&input, RATE, 2, &factor(4.0), &Options::default()).unwrap();
    let [left, right] = [0, 1].map(|index| swings(&powers(&channel(&output, index, 2), RATE)[1]));
    assert!(correlation(&left, &right) > 0.85, "{}", correlation(&left, &right));
}

#[test]
fn noise_that_has_no_pulses_gains_none_from_a_voice() {
    let input = sum(&moving(2.0, 1.0, |_| 70.0, |_, hz| if hz < 1500.0 { 0.03 } else { 0.0 }), &hiss(1, 88_200));
    let output = mono(&input, &factor(4.0), &Options::default());
    assert!(beating_db(&output, RATE, 70.0) < beating_db(&input, RATE, 70.0) + 3.0);
}
