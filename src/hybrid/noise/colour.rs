//! Gives flat excitations the spectral envelope and the stereo image of the noise, along the time map.

use std::ops::Range;

use rustfft::num_complex::Complex64;

use crate::dsp::stft::LEAST_OVERLAP;
use crate::dsp::{Bands, Complex, Rate, Signal, Stft, quarter_sine, widen};
use crate::hybrid::covariance;
use crate::hybrid::track::{Resolution, Track};
use crate::time_map::TimeMap;

const WINDOW: usize = 1024;
const LOW_HOP: usize = 1280;
/// The long window gives way to the short one over the octave above this.
const CROSSOVER_HZ: f32 = 200.0;
/// Bands are this many bins and octaves apart, whichever is more.
const BAND_STEPS: (usize, f32) = (2, 1.0 / 7.0);
/// Over fewer frames, unrelated channels would seem related by chance, and share their grain.
const IMAGE_SMOOTHING_FRAMES: i64 = 4;

fn short(rate: Rate) -> Resolution {
    Resolution { window: rate.scaled(WINDOW), hop: rate.scaled(WINDOW) / 4, smoothing: 1 }
}

/// One range of frequencies, coloured with one window.
pub struct Layer {
    resolution: Resolution,
    bands: Bands,
    /// This layer's share of each bin's amplitude, times the scale for unit-variance excitation.
    shares: Vec<f32>,
    /// Whether levels are interpolated in decibels.
    logarithmic: bool,
}

impl Layer {
    /// The default. Smoothing over frequency is what keeps noise from ringing: without it, one random
    /// spectrum would be held for long enough to be heard as pitch. Rumble gets a longer window, or it would
    /// spread upwards.
    pub fn smooth(rate: Rate) -> Vec<Self> {
        let upper = |hz: f32| quarter_sine(hz - CROSSOVER_HZ, CROSSOVER_HZ).powi(2);
        let low = Resolution { window: LEAST_OVERLAP * rate.scaled(LOW_HOP), hop: rate.scaled(LOW_HOP), smoothing: 0 };
        vec![Self::new(rate, short(rate), BAND_STEPS, upper), Self::new(rate, low, BAND_STEPS, |hz| 1.0 - upper(hz))]
    }

    /// Noise morphing (Moliner et al. 2024): every bin of the log spectrum, interpolated in time.
    pub fn morphing(rate: Rate) -> Vec<Self> {
        let resolution = Resolution { window: rate.scaled(2048), hop: rate.scaled(1024), smoothing: 0 };
        vec![Self { logarithmic: true, ..Self::new(rate, resolution, (1, 0.0), |_| 1.0) }]
    }

    /// Only what lies above `lowest_hz`.
    pub fn above(rate: Rate, lowest_hz: f32) -> Vec<Self> {
        vec![Self::new(rate, short(rate), BAND_STEPS, |hz| f32::from(u8::from(hz >= lowest_hz)))]
    }

    fn new(rate: Rate, resolution: Resolution, (min_step, octaves): (usize, f32), share: impl Fn(f32) -> f32) -> Self {
        let stft = Stft::new(resolution.window, resolution.hop);
        let hz_per_bin = rate.hz() as f32 / stft.size as f32;
        let mut shares: Vec<f32> =
            (0..stft.bins()).map(|bin| share(bin as f32 * hz_per_bin) / stft.white_power().sqrt()).collect();
        shares.truncate(shares.iter().rposition(|&share| share > 0.0).map_or(0, |last| last + 1).max(2));
        Self { resolution, bands: Bands::new(shares.len(), min_step, octaves), shares, logarithmic: false }
    }

    /// How far past a range `add` reads, in the excitation and in the noise.
    pub fn reach(&self) -> i64 {
        self.image_resolution().reach().max(self.resolution.window as i64)
    }

    /// Each span between a channel's hits is coloured by itself, so that no window carries a hit's level back before it.
    pub fn add(&self, excitation: &Signal, noise: &Signal, maps: &[TimeMap], output: &mut Signal) {
        let mut stft = Stft::new(self.resolution.window, self.hop());
        let (channels, count, bins) = (output.width(), self.bands.count(), self.shares.len());
        let centres = widen(&output.range(), self.resolution.window as i64 / 2);
        let mut pieces: Vec<Piece> = Vec::new();
        for (channel, map) in maps.iter().enumerate() {
            for span in map.spans(output.range()) {
                let own = output.start.max(span.output.start)..output.end().min(span.output.end);
                let (source, centres) = ((noise, channel..channel + 1), widen(&own, self.resolution.window as i64 / 2));
                let measure = |spectra: &[Vec<Complex>], row: &mut [f32]| self.bands.power(&spectra[0], row);
                let levels = Track::new(source, map, vec![span], centres.clone(), self.resolution, count, measure);
                pieces.push(Piece { channel, centres, levels, sound: Signal::zeros(1, own) });
            }
        }
        // The channels' holds differ, so their relations are read along the timing itself.
        let (plain, width) = (TimeMap::new(maps[0].timing().clone()), covariance::width(channels, count));
        let image = (channels > 1).then(|| {
            let measure = |spectra: &[Vec<Complex>], row: &mut [f32]| covariance::measure(&self.bands, spectra, row);
            let spans = plain.spans(centres.clone());
            Track::new((noise, 0..channels), &plain, spans, centres.clone(), self.image_resolution(), width, measure)
        });

        let (mut spectra, mut coloured) = (stft.spectra(channels), stft.spectrum());
        let (mut covariance, mut root) = (vec![0.0; width], vec![Complex64::ZERO; channels * channels]);
        let (mut levels, mut power) = (vec![0.0; count], vec![0.0; bins]);
        for frame in stft.frames_touching(&output.range()) {
            let centre = frame * stft.hop;
            stft.analyse_all(excitation, centre, &mut spectra);
            if let Some(image) = &image {
                image.read(centre, &mut covariance);
                for (band, own) in self.bands.nearest_bins().enumerate() {
                    covariance::mixing(&covariance, channels, band, &mut root);
                    mix(&root, &mut spectra, own);
                }
            }
            for piece in pieces.iter_mut().filter(|piece| piece.centres.contains(&centre)) {
                self.read_levels(&piece.levels, centre, &mut levels);
                if levels.iter().all(|&power| power == 0.0) {
                    continue;
                }
                self.bands.spread(&levels, &mut power);
                let gains = power.iter().zip(&self.shares).map(|(power, share)| power.sqrt() * share);
                for ((out, bin), gain) in coloured.iter_mut().zip(&spectra[piece.channel]).zip(gains) {
                    *out = bin * gain;
                }
                coloured[bins..].fill(Complex::ZERO);
                stft.synthesise(&mut coloured, &mut piece.sound, 0, centre);
            }
        }
        for Piece { channel, sound, .. } in pieces {
            let samples = output.stored_mut(channel, sound.range()).1;
            samples.iter_mut().zip(&sound.channels[0]).for_each(|(out, sample)| *out += sample);
        }
    }

    /// Levels may be measured further apart than synthesis allows.
    fn hop(&self) -> usize {
        let Resolution { window, hop, .. } = self.resolution;
        if window >= LEAST_OVERLAP * hop { hop } else { window / 4 }
    }

    fn image_resolution(&self) -> Resolution {
        Resolution { smoothing: IMAGE_SMOOTHING_FRAMES, ..self.resolution }
    }

    fn read_levels(&self, track: &Track, centre: i64, levels: &mut [f32]) {
        if !self.logarithmic {
            return track.read(centre, levels);
        }
        let (frames, position) = track.locate(centre);
        let (first, share) = (position.floor() as i64, (position - position.floor()) as f32);
        let pairs = frames.row(first).iter().zip(frames.row(first + 1));
        levels.iter_mut().zip(pairs).for_each(|(out, (a, b))| *out = a.powf(1.0 - share) * b.powf(share));
    }
}

/// One channel between two of its hits.
struct Piece<'a> {
    channel: usize,
    /// The centres of the frames that reach it.
    centres: Range<i64>,
    levels: Track<'a>,
    sound: Signal,
}

/// Applies a lower-triangular matrix to some bins, in place: the last row first, as it needs all the others.
fn mix(root: &[Complex64], spectra: &mut [Vec<Complex>], bins: Range<usize>) {
    let channels = spectra.len();
    for row in (1..channels).rev() {
        let (earlier, rest) = spectra.split_at_mut(row);
        let (own, weights) = (&mut rest[0][bins.clone()], &root[row * channels..]);
        own.iter_mut().for_each(|bin| *bin *= weights[row].re as f32);
        for (other, weight) in earlier.iter().zip(weights) {
            let weight = Complex::new(weight.re as f32, weight.im as f32);
            own.iter_mut().zip(&other[bins.clone()]).for_each(|(bin, other)| *bin += other * weight);
        }
    }
}
