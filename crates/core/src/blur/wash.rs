//! Noise with the input's mean spectrum around the mapped moment.

use std::ops::Range;

use super::frames::FrameCache;
use super::{SHORTEST_WASH_SECONDS, Settings};
use crate::dsp::random::derive;
use crate::dsp::random_phase::{RandomPhase, Spectra, add_at_random_phase};
use crate::dsp::stft::add_bin_powers;
use crate::dsp::vector::{fast_exp, fast_ln};
use crate::dsp::{Bands, Rate, Signal, TINY_POWER, quarter_sine, rise_db};
use crate::error::ProcessError;
use crate::render::{Bend, Input, Job, Needs, Render};
use crate::time_map::{OutputTime, Timing};

/// The longer window gives narrower and calmer bands, but spreads an onset by twice as much. It is used from this blur
/// on.
const WINDOWS: [usize; 2] = [8192, 16_384];
const LONG_WINDOW_SECONDS: f64 = 0.25;
/// For the stems, a tone is what stands this far over the mean decibels of bands of this many bins and octaves.
const TONE_DB: Range<f32> = 6.0..12.0;
const FLOOR_BANDS: (usize, f32) = (24, 0.25);

pub struct Wash {
    rate: Rate,
    channels: usize,
    settings: Settings,
    timing: Timing,
    frames: FrameCache,
    synthesis: RandomPhase,
}

impl Wash {
    pub fn new(job: &Job, settings: Settings) -> Self {
        let Job { rate, channels, seed, output_start, .. } = *job;
        let window = Self::window(rate, settings.seconds) as usize;
        let synthesis = RandomPhase::new(window, channels * if settings.stems { 3 } else { 1 }, seed, output_start);
        Self { rate, channels, settings, timing: job.timing.clone(), frames: FrameCache::new(window), synthesis }
    }

    /// It looks this far from a position of the output.
    pub fn window(rate: Rate, seconds: f64) -> i64 {
        rate.scaled(WINDOWS[usize::from(seconds >= LONG_WINDOW_SECONDS)]) as i64
    }

    /// And then this much further in the input.
    pub fn reach(rate: Rate, seconds: f64) -> i64 {
        rate.samples(1000.0 * seconds) + 2 * Self::window(rate, seconds)
    }

    /// How far from the mapped moment a frame may count. Under weights of this half width, a step rises from a tenth to
    /// nine tenths of its power in the blur's time.
    fn half_width(&self) -> f64 {
        let window = Self::window(self.rate, self.settings.seconds);
        let of_window = SHORTEST_WASH_SECONDS * window as f64 / self.rate.scaled(WINDOWS[0]) as f64;
        let seconds = (self.settings.seconds.powi(2) - of_window.powi(2)).max(0.0).sqrt();
        (seconds * self.rate.hz()).max(self.frames.hop() as f64)
    }
}

impl Render for Wash {
    fn needs(&self) -> Needs {
        let (rate, seconds) = (self.rate, self.settings.seconds);
        Needs { output_ahead: Self::window(rate, seconds), input_ahead: Self::reach(rate, seconds), batch: None }
    }

    /// The blur must need the same window. The end of a loop no longer becomes its start, which may be out of reach.
    fn bend(&mut self, bend: &Bend) {
        self.settings = Settings { seconds: bend.blur_seconds, looped: false, ..self.settings };
        self.timing = bend.timing.clone();
    }

    fn render(&mut self, input: &Input, range: Range<i64>) -> Result<(Signal, i64), ProcessError> {
        let Needs { output_ahead, input_ahead, .. } = self.needs();
        let is_past_the_end = input.end.is_some_and(|end| self.timing.is_frozen_after(end));
        let real = if is_past_the_end { 0..0 } else { input.real() };
        let half_width = self.half_width();
        let hop = self.frames.hop();
        let Settings { looped, stems, .. } = self.settings;
        let Self { frames, synthesis, channels, timing, .. } = self;
        let course = |position: i64| timing.input_at(OutputTime::at(position)).0;
        let wash = synthesis.render(range.end, |centre, key, spectra| {
            if real.is_empty() {
                return;
            }
            // When time is compressed, no input may fall between two frames of the output.
            let moment = course(centre).clamp(real.start as f64, real.end as f64);
            let sides = [course(centre) - course(centre - hop), course(centre + hop) - course(centre)];
            let here = weights(&real, hop, moment, sides.map(|side| side.max(half_width)));
            // A loop's end becomes its start over the blur's time.
            let left = (real.end as f64 - moment) as f32;
            let own_share = if looped { quarter_sine(left, half_width as f32).powi(2) } else { 1.0 };
            let at_start = if looped { weights(&real, hop, 0.0, [half_width; 2]) } else { Vec::new() };
            frames.retain(|number| number >= here[0].0 || at_start.iter().any(|frame| frame.0 == number));

            let mut powers = vec![0.0; if stems { spectra[0].len() } else { 0 }];
            for (side, (weights, share)) in [(here, own_share), (at_start, 1.0 - own_share)].into_iter().enumerate() {
                for (number, weight) in weights {
                    // The start's frames are asked for even with no share, so that they are there when the input is
                    // not.
                    let frame = frames.get(input.signal, number);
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
        });
        Ok((wash, course(range.end - output_ahead) as i64 - input_ahead))
    }
}

/// The frames around `moment`, with weights that sum to one, and fall to zero over the half width of each side.
fn weights(real: &Range<i64>, hop: i64, moment: f64, half_widths: [f64; 2]) -> Vec<(i64, f32)> {
    let first = (moment - half_widths[0]).max(real.start as f64) / hop as f64;
    let last = (moment + half_widths[1]).min(real.end as f64) / hop as f64;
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
