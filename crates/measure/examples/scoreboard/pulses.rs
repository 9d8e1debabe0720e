//! Scenes that are trains of uneven pulses. In slow motion the pulses keep their rate.

use crate::take::{Sound, Take, held, peak};

const OPEN_MOUTH: [[f64; 3]; 4] =
    [[700.0, 110.0, 1.0], [1200.0, 120.0, 0.6], [2600.0, 160.0, 0.25], [3500.0, 250.0, 0.1]];

pub fn low_voice(take: &mut Take) -> Sound {
    let pitch = take.pick(70.0, 90.0);
    let hz = |time: f64| pitch * (0.15 * (4.0 * time).sin()).exp2();
    let pulses = take.clicks(hz, |time| 0.2 * held(time, 0.05, 1.35, 0.06), [0.03, 0.1]);
    pulses.ringing(&OPEN_MOUTH) + take.hiss() * 1e-4
}

pub fn creak(take: &mut Take) -> Sound {
    let pitch = take.pick(38.0, 50.0);
    take.clicks(|_| pitch, |time| 0.2 * held(time, 0.05, 1.35, 0.06), [0.1, 0.3]).ringing(&OPEN_MOUTH)
        + take.hiss() * 1e-4
}

/// Three, each with a pitch that leaps up and falls back, and with breath in each pulse.
pub fn bark(take: &mut Take) -> Sound {
    let (pitch, gap) = (take.pick(200.0, 280.0), take.pick(0.4, 0.45));
    let hz = |time: f64| pitch * (1.0 + 0.5 * held(time % gap, 0.05, 0.3, 0.12));
    let pulses =
        take.clicks(hz, |time| 0.2 * held(time % gap, 0.08, 0.3, 0.04) * held(time, 0.0, 3.0 * gap, 0.01), [0.02, 0.2]);
    let breath = pulses.ringing(&[[0.0, 300.0, 0.15]]) * take.hiss();
    pulses.ringing(&[[600.0, 250.0, 1.0], [1500.0, 300.0, 0.5], [2900.0, 400.0, 0.15]]) + breath + take.hiss() * 1e-4
}

/// It revs up. Each firing is a thump and a puff.
pub fn engine(take: &mut Take) -> Sound {
    let pitch = take.pick(27.0, 36.0);
    let firings = take.clicks(|time| pitch * (0.5 * time).exp2(), |_| 0.3, [0.01, 0.15]);
    let puffs = firings.ringing(&[[0.0, 90.0, 0.3]]) * take.noise(|_, hz| peak(hz, 1500.0, 5000.0));
    firings.ringing(&[[100.0, 50.0, 1.0], [330.0, 150.0, 0.5]]) + puffs + take.hiss() * 1e-3
}

pub fn over_noise(take: &mut Take, scene: fn(&mut Take) -> Sound) -> Sound {
    scene(take) + take.noise(|_, hz| 0.025 * peak(hz, 0.0, 3000.0))
}

pub fn in_a_room(take: &mut Take, scene: fn(&mut Take) -> Sound) -> Sound {
    let dry = scene(take);
    take.echoes(&dry, 0.06) * 0.35 + dry
}
