//! What the network is asked for at each moment of the input: its features, then the beam search's goal.

use std::ops::Range;
use std::sync::OnceLock;

use super::excitation::{self, whiten};
use super::model_rate::{self, ModelRate};
use crate::dsp::random::gaussian_noise;
use crate::dsp::{Frames, Rate, Signal, in_chunks, smooth_step, widen};
use crate::hybrid::NoisePart;
use crate::hybrid::reach::InputReach;
use crate::hybrid::schedule::Stride;
use crate::time_map::{InputTime, TimeMap};
use crate::wavenet::architecture::Architecture;
use crate::wavenet::features::{self, Conditioning, HOP, Target, grain, waveform};
use crate::wavenet::score::{self, GOAL_WIDTH};

const CHUNK_FRAMES: i64 = 192;
/// The loud start of a hit's tail covers the grain of the bed, which comes back over these frames, 17 to 40 ms. Sooner
/// puts crackle on the tail, and later leaves a smooth patch in rain.
const TAIL_FRAMES: Range<f32> = 3.0..7.0;
/// Rows are interpolated, so the calm starts this much earlier.
const CALM_BEFORE_FRAMES: i64 = 2;
/// By chance, a band's roughness is up to this many times that of white noise. The limits below are in nepers over that.
const CHANCE_RATIO: f32 = 1.5;
/// 0.15 dB. More would smooth a fine patter, and less runs the network to make plain hiss.
const SMOOTH_EXCESS: f32 = 0.035;
/// 1.7 dB. On real rain and applause a beam scores no better than one stream, but a sizzle needs it.
const FINE_EXCESS: f32 = 0.4;

/// What it takes to make an excitation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Grain {
    /// White noise.
    Smooth,
    /// One stream of the network.
    Fine,
    /// The beam search.
    Rough,
}

pub struct ConditioningTrack {
    architecture: Architecture,
    rate: Rate,
    channels: Vec<Frames>,
    /// The row of steady noise, where the features allow one.
    calm: Option<&'static [f32]>,
}

impl ConditioningTrack {
    pub fn new(architecture: &Architecture, rate: Rate, channels: usize, start: i64) -> Self {
        let first = ModelRate::new(rate).model_position(start).div_euclid(HOP);
        let width = architecture.conditioning.width() + GOAL_WIDTH;
        let calm = (architecture.conditioning == Conditioning::Texture).then(|| calm_row(architecture));
        let channels = vec![Frames::zeros(width, first..first).part_of(first..i64::MAX); channels];
        Self { architecture: architecture.clone(), rate, channels, calm }
    }

    fn model_rate(&self) -> ModelRate {
        ModelRate::new(self.rate)
    }

    pub fn width(&self) -> usize {
        self.channels[0].width
    }

    /// Whether the features or the goal come from the noise itself, which the CQT's lowest bins read far and wide.
    fn reads_raw_noise(&self) -> bool {
        self.architecture.conditioning != Conditioning::Texture
    }

    /// How far past its frames a chunk reads the noise.
    fn context(&self) -> InputReach {
        let features = if self.reads_raw_noise() { features::REACH } else { features::EXCITATION_REACH };
        let whitening = if self.reads_raw_noise() { InputReach(0) } else { excitation::reach(self.rate) };
        InputReach(self.model_rate().file_position(features + model_rate::REACH)) + whitening
    }

    /// For noise that ends at `end`.
    pub fn stride(&self, end: i64) -> Stride {
        let position = |frame: i64| self.model_rate().file_position(frame * HOP);
        Stride {
            // Rows are interpolated, so the last one only ends what is complete.
            done: position(self.channels[0].range().end - 1),
            chunk: position(CHUNK_FRAMES),
            reach: InputReach(position(1)) + self.context(),
            limit: position(self.last_frame(end)),
        }
    }

    /// The edge of the noise itself would be taken for grain, so the rows stop short of it.
    fn last_frame(&self, end: i64) -> i64 {
        (self.model_rate().model_position(end) - model_rate::REACH).div_euclid(HOP)
    }

    /// The chunks that take one channel to `until`.
    pub fn next_chunks(&self, noise: &NoisePart, channel: usize, map: &TimeMap, until: i64, end: i64) -> Vec<Frames> {
        let until = self.model_rate().model_position(until).div_euclid(HOP) + 1;
        in_chunks(self.channels[channel].range().end, until, CHUNK_FRAMES, |frames| {
            self.rows(noise, channel, map, frames.start..frames.end.min(self.last_frame(end) + 1))
        })
    }

    pub fn add(&mut self, chunks: &[Vec<Frames>], end: i64) {
        let last = self.last_frame(end);
        for (table, chunks) in self.channels.iter_mut().zip(chunks) {
            chunks.iter().for_each(|chunk| table.append(chunk));
            if table.range().end > last {
                table.close();
            }
        }
    }

    fn rows(&self, noise: &NoisePart, channel: usize, map: &TimeMap, frames: Range<i64>) -> Frames {
        let rate = self.model_rate();
        let samples = frames.start * HOP..frames.end * HOP;
        let measured = widen(&samples, features::EXCITATION_REACH);
        let whitened = widen(&measured, model_rate::REACH);
        let whitened = rate.file_position(whitened.start)..rate.file_position(whitened.end);
        let excitation = whiten(self.rate, (&noise.signal, channel), &noise.descriptions[channel], map, whitened);
        let excitation = rate.down(&excitation, 0, measured, true);
        let noise = match self.reads_raw_noise() {
            true => waveform::emphasised(
                rate.down(&noise.signal, channel, widen(&samples, features::REACH), false),
                self.architecture.pre_emphasis,
            ),
            false => Signal::empty(1, 0),
        };
        let mut rows = rows(&self.architecture, &noise, &excitation, frames.clone());

        let Some(calm) = self.calm else { return rows };
        for hit in map.holds().filter(|hold| hold.onset.is_hit()) {
            let first = rate.model_position(hit.onset.position).div_euclid(HOP);
            for frame in (first - CALM_BEFORE_FRAMES).max(frames.start)..frames.end.min(first + TAIL_FRAMES.end as i64)
            {
                let row = &mut rows.values[(frame - frames.start) as usize * calm.len()..];
                let share = smooth_step((frame - first) as f32, TAIL_FRAMES);
                row.iter_mut().zip(calm).for_each(|(value, calm)| *value = calm + (*value - calm) * share);
            }
        }
        rows
    }

    pub fn read(&self, channel: usize, time: InputTime, row: &mut [f32]) {
        self.channels[channel].interpolate(time.0 / self.model_rate().ratio() / HOP as f64, row);
    }

    /// The most that some rows ask for. Only a network that makes an excitation from its grain can be told less.
    pub fn grain_of(&self, rows: &Frames) -> Grain {
        let Some(calm) = self.calm.filter(|_| self.architecture.target == Target::Excitation) else {
            return Grain::Rough;
        };
        let excesses = |row: i64| {
            let bands = score::roughness(rows.row(row)).iter().zip(score::roughness(calm));
            bands.map(|(asked, calm)| asked - CHANCE_RATIO * calm)
        };
        match rows.range().flat_map(excesses).fold(0.0, f32::max) {
            ..SMOOTH_EXCESS => Grain::Smooth,
            ..FINE_EXCESS => Grain::Fine,
            _ => Grain::Rough,
        }
    }

    pub fn discard_before(&mut self, position: i64) {
        let frame = self.model_rate().model_position(position).div_euclid(HOP);
        self.channels.iter_mut().for_each(|frames| frames.discard_before(frame));
    }
}

/// The mean row of white noise. Of the architecture it depends only on the target, so it is made once for each.
fn calm_row(architecture: &Architecture) -> &'static [f32] {
    const MEAN_FRAMES: i64 = 48;
    static ROWS: [OnceLock<Vec<f32>>; 2] = [const { OnceLock::new() }; 2];
    ROWS[usize::from(architecture.target == Target::Waveform)].get_or_init(|| {
        let noise = gaussian_noise(1, widen(&(0..0), MEAN_FRAMES * HOP + features::REACH));
        rows(architecture, &noise, &noise, -MEAN_FRAMES..MEAN_FRAMES + 1).smoothed(0..1, MEAN_FRAMES).values
    })
}

fn rows(architecture: &Architecture, noise: &Signal, excitation: &Signal, frames: Range<i64>) -> Frames {
    let grain = grain::measure(excitation, frames);
    let features = features::describe(architecture.conditioning, noise, excitation, &grain);
    Frames::beside(&[&features, &score::goals(architecture.target, noise, &grain)])
}
