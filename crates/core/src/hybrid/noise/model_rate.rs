//! Carries sound between the file's rate and the network's.
//!
//! The network runs at the file's rate divided by the power of two that brings it nearest to 44.1 kHz.
//! Only its input and its excitation are converted; the colouring is done at the file's own rate.

use std::ops::Range;

use crate::dsp::{Complex, Rate, Signal, Stft};

const WINDOW: usize = 1024;
/// How far past a range a conversion reads, at the network's rate.
pub const REACH: i64 = WINDOW as i64;

#[derive(Clone, Copy)]
pub struct ModelRate {
    /// The window at the file's rate that lasts as long as `WINDOW` does at the network's.
    window: usize,
}

impl ModelRate {
    pub fn new(rate: Rate) -> Self {
        Self { window: rate.scaled(WINDOW) }
    }

    /// Samples of the file in one sample of the network.
    pub fn ratio(self) -> f64 {
        self.window as f64 / WINDOW as f64
    }

    pub fn model_position(self, position: i64) -> i64 {
        (position as f64 / self.ratio()).floor() as i64
    }

    pub fn file_position(self, position: i64) -> i64 {
        (position as f64 * self.ratio()).floor() as i64
    }

    /// `range`, at the network's rate, of one channel at the file's. An `excitation` stays flat, as in `up`.
    pub fn down(self, signal: &Signal, channel: usize, range: Range<i64>, excitation: bool) -> Signal {
        convert(signal, channel, [self.window, WINDOW], range, excitation)
    }

    /// `range`, at the file's rate, of a signal at the network's. An `excitation` stays flat and of unit
    /// variance: its top octave is repeated upwards, so that crackle reaches the top of any file.
    pub fn up(self, signal: &Signal, range: Range<i64>, excitation: bool) -> Signal {
        Signal::beside(
            (0..signal.width()).map(|c| convert(signal, c, [WINDOW, self.window], range.clone(), excitation)),
        )
    }
}

fn convert(signal: &Signal, channel: usize, windows: [usize; 2], range: Range<i64>, excitation: bool) -> Signal {
    if windows[0] == windows[1] {
        return signal.select(channel..channel + 1, range);
    }
    let [mut from, mut to] = windows.map(|window| Stft::new(window, window / 4));
    let ratio = to.size as f32 / from.size as f32;
    let gain = if excitation { ratio.sqrt() } else { ratio };
    let octave = from.size / 4;
    let (mut source, mut target) = (from.spectrum(), to.spectrum());
    let mut output = Signal::zeros(1, range.clone());
    // Copies in step would add up to a train of pulses. Four samples apart, they are unrelated.
    let delay = |bin: usize| (4 * (bin / octave - 1) * (bin % octave) % from.size) as f32 / from.size as f32;
    let turns: Vec<Complex> =
        (2 * octave..to.bins()).map(|bin| Complex::from_polar(gain, -std::f32::consts::TAU * delay(bin))).collect();
    for frame in to.frames_touching(&range) {
        from.analyse(signal, channel, frame * from.hop, &mut source);
        for (bin, out) in target.iter_mut().enumerate() {
            *out = match bin {
                _ if bin < 2 * octave => source[bin] * gain,
                _ if excitation => source[octave + bin % octave] * turns[bin - 2 * octave],
                _ => Complex::ZERO,
            };
        }
        to.synthesise(&mut target, &mut output, 0, frame * to.hop);
    }
    output
}
