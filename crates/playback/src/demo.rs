//! A sound to try dilato on, made from formulas.

use std::f32::consts::TAU;

pub const RATE: u32 = 44_100;

/// Two seconds in mono: a bell, a drum roll and a whistle, over rain.
pub fn bell_and_roll() -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(1);
    let (mut drop, mut bed, mut phase) = (0.0, 0.0, 0.0);
    let sample = |n: u32| {
        let noise = random.f32() - 0.5;
        drop = 0.97 * drop + if random.f32() < 500.0 / RATE as f32 { 0.06 * random.f32() } else { 0.0 };
        bed = 0.9 * bed + 0.006 * (random.f32() - 0.5);
        let knock = |&(start, hz): &(f32, f32)| {
            let time = n as f32 / RATE as f32 - start;
            let partial = |ratio: f32| (TAU * hz * ratio * time).sin() * (-7.0 * ratio * time).exp() / ratio;
            if time < 0.0 {
                0.0
            } else {
                0.25 * [1.0, 2.76, 5.4].map(partial).iter().sum::<f32>() + noise * (-200.0 * time).exp()
            }
        };
        // The roll has 30 strokes a second, and swells.
        let time = n as f32 / RATE as f32;
        let roll = if (1.0..1.7).contains(&time) { (time - 0.7) * (-250.0 * (time % (1.0 / 30.0))).exp() } else { 0.0 };
        // The whistle rises by an octave, with a trill.
        let share = ((time - 0.5) / 1.4).clamp(0.0, 1.0);
        phase = (phase + 1300.0 * (share + 0.06 * (TAU * 9.0 * share).sin()).exp2() / RATE as f32).fract();
        let whistle = 0.08 * (TAU * share / 2.0).sin() * (TAU * phase).sin();
        whistle + bed + (drop + roll) * noise + [(0.2, 392.0), (0.6, 523.3)].iter().map(knock).sum::<f32>()
    };
    (0..2 * RATE).map(sample).collect()
}
