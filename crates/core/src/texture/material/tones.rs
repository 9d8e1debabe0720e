//! Finds the steady tones, such as a hum, which would flutter if they were cut into pieces.

use std::ops::Range;

use rayon::prelude::*;

use super::{in_steps, quantile, window_inside};
use crate::dsp::median::column_quantiles;
use crate::dsp::stft::{add_bin_powers, scale_bins};
use crate::dsp::vector::nearby;
use crate::dsp::{Complex, Rate, Signal, Stft, TINY_POWER, power_ratio, rise_db};

const WINDOW: usize = 8192;
/// Tones are looked for once in this many frames.
const STEP: i64 = 4;
/// Over fewer frames on either side, noise would pass for tones by chance.
const MIN_REACH: i64 = 8;
/// A tone stands this far over the median of this many bins on either side. Less makes a resonance of the noise ring,
/// and more lets a faint hum flutter.
const NARROW_DB: Range<f32> = 6.0..10.0;
const NEIGHBOURS: i64 = 15;
/// A tone whose two quantiles in time are further apart than this is pulsing, and belongs to what is quick. Higher
/// values slow a cricket's chirps.
const PULSING_DB: Range<f32> = 4.0..8.0;
const LOBE_BINS: usize = 3;
/// About 3 s.
const FRAMES_A_STEP: i64 = 64;

pub fn window(rate: Rate) -> usize {
    rate.scaled(WINDOW)
}

/// Where a vocoder reads `moment`. Its windows must stay inside the source, or the tones would fade at its ends.
pub fn window_centre(rate: Rate, moment: f64, real: &Range<i64>) -> i64 {
    let window = window(rate) as i64;
    (moment as i64).max(real.start + window * 3 / 4).min(real.end - window / 2)
}

/// The tones of `sound` that last for `time`, judged on its `real` part. A tone must be there in all but the first
/// share of the frames, and hardly be higher in the second.
pub async fn steady(rate: Rate, time: i64, quantiles: [f32; 2], sound: &Signal, real: &Range<i64>) -> Signal {
    let transform = || Stft::new(window(rate), window(rate) / 4);
    let hop = transform().hop;
    let frames = transform().frames_touching(&sound.range());
    let powers_of = |frames: Range<i64>| {
        let scratch = || (transform(), transform().spectrum());
        let power_at = |(stft, spectrum): &mut (Stft, Vec<Complex>), frame: i64| {
            let mut power = vec![0.0; stft.bins()];
            for channel in 0..sound.width() {
                stft.analyse(sound, channel, frame * hop, spectrum);
                add_bin_powers(spectrum, 1.0, &mut power);
            }
            power
        };
        frames.into_par_iter().map_init(scratch, power_at).collect()
    };
    let powers: Vec<Vec<f32>> = in_steps(frames.clone(), FRAMES_A_STEP, powers_of).await;
    let first_real = real.start / hop;
    let judged = &powers[(first_real - frames.start) as usize..=(real.end / hop - frames.start) as usize];

    let reach = (time / 2 / hop).max(MIN_REACH);
    let steps = frames.start.div_euclid(STEP)..frames.end / STEP + 2;
    let near = |step: i64| &judged[window_inside(step * STEP - first_real, reach, judged.len())];
    let find = |steps: Range<i64>| steps.into_par_iter().map(|step| Found::in_frames(near(step), quantiles)).collect();
    let found: Vec<Found> = in_steps(steps.clone(), FRAMES_A_STEP / STEP, find).await;
    let mask_of = |frame: i64| {
        let before = (frame.div_euclid(STEP) - steps.start) as usize;
        let share = frame.rem_euclid(STEP) as f32 / STEP as f32;
        let mask =
            |(bin, &power)| found[before].mask(bin, power) * (1.0 - share) + found[before + 1].mask(bin, power) * share;
        let mask = Vec::from_iter(powers[(frame - frames.start) as usize].iter().enumerate().map(mask));
        mask.iter().any(|&gain| gain > 0.0).then_some((frame, mask))
    };

    let mut tones = vec![Signal::zeros(1, sound.range()); sound.width()];
    let extract = |frames: Range<i64>| {
        let masks = Vec::from_iter(frames.filter_map(mask_of));
        let add = |(channel, tones): (usize, &mut Signal)| {
            let mut stft = transform();
            let mut spectrum = stft.spectrum();
            for (frame, mask) in &masks {
                stft.analyse(sound, channel, frame * hop, &mut spectrum);
                scale_bins(&mut spectrum, mask);
                stft.synthesise(&mut spectrum, tones, 0, frame * hop);
            }
        };
        tones.par_iter_mut().enumerate().map(add).collect()
    };
    in_steps::<()>(frames.clone(), FRAMES_A_STEP, extract).await;
    Signal::beside(tones)
}

struct Found {
    /// How surely each bin belongs to a tone.
    shares: Vec<f32>,
    /// The power that each bin nearly always has.
    floors: Vec<f32>,
}

impl Found {
    fn in_frames(frames: &[Vec<f32>], [low, high]: [f32; 2]) -> Self {
        let bins = frames[0].len();
        let mut values = Vec::new();
        let [floors, highs] = column_quantiles(frames, [low, high]);
        let highest = nearby(&floors, 1, f32::max);
        let least_ratio = power_ratio(NARROW_DB.start);
        let share = |bin: usize| {
            if floors[bin] < highest[bin] {
                return 0.0;
            }
            let near = &floors[window_inside(bin as i64, NEIGHBOURS, bins)];
            // Most peaks are too low for the median to be worth finding.
            let least_lower = floors[bin] / least_ratio;
            if 2 * near.iter().filter(|&&floor| floor < least_lower).count() < near.len() {
                return 0.0;
            }
            values.clear();
            values.extend_from_slice(near);
            let narrow = rise_db(floors[bin], quantile(&mut values, 0.5), NARROW_DB);
            narrow * (1.0 - rise_db(highs[bin], floors[bin], PULSING_DB))
        };
        let peaks: Vec<f32> = (0..bins).map(share).collect();
        Self { shares: nearby(&peaks, LOBE_BINS, f32::max), floors }
    }

    /// An event that passes over a tone's bins is left where it is.
    fn mask(&self, bin: usize, power: f32) -> f32 {
        if self.shares[bin] == 0.0 {
            return 0.0;
        }
        self.shares[bin] * (2.0 * (self.floors[bin] / (power + TINY_POWER)).sqrt()).min(1.0)
    }
}
