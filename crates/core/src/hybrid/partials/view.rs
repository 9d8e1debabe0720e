//! One spectrum of the sound around a moment, on a time axis that may be bent to undo a glide.

use std::ops::Range;
use std::sync::LazyLock;

use pulp::{Arch, Simd, WithSimd};

use super::harmonics::Series;
use crate::dsp::halfband::double;
use crate::dsp::stft::bin_powers;
use crate::dsp::vector::{ROUNDER, fast_ln, vectorised};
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
    /// The samples of the sound that its window spans.
    pub length: f32,
    /// If it follows the sound's period.
    pub series: Option<Series>,
    pub spectrum: Vec<Complex>,
    pub power: Vec<f32>,
    stft: Stft,
    bent: Signal,
    scratch: Scratch,
}

/// For each sample of a bent window.
#[derive(Default)]
struct Scratch {
    /// In steps from the start of the sound.
    places: Vec<u32>,
    terms: Vec<[f32; 4]>,
}

impl View {
    pub fn new(size: usize) -> Self {
        let stft = Stft::new(size, size);
        let spectrum = stft.spectrum();
        let zeros = vec![0.0; stft.bins()];
        let bent = Signal::zeros(1, stft.window_range(0));
        Self {
            centre: i64::MIN,
            glide: 0.0,
            length: size as f32,
            series: None,
            spectrum,
            power: zeros,
            stft,
            bent,
            scratch: Scratch::default(),
        }
    }

    pub fn size(&self) -> usize {
        self.stft.size
    }

    /// Whether this is the view of a moment, and not one from further off that stands in for it.
    pub fn is_near(&self, position: i64) -> bool {
        2 * STEPS_PER_WINDOW * (self.centre - position).abs() <= self.length as i64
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
        let places = &mut self.scratch.places;
        places.resize(self.stft.size, 0);
        vectorised(
            #[inline(always)]
            || {
                for (index, place) in places.iter_mut().enumerate() {
                    let even = first + index as i32 as f32;
                    let bend = glide * even;
                    let rounded = (2 * STEPS) as f32 * even * (1.0 - bend * (0.5 - bend * (1.0 / 3.0))) + ROUNDER;
                    *place =
                        rounded.to_bits().wrapping_sub(ROUNDER.to_bits()).wrapping_add((origin - 1) * STEPS as u32);
                }
            },
        );
        self.look_at_places(sound, centre, glide);
    }

    /// Reads along straight lines through `knots`, which lie evenly over the window. They are in samples from its centre.
    pub fn look_through(&mut self, sound: &Oversampled, centre: i64, knots: &[f32], glide: f32) {
        let (size, origin) = (self.size(), (2 * centre - sound.0.start - 1) * STEPS as i64);
        let places = &mut self.scratch.places;
        places.resize(size, 0);
        let spacing = size as f32 / (knots.len() - 1) as f32;
        let first_after = |knot: usize| ((knot as f32 * spacing).ceil() as usize).min(size);
        for (knot, line) in knots.windows(2).enumerate() {
            let slope = (line[1] - line[0]) / spacing * (2 * STEPS) as f32;
            let start = line[0] * (2 * STEPS) as f32 + (first_after(knot) as f32 - knot as f32 * spacing) * slope;
            let base = ((origin + start.round() as i64) as u32).wrapping_sub(ROUNDER.to_bits());
            let places = &mut places[first_after(knot)..first_after(knot + 1)];
            vectorised(
                #[inline(always)]
                || {
                    for (index, place) in places.iter_mut().enumerate() {
                        *place = (index as i32 as f32 * slope + ROUNDER).to_bits().wrapping_add(base);
                    }
                },
            );
        }
        self.look_at_places(sound, centre, glide);
    }

    fn look_at_places(&mut self, sound: &Oversampled, centre: i64, glide: f32) {
        let (Scratch { places, terms }, bent) = (&mut self.scratch, &mut self.bent.channels[0]);
        terms.resize(places.len(), [0.0; 4]);
        // In loops of their own, all but the lookup itself vectorises.
        look_up(&sound.0.channels[0], &CUBIC, places, terms);
        vectorised(
            #[inline(always)]
            || {
                bent.iter_mut()
                    .zip(&*terms)
                    .for_each(|(out, terms)| *out = (terms[0] + terms[2]) + (terms[1] + terms[3]))
            },
        );
        self.stft.analyse(&self.bent, 0, 0, &mut self.spectrum);
        self.measure(centre, glide);
    }

    fn measure(&mut self, centre: i64, glide: f32) {
        (self.centre, self.glide) = (centre, glide);
        bin_powers(&self.spectrum, 1.0, &mut self.power);
    }

    /// The bins from one frequency to another.
    pub fn bins(&self, frequencies: &Range<f32>) -> Range<usize> {
        let bin = |frequency: f32| ((frequency * self.length + 0.5) as usize).min(self.power.len());
        bin(frequencies.start)..bin(frequencies.end)
    }

    pub fn focus(&self, bins: Range<usize>) -> Focus {
        const FLATNESS_OF_NOISE: f32 = std::f32::consts::FRAC_PI_4;
        let [magnitude, power] = Arch::new().dispatch(Moments(&self.power[bins]));
        let flatness = FLATNESS_OF_NOISE * power / (magnitude * magnitude);
        Focus { magnitude, sharpness: if power > TINY_POWER { fast_ln(flatness) } else { 0.0 } }
    }
}

/// The four samples around each place, times the weights of its fraction.
#[inline(never)]
fn look_up(samples: &[f32], weights: &[[f32; 4]; STEPS], places: &[u32], terms: &mut [[f32; 4]]) {
    for (terms, &place) in terms.iter_mut().zip(places) {
        let (start, weights) = (place as usize / STEPS, &weights[place as usize % STEPS]);
        let near = samples.get(start..start + 4).unwrap_or(&[0.0; 4]);
        *terms = std::array::from_fn(|k| near[k] * weights[k]);
    }
}

/// What a view shows in some bins.
#[derive(Clone, Copy)]
pub struct Focus {
    /// Their mean.
    pub magnitude: f32,
    /// How few of them hold their energy, in nepers. Noise gives about zero at any window length.
    pub sharpness: f32,
}

/// The mean magnitude and the mean of some powers.
struct Moments<'a>(&'a [f32]);

impl WithSimd for Moments<'_> {
    type Output = [f32; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f32; 2] {
        let (vectors, rest) = S::as_simd_f32s(self.0);
        let last = simd.partial_load_f32s(rest);
        let (mut magnitudes, mut powers) = (simd.sqrt_f32s(last), last);
        for &vector in vectors {
            (magnitudes, powers) = (simd.add_f32s(magnitudes, simd.sqrt_f32s(vector)), simd.add_f32s(powers, vector));
        }
        let count = self.0.len() as f32;
        [simd.reduce_sum_f32s(magnitudes) / count, simd.reduce_sum_f32s(powers) / count]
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
