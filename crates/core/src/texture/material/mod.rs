//! A stretch of the source, taken apart so that pieces of it can be played.

mod decays;
mod fine_structure;
mod lone;
mod slow;
mod tones;
mod trains;

use std::ops::Range;

pub use lone::Event;
use rayon::prelude::*;
pub use slow::Slow;
pub use tones::{steady as steady_tones, window as tone_window, window_centre};
pub use trains::Trains;

use crate::dsp::steps::pause;
use crate::dsp::{Bands, Frames, Rate, Signal, Stft, TINY_POWER, overlap, widen};
use crate::render::Input;

const WINDOW: usize = 1024;
const QUARTILES: [f32; 2] = [0.25, 0.75];

/// The lengths that follow from the time that divides quick from slow, in samples.
#[derive(Clone, Copy)]
pub struct Scale {
    pub time: i64,
    /// Pieces come from within this distance of the mapped moment.
    pub radius: i64,
}

impl Scale {
    pub fn new(rate: Rate, seconds: f64) -> Self {
        Self { time: rate.samples(1000.0 * seconds), radius: rate.samples(1000.0 * (1.5 * seconds).max(2.0)) }
    }

    /// The source is analysed in tiles of this length.
    pub fn tile(self) -> i64 {
        4 * self.radius
    }

    /// A tile's material takes in this much more on either side.
    pub fn margin(self) -> i64 {
        self.radius + self.time.max(self.radius / 4)
    }
}

/// The transform and the half-octave bands in which levels and colours are described.
pub fn spectral_bands(rate: Rate) -> (Stft, Bands) {
    let stft = Stft::new(rate.scaled(WINDOW), rate.scaled(WINDOW) / 4);
    let bands = Bands::new(stft.bins(), 2, 0.5);
    (stft, bands)
}

pub struct Material {
    pub scale: Scale,
    /// The part that is the source itself, and not its continuation.
    pub real: Range<i64>,
    pub tones: Signal,
    /// The source without its steady tones.
    pub rest: Signal,
    pub trains: Trains,
    /// The step of the tables, in samples.
    pub hop: i64,
    pub slow: Slow,
    /// For each frame, the log of each band's power over its slow level, with all channels together.
    pub relief: Frames,
    /// For each frame, the log of each band's slow level, with all channels together.
    pub colour: Frames,
    pub lone: Vec<Event>,
    /// For each bin, the share that is never taken for the bed.
    pub fine_structure: Vec<f32>,
}

impl Material {
    /// The part of the input that a tile's material is made from, as far as that has come.
    pub fn part_for(rate: Rate, scale: Scale, input: &Input, tile: i64) -> Range<i64> {
        let margin = scale.margin() - tone_window(rate) as i64;
        overlap(&widen(&(tile * scale.tile()..(tile + 1) * scale.tile()), margin), &input.real())
    }

    /// The work of taking `real` of the input apart.
    pub fn of_part(rate: Rate, scale: Scale, input: &Input, real: Range<i64>) -> impl Future<Output = Self> + use<> {
        let seen = widen(&real, tone_window(rate) as i64);
        Self::new(rate, scale, input.signal.slice(seen.start..seen.end.min(input.known_until())).slice(seen), real)
    }

    async fn new(rate: Rate, scale: Scale, sound: Signal, real: Range<i64>) -> Self {
        let scale = Scale { time: scale.time.min((real.end - real.start) / 2), ..scale };
        let tones = tones::steady(rate, scale.time, QUARTILES, &sound, &real).await;
        let mut rest = sound;
        rest.add_scaled(&tones, -1.0);
        let trains = Trains::find(rate, &tones, &rest, &real).await;

        let hop = rate.scaled(WINDOW) as i64 / 2;
        let frames = real.start / hop + 1..real.end / hop;
        let each: Vec<Frames> =
            (0..rest.width()).into_par_iter().map(|channel| band_powers(rate, &rest, channel, hop, &frames)).collect();
        let powers = Frames::beside(&each.iter().collect::<Vec<_>>());
        let bands = each[0].width;
        let together = |row: &[f32], band: usize| row.iter().skip(band).step_by(bands).sum::<f32>();
        let summed = Frames::from_fn(bands, frames.clone(), |frame, out| {
            out.iter_mut().enumerate().for_each(|(band, out)| *out = together(powers.row(frame), band));
        });
        pause().await;
        let lone = lone::find(&summed, &rest, hop, scale);
        pause().await;
        let slow = Slow::new(&powers, &spectral_bands(rate).1.widths().collect::<Vec<_>>(), hop, scale.time, &lone);

        let mut levels = vec![0.0; powers.width];
        let colour = Frames::from_fn(bands, frames.clone(), |frame, out| {
            slow.level((frame * hop) as f64, &mut levels);
            out.iter_mut().enumerate().for_each(|(band, out)| *out = (together(&levels, band) + TINY_POWER).ln());
        });
        let relief = Frames::from_fn(bands, frames, |frame, out| {
            for ((out, power), slow) in out.iter_mut().zip(summed.row(frame)).zip(colour.row(frame)) {
                // A dip is heard less than a peak, and silence must not count as endlessly far.
                *out = ((power + TINY_POWER).ln() - slow).clamp(-2.0, 20.0);
            }
        });
        pause().await;
        let fine_structure = fine_structure::shares(rate, &rest, &real, spectral_bands(rate).0.bins());
        Self { scale, real, tones, rest, trains, hop, slow, relief, colour, lone, fine_structure }
    }
}

/// Does `work` on so many of `indices` at a time, and pauses after each.
async fn in_steps<T>(indices: Range<i64>, count: i64, mut work: impl FnMut(Range<i64>) -> Vec<T>) -> Vec<T> {
    let mut results = Vec::new();
    for first in indices.clone().step_by(count as usize) {
        results.extend(work(first..indices.end.min(first + count)));
        pause().await;
    }
    results
}

fn band_powers(rate: Rate, sound: &Signal, channel: usize, hop: i64, frames: &Range<i64>) -> Frames {
    let (mut stft, bands) = spectral_bands(rate);
    let mut spectrum = stft.spectrum();
    Frames::from_fn(bands.count(), frames.clone(), |frame, row| {
        stft.analyse(sound, channel, frame * hop, &mut spectrum);
        bands.power(&spectrum, row);
    })
}

/// The value that a `share` of `values` lie under. It reorders them.
pub fn quantile(values: &mut [f32], share: f32) -> f32 {
    let index = ((values.len() - 1) as f32 * share).round() as usize;
    *values.select_nth_unstable_by(index, f32::total_cmp).1
}

/// The indices within `reach` of `centre`, moved as far as they must to lie within `0..count`.
fn window_inside(centre: i64, reach: i64, count: usize) -> Range<usize> {
    let start = (centre - reach).min(count as i64 - 2 * reach - 1).max(0) as usize;
    start..count.min(start + 2 * reach as usize + 1)
}
