//! How a stretch of a scene is compared with the truth. Every score is an error, so lower is better.

use std::ops::ControlFlow;

use dilato_core::dsp::vector::dot;
use dilato_core::dsp::{Rate, Signal, Stft};
use dilato_core::{Options, Timing, kernel_only, stretch};
use dilato_measure as measure;

use crate::scenes::Scene;
use crate::take::{RATE, Take};

/// Noise differs each time, so its truth is the mean of this many playings.
const PLAYINGS: u64 = 4;
/// A picture is compared down to 45 dB under its highest power.
const FLOOR_SHARE: f32 = 3.2e-5;

#[derive(Clone, Copy)]
pub enum Scoring {
    /// The difference from the true spectrogram, in dB against that.
    Spectrogram,
    /// The RMS dB from the mean true spectrogram, less that of one more true playing.
    MeanSpectrogram,
    /// The same for the level above 2 kHz, over 6 ms of the output.
    MeanLevel,
    /// The same for how much that level swings, at each rate from 4 to 250 a second.
    Flutter,
    /// By how many dB the peak has grown.
    Overshoot,
    /// The most that a steady sound's tones or noise stray from their level, in dB, on a ramp from the factor to 0.7.
    Dip,
    /// The most that the correlation of two channels changes at their own delay, in per cent.
    Likeness,
    /// One of `dilato measure`.
    Measure(&'static str),
    /// The same with `--texture`.
    Texture(&'static str),
}

impl Scoring {
    pub fn unit(self) -> &'static str {
        match self {
            Self::Spectrogram => "spectrogram",
            Self::MeanSpectrogram => "mean spectrogram",
            Self::MeanLevel => "mean level",
            Self::Flutter => "flutter",
            Self::Overshoot => "overshoot",
            Self::Dip => "dip",
            Self::Likeness => "likeness",
            Self::Measure(name) | Self::Texture(name) => name,
        }
    }

    /// A score is clearly worse if it has grown by more than this. Other random numbers move it by less.
    pub fn tolerance(self) -> f64 {
        match self {
            Self::Spectrogram | Self::Flutter | Self::Measure("ringing") => 1.0,
            Self::Overshoot | Self::Texture(_) => 0.6,
            Self::Likeness => 3.0,
            Self::Measure("warble") => 0.1,
            _ => 0.3,
        }
    }
}

pub fn score(scene: &Scene, factor: f64, seed: u64, options: &Options) -> Result<f64, dilato_core::Error> {
    let play = |factor: f64, playing: u64| {
        let channels = (scene.play)(&mut Take::new(factor, seed, playing));
        Signal::new(0, channels.into_iter().map(|sound| sound.0).collect())
    };
    let (input, mut options) = (play(1.0, 0), options.clone());
    options.texture = matches!(scene.scoring, Scoring::Texture(_)).then_some(1.0);
    let timing = match scene.scoring {
        Scoring::Dip => Timing::ramp(&[(0, factor), (input.frames() as u64 / 2, 1.0), (input.frames() as u64, 0.7)])?,
        _ => Timing::factor(factor)?,
    };
    let go_on = |_| ControlFlow::Continue(());
    let output = stretch(&input.interleaved(), RATE, input.width(), &timing, &options, kernel_only, go_on)?;
    let output = Signal::from_interleaved(&output, input.width());

    let from_the_mean = |picture: fn(&Signal) -> Vec<f32>| {
        let mut truth = vec![0.0; picture(&output).len()];
        for playing in 1..=PLAYINGS {
            truth
                .iter_mut()
                .zip(picture(&play(factor, playing)))
                .for_each(|(sum, power)| *sum += power / PLAYINGS as f32);
        }
        distance_db(&picture(&output), &truth) - distance_db(&picture(&play(factor, PLAYINGS + 1)), &truth)
    };
    Ok(match scene.scoring {
        Scoring::Spectrogram => difference_db(&spectrogram(&output), &spectrogram(&play(factor, 1))),
        Scoring::MeanSpectrogram => from_the_mean(spectrogram),
        Scoring::MeanLevel => from_the_mean(upper_level),
        Scoring::Flutter => from_the_mean(flutter),
        Scoring::Overshoot => 20.0 * f64::from(highest(&output.channels[0]) / highest(&input.channels[0])).log10(),
        Scoring::Dip => dip(&input, &output),
        Scoring::Likeness => likeness_error(&input, &output),
        Scoring::Measure(name) | Scoring::Texture(name) => {
            let values = measure::measure((&input, Rate(RATE)), (&output, Rate(RATE)), factor);
            // A measure that no longer applies must fail the comparison.
            measure::NAMES
                .into_iter()
                .zip(values)
                .find(|named| named.0 == name)
                .and_then(|named| named.1)
                .unwrap_or(f64::NAN)
        }
    })
}

/// `bins` of the powers of each frame, summed in groups of `frames`.
fn powers(sound: &Signal, window: usize, bins: std::ops::Range<usize>, frames: i64) -> Vec<Vec<f32>> {
    let mut stft = Stft::new(window, window / 4);
    let (mut spectrum, hop) = (stft.spectrum(), stft.hop);
    let group = |group: i64| {
        let mut sums = vec![0.0; bins.len()];
        for frame in group * frames..(group + 1) * frames {
            stft.analyse(sound, 0, frame * hop, &mut spectrum);
            sums.iter_mut().zip(&spectrum[bins.clone()]).for_each(|(sum, bin)| *sum += bin.norm_sqr());
        }
        sums
    };
    (0..sound.end() / hop / frames).map(group).collect()
}

/// Up to 8 kHz, in cells of 22 Hz by 70 ms. Upper bins count for more than their power, as they do for the ear.
fn spectrogram(sound: &Signal) -> Vec<f32> {
    let tilted = |row: Vec<f32>| row.into_iter().enumerate().map(|(bin, power)| power * (20 + bin) as f32);
    powers(sound, 2048, 2..372, 6).into_iter().flat_map(tilted).collect()
}

fn upper_level(sound: &Signal) -> Vec<f32> {
    powers(sound, 128, 6..48, 8).iter().map(|row| row.iter().sum()).collect()
}

/// In halves of an octave. The level has a value for each 32 samples, so its bins are 1.3 Hz apart.
fn flutter(sound: &Signal) -> Vec<f32> {
    let level =
        Signal::mono(0, powers(sound, 128, 6..48, 1).iter().map(|row| row.iter().sum::<f32>().sqrt()).collect());
    let frames = powers(&level, 1024, 0..200, 1);
    // The first and the last frames hold the sound's start and end.
    let inside = &frames[3..frames.len() - 3];
    let edge = |band: i32| (3.0 * std::f32::consts::SQRT_2.powi(band)) as usize;
    (0..12).map(|band| inside.iter().flat_map(|row| &row[edge(band)..edge(band + 1)]).sum()).collect()
}

/// Under 1 kHz and over 2 kHz, in cells of 93 ms. The first holds the sound's start.
fn dip(input: &Signal, output: &Signal) -> f64 {
    let in_band = |bins: std::ops::Range<usize>| {
        let [was, now] = [input, output].map(|sound| {
            Vec::from_iter(powers(sound, 1024, bins.clone(), 16).iter().skip(1).map(|row| row.iter().sum::<f32>()))
        });
        let level = was.iter().sum::<f32>() / was.len() as f32;
        highest(&Vec::from_iter(now.iter().map(|power| 10.0 * (power / level).log10())))
    };
    in_band(2..24).max(in_band(48..370)).into()
}

fn likeness_error(input: &Signal, output: &Signal) -> f64 {
    const MAX_DELAY: usize = 128;
    let likeness = |sound: &Signal, [early, late]: [usize; 2], delay: usize| {
        let length = sound.frames() - delay;
        let (early, late) = (&sound.channels[early][..length], &sound.channels[late][delay..]);
        dot(early, late) / (dot(early, early) * dot(late, late)).sqrt()
    };
    let error = |pair: [usize; 2]| {
        let all = (0..MAX_DELAY).map(|delay| (delay, likeness(input, pair, delay)));
        let (delay, was) = all.max_by(|a, b| a.1.total_cmp(&b.1)).expect("some delays");
        100.0 * (likeness(output, pair, delay) - was)
    };
    let pairs = (0..input.width()).flat_map(|late| (0..late).map(move |early| [early, late]));
    highest(&Vec::from_iter(pairs.map(error))).into()
}

fn highest(values: &[f32]) -> f32 {
    values.iter().fold(0.0, |most, value| most.max(value.abs()))
}

/// Over the cells in which either picture has sound.
fn distance_db(found: &[f32], truth: &[f32]) -> f64 {
    let floor = highest(truth) * FLOOR_SHARE;
    let heard = found.iter().zip(truth).filter(|(found, truth)| found.max(**truth) > floor);
    let errors: Vec<f64> =
        heard.map(|(found, truth)| 10.0 * f64::from((found + floor) / (truth + floor)).log10()).collect();
    (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt()
}

fn difference_db(found: &[f32], truth: &[f32]) -> f64 {
    let error: f64 = found.iter().zip(truth).map(|(found, truth)| f64::from(found.sqrt() - truth.sqrt()).powi(2)).sum();
    10.0 * (error / truth.iter().copied().map(f64::from).sum::<f64>()).log10()
}
