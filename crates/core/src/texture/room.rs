//! Room tone: the source's hum, and steady noise with the spectrum and the image that it has where nothing happens.

use std::ops::Range;

use super::course::Course;
use super::material::{quantile, steady_tones, tone_window, window_centre};
use crate::dsp::random::derive;
use crate::dsp::random_phase::{RandomPhase, Spectra, add_at_random_phase};
use crate::dsp::steps::at_once;
use crate::dsp::stft::{add_bin_powers, scale_bins};
use crate::dsp::vocoder::Vocoder;
use crate::dsp::{Bands, Rate, Signal, Stft, TINY_POWER, power_ratio, widen};
use crate::error::ProcessError;
use crate::render::{Input, Job, Needs, Render};

/// A longer window would find no quiet between the ticks of a clock.
const WINDOW: usize = 4096;
/// Quiet is told from events in bands of this many bins and octaves.
const BANDS: (usize, f32) = (8, 0.7);
/// These shares of a band's frames are taken to be quieter than any event. How far apart their levels are tells how
/// much the room itself strays, and it may stray this many times as far upwards, within these decibels. Wider limits
/// let rustles in, and narrower ones make the room too quiet.
const QUIET_SHARES: [f32; 2] = [0.1, 0.35];
const STRAY_RATIO: f32 = 3.2;
const STRAY_DB: Range<f32> = 1.5..9.0;
/// Fewer frames do not tell how much the room strays.
const MIN_QUIET_FRAMES: usize = 12;
/// A tone belongs to the room if it lasts this long, and is steady between these quantiles of its level. Higher ones
/// would take the notes of a voice for a hum.
const HUM_MS: f64 = 4000.0;
const HUM_QUANTILES: [f32; 2] = [0.05, 0.2];
/// The quiet frames are mixed down to this many, which is enough to keep the image.
const KEPT_FRAMES: usize = 32;

/// Its input is whole before it starts.
pub struct RoomTone {
    job: Job,
    stems: bool,
    course: Course,
    vocoder: Vocoder,
    synthesis: RandomPhase,
    room: Option<Room>,
}

struct Room {
    hum: Signal,
    frames: Vec<Spectra>,
}

impl RoomTone {
    pub fn new(job: &Job, stems: bool) -> Self {
        let Job { rate, channels, seed, output_start, .. } = *job;
        Self {
            job: job.clone(),
            stems,
            course: Course::wandering(seed),
            vocoder: Vocoder::new(tone_window(rate), channels, true, output_start),
            synthesis: RandomPhase::new(rate.scaled(WINDOW), channels, seed, output_start),
            room: None,
        }
    }
}

impl Render for RoomTone {
    fn needs(&self) -> Needs {
        Needs::default()
    }

    fn render(&mut self, input: &Input, range: Range<i64>) -> Result<(Signal, i64), ProcessError> {
        let rate = self.job.rate;
        let real = 0..input.end.unwrap_or(0);
        super::check_length(rate, real.end)?;
        let Room { hum, frames } = self.room.get_or_insert_with(|| Room::new(rate, input.signal, &real));
        let source = |centre: i64| window_centre(rate, self.course.at(centre, real.end), &real);
        let mut hum = self.vocoder.render(hum, range.end, source, None);
        let noise = self.synthesis.render(range.end, |_, key, spectra| {
            frames
                .iter()
                .zip(0..)
                .for_each(|(frame, number)| add_at_random_phase(spectra, frame, 1.0, derive(key, number)));
        });
        if self.stems {
            return Ok((Signal::beside([hum, Signal::zeros(noise.width(), range), noise]), real.end));
        }
        hum.add_scaled(&noise, 1.0);
        Ok((hum, real.end))
    }
}

impl Room {
    fn new(rate: Rate, sound: &Signal, real: &Range<i64>) -> Self {
        let mut rest = sound.slice(widen(real, tone_window(rate) as i64));
        let hum = at_once(steady_tones(rate, rate.samples(HUM_MS).min(real.end), HUM_QUANTILES, &rest, real));
        rest.add_scaled(&hum, -1.0);
        let half = rate.scaled(WINDOW) as i64 / 2;
        // Digital silence, as around an edit, is no room.
        let centres =
            (half..=real.end - half).step_by(half as usize).filter(|at| !sound.is_silent(at - half / 2..at + half / 2));
        Self { frames: quiet_frames(rate, &rest, &centres.collect::<Vec<_>>()), hum }
    }
}

/// Frames whose powers sum, in each bin, to the mean of `sound` at those `centres` where that band is quiet.
fn quiet_frames(rate: Rate, sound: &Signal, centres: &[i64]) -> Vec<Spectra> {
    let mut stft = Stft::new(rate.scaled(WINDOW), rate.scaled(WINDOW));
    let bands = Bands::new(stft.bins(), BANDS.0, BANDS.1);
    let mut spectra = stft.spectra(sound.width());
    let mut band_powers = |&centre: &i64| {
        let mut powers = vec![TINY_POWER; bands.count()];
        stft.analyse_all(sound, centre, &mut spectra);
        bands.add_power(&spectra, &mut powers);
        powers
    };
    let powers: Vec<Vec<f32>> = centres.iter().map(&mut band_powers).collect();
    let limit = |band: usize| quiet_limit(powers.iter().map(|row| row[band]).collect());
    let limits: Vec<f32> = (0..bands.count()).filter(|_| !powers.is_empty()).map(limit).collect();

    let mut frames = vec![stft.spectra(sound.width()); KEPT_FRAMES.min(centres.len())];
    let (mut gains, mut counts) = (vec![0.0; stft.bins()], vec![0.0; stft.bins()]);
    let mut sums = vec![vec![0.0; stft.bins()]; sound.width()];
    for (index, (&centre, powers)) in centres.iter().zip(&powers).enumerate() {
        // A bin counts only if both of the bands that it lies between are quiet.
        let is_quiet = Vec::from_iter(powers.iter().zip(&limits).map(|(power, limit)| f32::from(power <= limit)));
        bands.spread(&is_quiet, &mut gains);
        gains.iter_mut().for_each(|gain| *gain = f32::from(*gain > 0.999));
        counts.iter_mut().zip(&gains).for_each(|(count, gain)| *count += gain);
        stft.analyse_all(sound, centre, &mut spectra);
        for (spectrum, sums) in spectra.iter_mut().zip(&mut sums) {
            scale_bins(spectrum, &gains);
            add_bin_powers(spectrum, 1.0, sums);
        }
        add_at_random_phase(&mut frames[index % KEPT_FRAMES], &spectra, 1.0, index as u64);
    }
    for (channel, sums) in sums.iter().enumerate() {
        for (bin, gain) in gains.iter_mut().enumerate() {
            let mixed: f32 = frames.iter().map(|frame| frame[channel][bin].norm_sqr()).sum();
            *gain = (sums[bin] / counts[bin].max(1.0) / (mixed + TINY_POWER)).sqrt();
        }
        frames.iter_mut().for_each(|frame| scale_bins(&mut frame[channel], &gains));
    }
    frames
}

/// The highest power of a band that is still the room's own. In a dialogue the first guess takes in some speech, so
/// it is made again from the frames that are left, until none is over it.
fn quiet_limit(mut powers: Vec<f32>) -> f32 {
    let [least, most] = [STRAY_DB.start, STRAY_DB.end].map(power_ratio);
    loop {
        let [low, high] = QUIET_SHARES.map(|share| quantile(&mut powers, share));
        let limit = high.min(low * most) * (high / low).powf(STRAY_RATIO).clamp(least, most);
        let count = powers.len();
        powers.retain(|&power| power <= limit);
        if powers.len() == count || powers.len() < MIN_QUIET_FRAMES {
            return limit;
        }
    }
}
