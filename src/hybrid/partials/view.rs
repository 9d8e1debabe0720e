//! One spectrum of the sound around a moment, on a time axis that may be bent to undo a glide.

use std::ops::Range;

use crate::dsp::halfband::double;
use crate::dsp::vector::{mean, vectorised};
use crate::dsp::{Complex, Signal, Stft, TINY_POWER};

/// Resolves the harmonics of a piano's lowest note.
pub const LONGEST: usize = 8192;

pub struct View {
    pub centre: i64,
    /// The share by which every frequency was taken to grow in a sample.
    pub glide: f32,
    pub spectrum: Vec<Complex>,
    pub power: Vec<f32>,
    magnitudes: Vec<f32>,
    stft: Stft,
    bent: Signal,
}

impl View {
    pub fn new(size: usize) -> Self {
        let stft = Stft::new(size, size);
        let (spectrum, zeros) = (stft.spectrum(), vec![0.0; stft.bins()]);
        let bent = Signal::zeros(1, stft.window_range(0));
        Self { centre: i64::MIN, glide: 0.0, spectrum, power: zeros.clone(), magnitudes: zeros, stft, bent }
    }

    pub fn size(&self) -> usize {
        self.stft.size
    }

    pub fn look(&mut self, sound: &Signal, centre: i64) {
        self.stft.analyse(sound, 0, centre, &mut self.spectrum);
        self.measure(centre, 0.0);
    }

    /// Reads slower where the pitch is higher, which makes all harmonics of a glide steady at once.
    /// At the centre, the time axis is the sound's own.
    pub fn look_along(&mut self, sound: &Oversampled, centre: i64, glide: f32) {
        let first = self.bent.start as f32;
        let origin = (2 * centre - sound.0.start) as u32;
        let (samples, bent) = (&sound.0.channels[0][..], &mut self.bent.channels[0][..]);
        vectorised(
            #[inline(always)]
            || {
                let Some(last) = samples.len().checked_sub(1) else { return };
                for (index, out) in bent.iter_mut().enumerate() {
                    let even = first + index as i32 as f32;
                    let bend = glide * even;
                    *out = 2.0 * even * (1.0 - bend * (0.5 - bend * (1.0 / 3.0)));
                }
                for out in bent.iter_mut() {
                    // Adding this leaves the nearest whole number in the low bits, and unlike a cast it vectorises.
                    const ROUNDER: f32 = 12_582_912.0;
                    let rounded = *out - 0.5 + ROUNDER;
                    let first = rounded.to_bits().wrapping_sub(ROUNDER.to_bits()).wrapping_add(origin - 1);
                    let near = |step: u32| samples[(first.wrapping_add(step) as usize).min(last)];
                    *out = cubic([near(0), near(1), near(2), near(3)], *out - (rounded - ROUNDER));
                }
            },
        );
        self.stft.analyse(&self.bent, 0, 0, &mut self.spectrum);
        self.measure(centre, glide);
    }

    /// Takes a spectrum that is known already.
    pub fn set(&mut self, spectrum: &[Complex], centre: i64) {
        self.spectrum.copy_from_slice(spectrum);
        self.measure(centre, 0.0);
    }

    fn measure(&mut self, centre: i64, glide: f32) {
        (self.centre, self.glide) = (centre, glide);
        vectorised(
            #[inline(always)]
            || {
                for ((power, magnitude), bin) in self.power.iter_mut().zip(&mut self.magnitudes).zip(&self.spectrum) {
                    *power = bin.norm_sqr();
                    *magnitude = power.sqrt();
                }
            },
        );
    }

    /// The bins from one frequency to another.
    pub fn bins(&self, frequencies: &Range<f32>) -> Range<usize> {
        let bin = |frequency: f32| ((frequency * self.size() as f32).round() as usize).min(self.power.len());
        bin(frequencies.start)..bin(frequencies.end)
    }

    /// The mean magnitude of `bins`.
    pub fn magnitude(&self, bins: Range<usize>) -> f32 {
        mean(&self.magnitudes[bins])
    }

    /// How few of `bins` hold their energy, in nepers. Noise gives about zero at any window length.
    pub fn sharpness(&self, bins: Range<usize>) -> f32 {
        const FLATNESS_OF_NOISE: f32 = std::f32::consts::FRAC_PI_4;
        let (magnitude, power) = (self.magnitude(bins.clone()), mean(&self.power[bins]));
        if power > TINY_POWER { (FLATNESS_OF_NOISE * power / (magnitude * magnitude)).ln() } else { 0.0 }
    }
}

/// A sound at twice its rate, between whose samples a cubic is close enough.
pub struct Oversampled(Signal);

impl Oversampled {
    pub fn new(sound: &Signal) -> Self {
        Self(Signal::mono(2 * sound.start, double(&sound.channels[0])))
    }
}

/// Lagrange's cubic, `share` of the way from `b` to `c`.
#[inline(always)]
fn cubic([a, b, c, d]: [f32; 4], share: f32) -> f32 {
    let second = 0.5 * (a + c) - b;
    let third = (d - a) * (1.0 / 6.0) + 0.5 * (b - c);
    b + share * (c - b - second - third + share * (second + share * third))
}
