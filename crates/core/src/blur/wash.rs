//! Noise with the input's mean spectrum around the mapped moment.

use super::frames::{FrameCache, Source};
use super::{SHORTEST_WASH_SECONDS, Settings};
use crate::dsp::random::derive;
use crate::dsp::random_phase::{RandomPhase, Spectra, add_at_random_phase};
use crate::dsp::stft::add_bin_powers;
use crate::dsp::vector::{fast_exp, fast_ln};
use crate::dsp::{Bands, Rate, Signal, TINY_POWER, quarter_sine, rise_db};

/// The longer window gives narrower and calmer bands, but spreads an onset by twice as much. It is used from this blur
/// on.
const WINDOWS: [usize; 2] = [8192, 16_384];
const LONG_WINDOW_SECONDS: f64 = 0.25;
/// For the stems, a tone is what stands this far over the mean decibels of bands of this many bins and octaves.
const TONE_DB: std::ops::Range<f32> = 6.0..12.0;
const FLOOR_BANDS: (usize, f32) = (24, 0.25);

pub struct Wash {
    rate: Rate,
    channels: usize,
    settings: Settings,
    frames: FrameCache,
    synthesis: RandomPhase,
}

impl Wash {
    /// Makes output from position `start` on.
    pub fn new(rate: Rate, channels: usize, seed: u64, settings: Settings, start: i64) -> Self {
        let window = window(rate, settings.seconds);
        let width = channels * if settings.stems { 3 } else { 1 };
        let synthesis = RandomPhase::new(window, width, seed, start);
        Self { rate, channels, settings, frames: FrameCache::new(window), synthesis }
    }

    /// It looks this far from a position of the output.
    pub fn window(&self) -> i64 {
        window(self.rate, self.settings.seconds) as i64
    }

    /// And then this much further in the input.
    pub fn reach(&self) -> i64 {
        Self::reach_of(self.rate, self.settings.seconds)
    }

    pub fn reach_of(rate: Rate, seconds: f64) -> i64 {
        rate.samples(1000.0 * seconds) + 2 * window(rate, seconds) as i64
    }

    /// Takes another blur for the frames to come, unless that needs another window.
    pub fn try_change(&mut self, seconds: f64) -> bool {
        let fits = window(self.rate, seconds) as i64 == self.window();
        self.settings.seconds = if fits { seconds } else { self.settings.seconds };
        fits
    }

    /// How far from the mapped moment a frame may count. Under weights of this half width, a step rises from a tenth to
    /// nine tenths of its power in the blur's time.
    fn half_width(&self) -> f64 {
        let of_window = SHORTEST_WASH_SECONDS * self.window() as f64 / self.rate.scaled(WINDOWS[0]) as f64;
        let seconds = (self.settings.seconds.powi(2) - of_window.powi(2)).max(0.0).sqrt();
        (seconds * self.rate.hz()).max(self.frames.hop() as f64)
    }

    /// The output from where it stopped to `end`. `course` gives the mapped moment for a position of the output.
    pub fn render(&mut self, source: &Source, course: &impl Fn(i64) -> f64, end: i64) -> Signal {
        let half_width = self.half_width();
        let hop = self.frames.hop();
        let Settings { looped, stems, .. } = self.settings;
        let Self { frames, synthesis, channels, .. } = self;
        synthesis.render(end, |centre, key, spectra| {
            if source.real.is_empty() {
                return;
            }
            // When time is compressed, no input may fall between two frames of the output.
            let moment = course(centre).clamp(source.real.start as f64, source.real.end as f64);
            let sides = [course(centre) - course(centre - hop), course(centre + hop) - course(centre)];
            let here = weights(source, hop, moment, sides.map(|side| side.max(half_width)));
            // A loop's end becomes its start over the blur's time.
            let left = (source.real.end as f64 - moment) as f32;
            let own_share = if looped { quarter_sine(left, half_width as f32).powi(2) } else { 1.0 };
            let at_start = if looped { weights(source, hop, 0.0, [half_width; 2]) } else { Vec::new() };
            frames.retain(|number| number >= here[0].0 || at_start.iter().any(|frame| frame.0 == number));

            let mut powers = vec![0.0; if stems { spectra[0].len() } else { 0 }];
            for (side, (weights, share)) in [(here, own_share), (at_start, 1.0 - own_share)].into_iter().enumerate() {
                for (number, weight) in weights {
                    // The start's frames are asked for even with no share, so that they are there when the input is
                    // not.
                    let frame = frames.get(source, number);
                    let weight = weight * share;
                    if weight > 0.0 {
                        add_at_random_phase(
                            spectra,
                            frame,
                            weight.sqrt(),
                            derive(derive(key, side as u64), number as u64),
                        );
                        frame.iter().for_each(|bins| add_bin_powers(bins, weight, &mut powers));
                    }
                }
            }
            if stems {
                split(spectra, *channels, &powers);
            }
        })
    }
}

fn window(rate: Rate, seconds: f64) -> usize {
    rate.scaled(WINDOWS[usize::from(seconds >= LONG_WINDOW_SECONDS)])
}

/// The frames around `moment`, with weights that sum to one, and fall to zero over the half width of each side.
fn weights(source: &Source, hop: i64, moment: f64, half_widths: [f64; 2]) -> Vec<(i64, f32)> {
    let first = (moment - half_widths[0]).max(source.real.start as f64) / hop as f64;
    let last = (moment + half_widths[1]).min(source.real.end as f64) / hop as f64;
    let weight = |number: i64| {
        let distance = (number * hop) as f64 - moment;
        let half_width = half_widths[usize::from(distance > 0.0)];
        (number, quarter_sine((half_width - distance.abs()) as f32, half_width as f32).powi(2))
    };
    let weights: Vec<(i64, f32)> = (first.floor() as i64..=last.ceil() as i64).map(weight).collect();
    let total: f32 = weights.iter().map(|frame| frame.1).sum();
    weights.into_iter().map(|(number, weight)| (number, weight / total)).collect()
}

/// Leaves the tones in the first channels, and moves the rest to those of the noise. A wash has no transients.
fn split(spectra: &mut Spectra, channels: usize, powers: &[f32]) {
    let bands = Bands::new(powers.len(), FLOOR_BANDS.0, FLOOR_BANDS.1);
    let (mut in_bands, mut log_floors) = (vec![0.0; bands.count()], vec![0.0; powers.len()]);
    bands.pool(&Vec::from_iter(powers.iter().map(|power| fast_ln(power + TINY_POWER))), &mut in_bands);
    bands.spread(&in_bands, &mut log_floors);
    let shares =
        Vec::from_iter(powers.iter().zip(log_floors).map(|(&power, log)| rise_db(power, fast_exp(log), TONE_DB)));
    let (tones, noise) = spectra.split_at_mut(2 * channels);
    for (tones, noise) in tones.iter_mut().zip(noise) {
        for ((tone, noise), share) in tones.iter_mut().zip(noise).zip(&shares) {
            (*tone, *noise) = (*tone * share, *tone * (1.0 - share));
        }
    }
}
