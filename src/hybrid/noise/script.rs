//! What the network is asked for at each moment of the input: its features, then the beam search's goal.

use std::ops::Range;

use rayon::prelude::*;

use super::model_rate::{self, ModelRate};
use crate::dsp::random::gaussian_noise;
use crate::dsp::vector::dot;
use crate::dsp::{Frames, Signal, in_chunks, power_ratio, smooth_step, span, widen};
use crate::time_map::{InputTime, TimeMap};
use crate::wavenet::architecture::Architecture;
use crate::wavenet::features::{self, Conditioning, HOP};
use crate::wavenet::score::{self, FIRMNESS, GOAL_WIDTH};

const CHUNK_FRAMES: i64 = 192;
/// The grain is measured from this many frames after a hit, 50 ms.
const TAIL_FRAMES: i64 = 9;
/// A tail that is this much louder than the noise before its hit has buried that noise.
const BURIED_DB: f32 = 6.0;
/// The loud start of a hit's tail is smooth, and gives way to that grain over these frames.
const SMOOTH_FRAMES: Range<f32> = 3.0..7.0;
/// A decay measures as rough too, and insisting on that would make it stutter. It has passed after these frames.
const RINGING_FRAMES: Range<f32> = 15.0..45.0;
/// Less than this between two hits says nothing of its grain.
const MIN_FRAMES: i64 = 6;

#[derive(Clone)]
pub struct Script {
    architecture: Architecture,
    rate: ModelRate,
    channels: Vec<Frames>,
    /// The row of steady noise, where the features allow one.
    calm: Option<Vec<f32>>,
}

impl Script {
    pub fn new(architecture: &Architecture, rate: ModelRate, channels: usize, start: i64) -> Self {
        const MEAN_FRAMES: i64 = 48;
        let (first, width) =
            (rate.model_position(start).div_euclid(HOP), architecture.conditioning.width() + GOAL_WIDTH);
        let calm = (architecture.conditioning == Conditioning::Texture).then(|| {
            let noise = gaussian_noise(1, widen(&(0..0), MEAN_FRAMES * HOP + features::REACH));
            rows(architecture, &noise, -MEAN_FRAMES..MEAN_FRAMES + 1).smoothed(0..1, MEAN_FRAMES).values
        });
        Self {
            architecture: architecture.clone(),
            rate,
            channels: vec![Frames::zeros(width, first..first); channels],
            calm,
        }
    }

    pub fn width(&self) -> usize {
        self.channels[0].width
    }

    /// How far past a position `advance` reads the noise.
    pub fn reach(&self) -> i64 {
        self.rate.file_position((CHUNK_FRAMES + 3) * HOP + features::REACH + model_rate::REACH)
    }

    /// The earliest noise that `advance` will still read.
    pub fn needed_from(&self) -> i64 {
        self.rate
            .file_position((self.channels[0].range().end - TAIL_FRAMES - 1) * HOP - features::REACH - model_rate::REACH)
    }

    pub fn advance(&mut self, noise: &Signal, maps: &[TimeMap], until: i64) {
        let (done, until) = (self.channels[0].range().end, self.rate.model_position(until).div_euclid(HOP) + 2);
        // Output from before the input's start reads the first row, so there must be one.
        let until = until.max(self.channels[0].first + 1);
        let describe = |(channel, map): (usize, &TimeMap)| {
            in_chunks(done, until, CHUNK_FRAMES, |frames| {
                let noise =
                    self.rate.down(noise, channel, widen(&(frames.start * HOP..frames.end * HOP), features::REACH));
                match &self.calm {
                    Some(calm) => self.between_hits(&noise, map, calm, frames),
                    None => rows(&self.architecture, &noise, frames),
                }
            })
        };
        let described: Vec<Vec<Frames>> = maps.par_iter().enumerate().map(describe).collect();
        for (own, pieces) in self.channels.iter_mut().zip(described) {
            pieces.iter().for_each(|piece| own.append(piece));
        }
    }

    /// A single hit measures as the roughest of textures, but it is played once, in its hold. So the sound between
    /// two hits is described by itself, mirrored at both ends.
    fn between_hits(&self, noise: &Signal, map: &TimeMap, calm: &[f32], frames: Range<i64>) -> Frames {
        let frame_of = |position: i64| self.rate.model_position(position).div_euclid(HOP);
        let known = noise.start / HOP..noise.end() / HOP;
        let hits = map.holds().map(|hold| frame_of(hold.onset.position));
        let hits = hits.filter(|&hit| (known.start - TAIL_FRAMES..known.end).contains(&hit));
        let edges: Vec<i64> = [known.start - TAIL_FRAMES].into_iter().chain(hits).chain([known.end]).collect();

        let mut all = Frames::from_fn(calm.len(), frames.clone(), |_, row| row.copy_from_slice(calm));
        let firmness = calm.len() - GOAL_WIDTH + FIRMNESS;
        all.values.chunks_exact_mut(calm.len()).for_each(|row| row[firmness] = 0.0);
        for pair in edges.windows(2) {
            let (tail_end, next_hit) = (pair[0] + TAIL_FRAMES, pair[1]);
            let (bed, own) = (tail_end..next_hit - 1, pair[0].max(frames.start)..next_hit.min(frames.end));
            if own.is_empty() || bed.end - bed.start < MIN_FRAMES {
                continue;
            }
            let has_tail = is_buried(noise, pair[0])
                || map.holds().any(|hold| hold.onset.whole && frame_of(hold.onset.position) == pair[0]);
            let context = widen(&(own.start * HOP..own.end * HOP), features::REACH);
            let described =
                rows(&self.architecture, &noise.mirrored(bed.start * HOP..bed.end * HOP, context), own.clone());
            let rows = all.values[span(&(frames.start..own.start)) * calm.len()..].chunks_exact_mut(calm.len());
            for (frame, row) in own.zip(rows) {
                let since_hit = if has_tail { (frame - pair[0]) as f32 } else { f32::MAX };
                let share = smooth_step(since_hit, SMOOTH_FRAMES);
                row.iter_mut().zip(described.row(frame)).for_each(|(value, found)| *value += (found - *value) * share);
                row[firmness] *= smooth_step(since_hit, RINGING_FRAMES);
            }
        }
        all
    }

    pub fn read(&self, channel: usize, time: InputTime, row: &mut [f32]) {
        self.channels[channel].interpolate(time.0 / self.rate.ratio() / HOP as f64, row);
    }

    pub fn discard_before(&mut self, position: i64) {
        let frame = self.rate.model_position(position).div_euclid(HOP);
        self.channels.iter_mut().for_each(|frames| frames.discard_before(frame));
    }
}

/// Whether the tail of a hit covers the noise that was there. One drop in rain leaves the texture around it as it is.
fn is_buried(noise: &Signal, hit: i64) -> bool {
    let energy = |first: i64| {
        let samples = noise.stored(0, first * HOP..(first + TAIL_FRAMES) * HOP).1;
        dot(samples, samples)
    };
    energy(hit) > power_ratio(BURIED_DB) * energy(hit - 1 - TAIL_FRAMES)
}

fn rows(architecture: &Architecture, noise: &Signal, frames: Range<i64>) -> Frames {
    let description = features::describe(architecture.conditioning, noise, 0, frames);
    Frames::beside(&[&description.features, &score::goals(architecture.target, noise, 0, &description.grain)])
}
