//! One playing of a scene, and the sounds that scenes are made of.
//!
//! Everything is a function of the input's time, so the same formula at another factor is the true slow sound: pitches
//! stay, envelopes and glides are slowed, and noise is new.

use std::f64::consts::{PI, TAU};
use std::ops::{Add, Mul};

use dilato_core::dsp::{Signal, Stft, random};
use fastrand::Rng;
use rustfft::FftPlanner;
use rustfft::num_complex::{Complex32, Complex64};

pub const RATE: u32 = 44_100;
pub const SECONDS: f64 = 1.4;

#[derive(Clone)]
pub struct Sound(pub Vec<f32>);

impl Sound {
    /// Each sample rings on as these modes, each a frequency, a width and a level. They belong to a throat or a pipe, so
    /// they are not slowed.
    pub fn ringing(&self, modes: &[[f64; 3]]) -> Self {
        let mut sound = vec![0.0; self.0.len()];
        for &[hz, width, level] in modes {
            let pole = Complex64::new(-PI * width, TAU * hz).unscale(RATE.into()).exp();
            let mut state = Complex64::ZERO;
            for (out, &sample) in sound.iter_mut().zip(&self.0) {
                state = state * pole + f64::from(sample);
                // A mode of no frequency is a plain decay.
                *out += (level * if hz == 0.0 { state.re } else { state.im }) as f32;
            }
        }
        Self(sound)
    }
}

impl Add for Sound {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.iter().zip(other.0).map(|(a, b)| a + b).collect())
    }
}

impl Mul for Sound {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self(self.0.iter().zip(other.0).map(|(a, b)| a * b).collect())
    }
}

impl Mul<f32> for Sound {
    type Output = Self;
    fn mul(self, gain: f32) -> Self {
        Self(self.0.iter().map(|sample| sample * gain).collect())
    }
}

pub struct Take {
    factor: f64,
    /// Draws what is the same in every playing of one seed.
    score: Rng,
    /// Draws what differs each time.
    chance: Rng,
}

impl Take {
    pub fn new(factor: f64, seed: u64, playing: u64) -> Self {
        let key = random::derive(seed, 0);
        Self { factor, score: Rng::with_seed(key), chance: Rng::with_seed(random::derive(key, playing)) }
    }

    pub fn pick(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.score.f64()
    }

    pub fn by_chance(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.chance.f64()
    }

    fn frames(&self) -> usize {
        (SECONDS * self.factor * f64::from(RATE)).round() as usize
    }

    /// A value for the input's time, in seconds, at each sample.
    pub fn curve(&self, mut value: impl FnMut(f64) -> f64) -> Sound {
        Sound((0..self.frames()).map(|n| value(n as f64 / f64::from(RATE) / self.factor) as f32).collect())
    }

    /// The harmonics of a pitch under `top_hz`. `level` takes the time, and a harmonic's number and frequency.
    pub fn harmonics(&self, hz: impl Fn(f64) -> f64, top_hz: f64, level: impl Fn(f64, f64, f64) -> f64) -> Sound {
        let mut cycles = 0.0;
        self.curve(|time| {
            let pitch = hz(time);
            cycles = (cycles + pitch / f64::from(RATE)).fract();
            // Each harmonic's sine follows from the two below it.
            let (sine, cosine) = (TAU * cycles).sin_cos();
            let (mut below, mut harmonic, mut sum) = (0.0, sine, 0.0);
            for number in (1..).map(f64::from).take_while(|number| number * pitch < top_hz) {
                sum += harmonic * level(time, number, number * pitch) * ((top_hz - number * pitch) / 300.0).min(1.0);
                (below, harmonic) = (harmonic, 2.0 * cosine * harmonic - below);
            }
            sum
        })
    }

    /// A click for each turn of a pitch, of a level. By chance, each turn's length varies by the share `jitter`, and
    /// each click's level by `shimmer`.
    pub fn clicks(
        &mut self,
        hz: impl Fn(f64) -> f64,
        level: impl Fn(f64) -> f64,
        [jitter, shimmer]: [f64; 2],
    ) -> Sound {
        let (mut clicks, mut place) = (vec![0.0; self.frames()], 0.0);
        while (place as usize) + 1 < clicks.len() {
            let time = place / f64::from(RATE) / self.factor;
            let height = level(time) * (1.0 + self.by_chance(-shimmer, shimmer));
            clicks[place as usize] += (height * (1.0 - place.fract())) as f32;
            clicks[place as usize + 1] += (height * place.fract()) as f32;
            place += f64::from(RATE) / hz(time) * (1.0 + self.by_chance(-jitter, jitter));
        }
        Sound(clicks)
    }

    /// A sine that is struck at `start`, and falls by a factor of e in `decay` seconds.
    pub fn mode(&self, hz: f64, start: f64, decay: f64) -> Sound {
        self.curve(|time| struck(time, start, decay) * (TAU * hz * self.factor * (time - start)).sin())
    }

    pub fn hiss(&mut self) -> Sound {
        Sound(random::gaussian_noise(self.chance.u64(..), 0..self.frames() as i64).channels.remove(0))
    }

    /// Hiss through a filter whose gain is a function of the time and the frequency.
    pub fn noise(&mut self, gain: impl Fn(f64, f64) -> f64) -> Sound {
        let (hiss, mut stft) = (Signal::mono(0, self.hiss().0), Stft::new(1024, 256));
        let (mut output, mut spectrum) = (Signal::zeros(1, hiss.range()), stft.spectrum());
        for centre in stft.frames_touching(&hiss.range()).map(|frame| frame * 256) {
            stft.analyse(&hiss, 0, centre, &mut spectrum);
            let time = centre as f64 / f64::from(RATE) / self.factor;
            spectrum
                .iter_mut()
                .zip(0..)
                .for_each(|(value, bin)| *value *= gain(time, f64::from(bin * RATE) / 1024.0) as f32);
            stft.synthesise(&mut spectrum, &mut output, 0, centre);
        }
        Sound(output.channels.remove(0))
    }

    /// Snaps of half a millisecond at random. They are too quick to be slowed, so they keep their rate in every playing.
    pub fn crackle(&mut self, a_second: f64) -> Sound {
        let (hiss, mut level) = (self.hiss(), 0.0);
        let snap = |sample: f32| {
            level *= 0.955;
            if self.chance.f64() < a_second / f64::from(RATE) {
                level += 0.4 + 0.6 * self.chance.f32();
            }
            sample * level
        };
        Sound(hiss.0.into_iter().map(snap).collect())
    }

    /// The echoes of `dry`, at its own level, in a room where they fall by a factor of e in `decay` seconds.
    pub fn echoes(&mut self, dry: &Sound, decay: f64) -> Sound {
        let response = self.hiss() * self.curve(|time| struck(time, 0.0, decay));
        let size = (2 * self.frames()).next_power_of_two();
        let mut planner = FftPlanner::new();
        let [mut bins, gains] = [dry, &response].map(|sound| {
            let mut bins: Vec<Complex32> = sound.0.iter().map(|&sample| sample.into()).collect();
            bins.resize(size, Complex32::ZERO);
            planner.plan_fft_forward(size).process(&mut bins);
            bins
        });
        let scale = (response.0.iter().map(|x| x * x).sum::<f32>().sqrt() * size as f32).recip();
        bins.iter_mut().zip(gains).for_each(|(bin, gain)| *bin *= gain * scale);
        planner.plan_fft_inverse(size).process(&mut bins);
        Sound(bins[..self.frames()].iter().map(|bin| bin.re).collect())
    }
}

/// Jumps to 1 at `start`, and falls by a factor of e in `decay` seconds.
pub fn struck(time: f64, start: f64, decay: f64) -> f64 {
    let age = (time - start) / decay;
    if (0.0..20.0).contains(&age) { (-age).exp() } else { 0.0 }
}

/// Is 1 from `start` to `end`, but for a smooth fade of `fade` seconds inside each.
pub fn held(time: f64, start: f64, end: f64, fade: f64) -> f64 {
    let share = ((time - start).min(end - time) / fade).clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}

/// The gain of a resonance that is `width` wide at half power.
pub fn peak(hz: f64, centre: f64, width: f64) -> f64 {
    (1.0 + (2.0 * (hz - centre) / width).powi(2)).sqrt().recip()
}
