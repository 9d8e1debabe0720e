//! One spectrum of the sound around a moment, on a time axis that may be bent to undo a glide.

use std::ops::Range;
use std::sync::LazyLock;

use crate::dsp::halfband::double;
use crate::dsp::vector::{mean, vectorised};
use crate::dsp::{Complex, Signal, Stft, TINY_POWER};

/// Resolves the harmonics of a piano's lowest note.
pub const LONGEST: usize = 8192;
/// A view is taken anew when the moment has moved by this part of its window.
pub const STEPS_PER_WINDOW: i64 = 8;
/// A bent axis is read to this part of a sample.
const STEPS: usize = 128;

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
        let spectrum = stft.spectrum();
        let zeros = vec![0.0; stft.bins()];
        let bent = Signal::zeros(1, stft.window_range(0));
        Self { centre: i64::MIN, glide: 0.0, spectrum, power: zeros.clone(), magnitudes: zeros, stft, bent }
    }

    pub fn size(&self) -> usize {
        self.stft.size
    }

    /// Whether this is the view of a moment, and not one from further off that stands in for it.
    pub fn is_near(&self, position: i64) -> bool {
        2 * STEPS_PER_WINDOW * (self.centre - position).abs() <= self.size() as i64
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
        let weights = &*CUBIC;
        vectorised(
            #[inline(always)]
            || {
                // Adding this leaves the nearest whole number in the low bits, and unlike a cast it vectorises.
                const ROUNDER: f32 = 12_582_912.0;
                let Some(last) = samples.len().checked_sub(4) else { return };
                for (index, out) in bent.iter_mut().enumerate() {
                    let even = first + index as i32 as f32;
                    let bend = glide * even;
                    *out = (2 * STEPS) as f32 * even * (1.0 - bend * (0.5 - bend * (1.0 / 3.0))) + ROUNDER;
                }
                for out in bent.iter_mut() {
                    let steps = out.to_bits().wrapping_sub(ROUNDER.to_bits()) as i32;
                    let first = origin.wrapping_add_signed((steps >> STEPS.ilog2()) - 1) as usize;
                    let near = &samples[first.min(last)..][..4];
                    let weights = &weights[steps as usize % STEPS];
                    let terms: [f32; 4] = std::array::from_fn(|k| near[k] * weights[k]);
                    *out = (terms[0] + terms[2]) + (terms[1] + terms[3]);
                }
            },
        );
        self.stft.analyse(&self.bent, 0, 0, &mut self.spectrum);
        self.measure(centre, glide);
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
        let magnitude = self.magnitude(bins.clone());
        let power = mean(&self.power[bins]);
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

/// The weights of four samples in Lagrange's cubic, for each step of the way from the second to the third.
static CUBIC: LazyLock<[[f32; 4]; STEPS]> = LazyLock::new(|| {
    std::array::from_fn(|step| {
        let [a, b, c, d] = [1.0, 0.0, -1.0, -2.0].map(|offset| step as f32 / STEPS as f32 + offset);
        [b * c * d / -6.0, a * c * d / 2.0, a * b * d / -2.0, a * b * c / 6.0]
    })
});
