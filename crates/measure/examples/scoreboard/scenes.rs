//! The scenes, each with the way that it is scored.

use std::f64::consts::TAU;

use crate::pulses::{bark, creak, engine, in_a_room, low_voice, over_noise};
use crate::scoring::Scoring::{self, *};
use crate::take::{SECONDS, Sound, Take, held, peak, struck};

pub struct Scene {
    pub group: &'static str,
    pub name: &'static str,
    pub scoring: Scoring,
    /// Its channels.
    pub play: fn(&mut Take) -> Vec<Sound>,
}

impl Scene {
    pub fn factors(&self) -> [f64; 2] {
        if matches!(self.scoring, Measure("drift")) { [1.04, 1.25] } else { [4.0, 8.0] }
    }
}

/// A scene is played by the function of its name, or by another `with` one that sets it somewhere.
macro_rules! scenes {
    ($($group:literal $name:ident $(($dry:ident with $setting:ident))? => $scoring:expr,)*) => {
        &[$(Scene {
            group: $group,
            name: stringify!($name),
            scoring: $scoring,
            play: |take| scenes!(@play take $name $($dry $setting)?).into(),
        },)*]
    };
    (@play $take:ident $name:ident) => { $name($take) };
    (@play $take:ident $name:ident $dry:ident $setting:ident) => { $setting($take, $dry) };
}

pub const SCENES: &[Scene] = scenes![
    "tones" singer => Spectrogram,
    "tones" siren => Spectrogram,
    "tones" bird => Spectrogram,
    "tones" chord => Spectrogram,
    "mixes" bell => MeanSpectrogram,
    "mixes" tom => MeanSpectrogram,
    "mixes" pipe => MeanSpectrogram,
    "mixes" singer_in_a_hall => MeanSpectrogram,
    "mixes" bird_in_a_wood => MeanSpectrogram,
    "mixes" choir => MeanSpectrogram,
    "mixes" draught => MeanSpectrogram,
    "mixes" telephone => MeanSpectrogram,
    "mixes" gunshot => Measure("warble"),
    "pulses" low_voice => Flutter,
    "pulses" low_voice_over_noise (low_voice with over_noise) => MeanSpectrogram,
    "pulses" low_voice_in_a_room (low_voice with in_a_room) => Flutter,
    "pulses" creak => Flutter,
    "pulses" creak_over_noise (creak with over_noise) => MeanSpectrogram,
    "pulses" creak_in_a_room (creak with in_a_room) => Flutter,
    "pulses" bark => MeanSpectrogram,
    "pulses" bark_over_noise (bark with over_noise) => MeanSpectrogram,
    "pulses" bark_in_a_room (bark with in_a_room) => MeanSpectrogram,
    "pulses" engine => Flutter,
    "pulses" engine_over_noise (engine with over_noise) => MeanSpectrogram,
    "pulses" engine_in_a_room (engine with in_a_room) => Flutter,
    "hits" roll => MeanLevel,
    "hits" debris => MeanLevel,
    "hits" shaker => MeanLevel,
    "hits" steps_in_rain => MeanLevel,
    "hits" knocks => Measure("attack"),
    "hits" overload => Overshoot,
    "textures" air => Measure("ringing"),
    "textures" frying => Measure("grain"),
    "textures" drizzle => Measure("grain"),
    "textures" embers => Texture("grain"),
    "channels" duet => Measure("stereo"),
    "channels" surround => Likeness,
    "near_1x" song => Measure("drift"),
    "near_1x" organ_on_a_ramp => Dip,
];

impl From<Sound> for Vec<Sound> {
    fn from(mono: Sound) -> Self {
        vec![mono]
    }
}

fn sum(sounds: impl IntoIterator<Item = Sound>) -> Sound {
    sounds.into_iter().reduce(|all, sound| all + sound).expect("some sounds")
}

/// Noise in bursts that start at `starts`, over a faint hiss.
fn bursts(take: &mut Take, starts: &[(f64, f64)], decay: f64) -> Sound {
    let level =
        |time: f64| 0.001 + starts.iter().map(|&(start, level)| level * struck(time, start, decay)).sum::<f64>();
    take.hiss() * take.curve(level)
}

/// Starts from 0.1 s on, with gaps and levels within these limits.
fn series(take: &mut Take, gaps: [f64; 2], levels: [f64; 2]) -> Vec<(f64, f64)> {
    let (mut starts, mut time) = (Vec::new(), 0.1);
    while time < SECONDS - 0.1 {
        starts.push((time, take.pick(levels[0], levels[1])));
        time += take.pick(gaps[0], gaps[1]);
    }
    starts
}

fn singer(take: &mut Take) -> Sound {
    let (pitch, trill) = (take.pick(170.0, 260.0), take.pick(4.5, 6.0));
    let mouth = |time: f64, hz: f64| peak(hz, 650.0, 200.0) + 0.4 * peak(hz, 1100.0 + 900.0 * time, 250.0);
    let hz = |time: f64| pitch * (0.2 * time + 0.04 * (TAU * trill * time).sin()).exp2();
    take.harmonics(hz, 4500.0, |time, _, hz| 0.15 * mouth(time, hz) * held(time, 0.1, 1.2, 0.06))
}

fn siren(take: &mut Take) -> Sound {
    let pitch = take.pick(700.0, 1000.0);
    let hz = |time: f64| pitch * (1.0 + 0.3 * (TAU * 2.0 * time).cos());
    take.harmonics(hz, 6000.0, |time, number, _| 0.3 / number.powi(2) * held(time, 0.05, 1.35, 0.05))
}

fn bird(take: &mut Take) -> Sound {
    let (pitch, period) = (take.pick(4000.0, 5000.0), take.pick(0.2, 0.26));
    let hz = |time: f64| pitch - 12_000.0 * (time % period).min(0.12);
    let call = |time: f64| held(time % period, 0.01, 0.12, 0.025) * held(time, period, 5.0 * period, 0.01);
    take.harmonics(hz, 8000.0, |time, number, _| if number == 1.0 { 0.3 * call(time) } else { 0.0 })
}

fn chord(take: &mut Take) -> Sound {
    let root = take.pick(180.0, 240.0);
    let level = |time, number: f64, _| 0.1 / number.powi(2) * held(time, 0.05, 1.35, 0.05);
    sum([1.0, 1.26, 1.89].map(|ratio| take.harmonics(|_| root * ratio, 3000.0, level)))
}

fn bell(take: &mut Take) -> Sound {
    let (start, lowest) = (take.pick(0.1, 0.2), take.pick(500.0, 800.0));
    let modes = [1.0, 2.32, 4.25, 6.63, 9.38].map(|ratio| take.mode(lowest * ratio, start, 0.5 / ratio) * 0.08);
    sum(modes) + bursts(take, &[(start, 0.15)], 0.08)
}

fn tom(take: &mut Take) -> Sound {
    let (starts, hz) = (series(take, [0.35, 0.5], [0.15, 0.25]), take.pick(120.0, 200.0));
    let skins = starts.iter().flat_map(|&(start, _)| [take.mode(hz, start, 0.1), take.mode(1.59 * hz, start, 0.06)]);
    sum(skins) * 0.2 + bursts(take, &starts, 0.05) * 0.6
}

fn pipe(take: &mut Take) -> Sound {
    let pitch = take.pick(400.0, 600.0);
    let tone = take.harmonics(|time| pitch * (1.0 + 0.008 * (34.0 * time).sin()), 5000.0, |_, n, _| 0.2 / n.powi(2));
    (tone + take.noise(|_, hz| 0.06 * peak(hz, 1200.0, 3000.0))) * take.curve(|time| held(time, 0.1, 1.3, 0.1))
}

fn singer_in_a_hall(take: &mut Take) -> Sound {
    let dry = singer(take);
    take.echoes(&dry, 0.15) * 0.5 + dry
}

fn bird_in_a_wood(take: &mut Take) -> Sound {
    let dry = bird(take);
    take.echoes(&dry, 0.08) * 0.6 + dry + take.noise(|_, hz| 0.01 * peak(hz, 0.0, 1500.0))
}

/// Five voices on one note, so that each harmonic is a narrow band.
fn choir(take: &mut Take) -> Sound {
    let pitch = take.pick(280.0, 360.0);
    sum([(); 5].map(|()| {
        let (player_pitch, speed, phase) =
            (pitch * take.pick(0.992, 1.008), take.pick(25.0, 38.0), take.by_chance(0.0, TAU));
        let hz = |time: f64| player_pitch * (1.0 + 0.006 * (speed * time + phase).sin());
        take.harmonics(hz, 4000.0, |time, number, _| 0.05 / number * held(time, 0.05, 1.35, 0.15))
    }))
}

/// No tones: a whistle that is a thin band of noise.
fn draught(take: &mut Take) -> Sound {
    let centre = take.pick(1200.0, 2000.0);
    take.noise(|time, hz| {
        0.5 * peak(hz, centre * (1.0 + 0.12 * (5.0 * time).sin()), 120.0) + 0.2 * peak(hz, 0.0, 500.0)
    })
}

/// No tones: noise with a steep edge at both ends.
fn telephone(take: &mut Take) -> Sound {
    let top = take.pick(3200.0, 3600.0);
    take.noise(|_, hz| if (300.0..top).contains(&hz) { 0.3 } else { 1e-4 })
}

fn gunshot(take: &mut Take) -> Sound {
    let (start, hz) = (take.pick(0.05, 0.1), take.pick(70.0, 110.0));
    let blast = take.noise(|time, hz| 0.4 * peak(hz, 0.0, 9000.0 * (-2.0 * time).exp()));
    take.mode(hz, start, 0.2) * 0.4 + blast * take.curve(|time| struck(time, start, 0.3))
}

fn roll(take: &mut Take) -> Sound {
    let gap = take.pick(0.025, 0.04);
    let starts = series(take, [gap, gap], [0.2, 0.3]);
    bursts(take, &starts, 0.004)
}

fn debris(take: &mut Take) -> Sound {
    let starts = series(take, [0.014, 0.09], [0.04, 0.3]);
    bursts(take, &starts, 0.003)
}

/// Strokes that rise by 12 dB, under a louder chord.
fn shaker(take: &mut Take) -> Sound {
    let starts = series(take, [0.12, 0.14], [0.03, 0.03]);
    chord(take) + take.hiss() * 0.008 + bursts(take, &starts, 0.015)
}

fn steps_in_rain(take: &mut Take) -> Sound {
    let starts = series(take, [0.2, 0.3], [0.08, 0.12]);
    drizzle(take) + bursts(take, &starts, 0.02)
}

fn knocks(take: &mut Take) -> Sound {
    let starts = series(take, [0.2, 0.3], [0.1, 0.3]);
    sum(starts.iter().map(|&(start, _)| take.mode(900.0, start, 0.015) * 0.3)) + bursts(take, &starts, 0.006)
}

fn overload(take: &mut Take) -> Sound {
    let rumble = take.noise(|time, hz| 12.0 * peak(hz, 0.0, 700.0) * held(time, 0.1, 1.3, 0.1));
    Sound(rumble.0.iter().map(|sample| sample.clamp(-0.8, 0.8)).collect())
}

fn air(take: &mut Take) -> Sound {
    take.noise(|_, hz| 0.2 * peak(hz, 0.0, 3000.0))
}

fn frying(take: &mut Take) -> Sound {
    take.crackle(700.0) * 0.2 + take.hiss() * 0.002
}

fn drizzle(take: &mut Take) -> Sound {
    take.crackle(400.0) * 0.03 + take.hiss() * 0.012
}

fn embers(take: &mut Take) -> Sound {
    take.crackle(40.0) * 0.2 + take.hiss() * 0.002
}

/// A singer on the left and a pipe on the right, in one room.
fn duet(take: &mut Take) -> Vec<Sound> {
    let (singer, pipe) = (singer(take), pipe(take));
    let both = singer.clone() + pipe.clone();
    let microphone =
        |[left, right]: [f32; 2]| singer.clone() * left + pipe.clone() * right + take.echoes(&both, 0.1) * 0.4;
    [[1.0, 0.3], [0.3, 1.0]].map(microphone).into()
}

/// Six microphones hear one rush of air, each 0.5 ms after the last, and a room.
fn surround(take: &mut Take) -> Vec<Sound> {
    let rush = air(take);
    let microphone = |number: usize| {
        let mut heard = rush.clone();
        heard.0.rotate_right(22 * number);
        heard + air(take) * 0.4
    };
    (0..6).map(microphone).collect()
}

/// A singer in a hall, over a bass note, a drum and a shaker.
fn song(take: &mut Take) -> Sound {
    let pitch = take.pick(50.0, 75.0);
    let bass = take.harmonics(|_| pitch, 600.0, |_, number, _| 0.15 / number.powi(2));
    singer_in_a_hall(take) + bass + tom(take) + shaker(take) * 0.5
}

/// Two steady pipes and their wind.
fn organ_on_a_ramp(take: &mut Take) -> Sound {
    let root = take.pick(180.0, 240.0);
    sum([1.0, 2.52].map(|ratio| take.harmonics(|_| root * ratio, 1000.0, |_, number, _| 0.1 / number)))
        + take.hiss() * 0.02
}
