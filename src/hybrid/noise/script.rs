//! What the network is asked for at each moment of the input: its features, then the beam search's goal.

use std::ops::Range;

use super::model_rate::{self, ModelRate};
use crate::dsp::random::gaussian_noise;
use crate::dsp::{Frames, Signal, in_chunks, quarter_sine, widen};
use crate::time_map::{InputTime, Onset, TimeMap};
use crate::wavenet::architecture::Architecture;
use crate::wavenet::features::grain::BANDS;
use crate::wavenet::features::{self, CQT_COLUMNS, Conditioning, HOP};
use crate::wavenet::score::{self, GOAL_WIDTH};

const CHUNK_FRAMES: i64 = 192;
/// The network and the colouring both lose some roughness, so more is asked for than was measured.
const EMPHASIS: f32 = 1.22;
/// A single hit measures as the roughest of textures. It is played once, in its hold, and the network must not
/// make more of them around it. These are the calm's start and end, in frames from the hit, and its fade.
const CALM: [f32; 3] = [-24.0, 24.0, 8.0];
/// Crackle goes on, but for the loud start of the hit's tail.
const CALM_AMID_CRACKLE: [f32; 3] = [-3.0, 9.0, 3.0];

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
                self.calm.iter().for_each(|calm| self.adjust_grain(&mut piece, calm, map));
                piece
            });
            pieces.iter().for_each(|piece| self.channels[channel].append(piece));
        }
    }

    /// Scales how far each row's unevenness is from that of steady noise.
    fn adjust_grain(&self, piece: &mut Frames, calm: &[f32], map: &TimeMap) {
        // The spectral shape, which comes first, stays, and so do the goal's levels.
        let features = self.architecture.conditioning.width();
        let columns = (CQT_COLUMNS / 2..features).chain(features + BANDS..piece.width);
        for (frame, row) in piece.range().zip(piece.values.chunks_exact_mut(piece.width)) {
            let calming = |onset: &Onset| {
                let [start, end, fade] = if onset.amid_crackle { CALM_AMID_CRACKLE } else { CALM };
                let since = (frame * HOP - self.rate.model_position(onset.position)) as f32 / HOP as f32;
                quarter_sine((since - start).min(end - since), fade)
            };
            let calmed =
                map.holds().map(|hold| &hold.onset).filter(|onset| onset.rings).map(calming).fold(0.0, f32::max);
            for column in columns.clone() {
                let excess = row[column] - calm[column];
                let emphasis = if column >= CQT_COLUMNS && excess > 0.0 { EMPHASIS } else { 1.0 };
                row[column] = calm[column] + excess * emphasis * (1.0 - calmed);
            }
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
