//! What the network is asked for at each moment of the input: its features, then the beam search's goal.

use std::ops::Range;

use super::model_rate::{self, ModelRate};
use crate::dsp::random::gaussian_noise;
use crate::dsp::{Frames, Signal, in_chunks, quarter_sine, widen};
use crate::time_map::{InputTime, TimeMap};
use crate::wavenet::architecture::Architecture;
use crate::wavenet::features::{self, CQT_COLUMNS, Conditioning, HOP};
use crate::wavenet::score::{self, GOAL_WIDTH};

const CHUNK_FRAMES: i64 = 192;

pub struct Script {
    architecture: Architecture,
    rate: ModelRate,
    channels: Vec<Frames>,
    /// The row of steady noise, where the features allow one.
    calm: Option<Vec<f32>>,
}

impl Script {
    pub fn new(architecture: &Architecture, rate: ModelRate, channels: usize, start: i64) -> Self {
        const CALM_FRAMES: i64 = 48;
        let (first, width) =
            (rate.model_position(start).div_euclid(HOP), architecture.conditioning.width() + GOAL_WIDTH);
        let calm = (architecture.conditioning == Conditioning::Texture).then(|| {
            let noise = gaussian_noise(1, widen(&(0..0), CALM_FRAMES * HOP + features::REACH));
            rows(architecture, &noise, -CALM_FRAMES..CALM_FRAMES + 1).smoothed(0..1, CALM_FRAMES).values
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

    /// How far past a position `advance` reads the noise, and how far before it.
    pub fn reach(&self) -> i64 {
        self.rate.file_position((CHUNK_FRAMES + 3) * HOP + features::REACH + model_rate::REACH)
    }

    pub fn advance(&mut self, noise: &Signal, map: &TimeMap, until: i64) {
        let (done, until) = (self.channels[0].range().end, self.rate.model_position(until).div_euclid(HOP) + 2);
        // Output from before the input's start reads the first row, so there must be one.
        let until = until.max(self.channels[0].first + 1);
        for channel in 0..self.channels.len() {
            let pieces = in_chunks(done, until, CHUNK_FRAMES, |frames| {
                let noise =
                    self.rate.down(noise, channel, widen(&(frames.start * HOP..frames.end * HOP), features::REACH));
                let mut piece = rows(&self.architecture, &noise, frames);
                if let Some(calm) = &self.calm {
                    for row in piece.values.chunks_exact_mut(piece.width) {
                        for k in CQT_COLUMNS..60 {
                            row[k] += tune!("GB", 0.0) * (row[k] - calm[k] - tune!("GT", 0.0)).max(0.0);
                        }
                        for k in 68..84 {
                            row[k] += tune!("GG", 0.0) * (row[k] - calm[k]).max(0.0);
                        }
                    }
                }
                self.calm_near_holds(&mut piece, map);
                piece
            });
            pieces.iter().for_each(|piece| self.channels[channel].append(piece));
        }
    }

    /// A single hit measures as the roughest of textures. It is played once, in its hold, and the
    /// network must not fill its tail with more of them.
    fn calm_near_holds(&self, piece: &mut Frames, map: &TimeMap) {
        let Some(calm) = &self.calm else { return };
        let (outer, slope) = (tune!("CALM", 24.0), tune!("CALMSLOPE", 8.0));
        for (frame, row) in piece.range().zip(piece.values.chunks_exact_mut(piece.width)) {
            let distances = map
                .holds()
                .filter(|h| h.onset.whole)
                .map(|hold| (self.rate.model_position(hold.onset.position) - frame * HOP).abs());
            let share =
                distances.min().map_or(0.0, |distance| quarter_sine(outer - distance as f32 / HOP as f32, slope));
            // The spectral shape, which comes first, stays.
            row.iter_mut().zip(calm).skip(CQT_COLUMNS / 2).for_each(|(value, calm)| *value += share * (calm - *value));
        }
    }

    pub fn read(&self, channel: usize, time: InputTime, row: &mut [f32]) {
        self.channels[channel].interpolate(time.0 / self.rate.ratio() / HOP as f64, row);
    }

    pub fn discard_before(&mut self, position: i64) {
        let frame = self.rate.model_position(position).div_euclid(HOP);
        self.channels.iter_mut().for_each(|frames| frames.discard_before(frame));
    }
}

fn rows(architecture: &Architecture, noise: &Signal, frames: Range<i64>) -> Frames {
    let description = features::describe(architecture.conditioning, noise, 0, frames);
    Frames::beside(&[&description.features, &score::goals(architecture.target, noise, 0, &description.grain)])
}
