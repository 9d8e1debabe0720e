//! How far a generated stream strays from what its conditioning asks for.

use super::engine::BLOCK;
use super::features::grain::{BANDS, BandValues, CELL, EDGES_HZ, LOCAL_FRAMES, Meter};
use super::features::waveform::Levels;
use super::features::{HOP, Target};
use crate::dsp::vector::{fast_exp, fast_ln, vectorised};
use crate::dsp::{Frames, Rate, Signal, span, widen};

/// A goal holds each band's power, and its excitation's roughness and crest.
pub const GOAL_WIDTH: usize = 3 * BANDS;

const WINDOW_BLOCKS: usize = 2 * LOCAL_FRAMES as usize;

/// The share of the errors that is carried into the next block.
const MEMORY: f32 = 0.97;
const BLOCKS_AHEAD: f32 = 4.0;
const IMPULSE_ALLOWANCE: f32 = 2.0;
/// Against an error in roughness.
const LEVEL_WEIGHT: f32 = 0.03;
const IMPULSE_WEIGHT: f32 = 10.0;
/// A larger gain or limit brings a sizzle no nearer to its source's roughness.
const STEERING_GAIN: f32 = 0.9;
const MAX_STEERING: f32 = 1.5;

/// The goal for each frame of a source whose excitation has the given grain.
pub fn goals(target: Target, noise: &Signal, grain: &Frames) -> Frames {
    let levels = match target {
        Target::Excitation => Frames::zeros(BANDS, grain.range()).map(|_| 1.0),
        Target::Waveform => {
            let context = widen(&grain.range(), 2);
            let mut cells = vec![[0.0; BANDS]; span(&context)];
            let mut samples = noise.read(0, context.start * HOP - HOP / 2..context.end * HOP - HOP / 2);
            samples.iter_mut().for_each(|sample| *sample *= target.full_scale());
            Meter::default().cells(&samples, BLOCK, &mut cells);
            Frames::new(context.start, BANDS, cells.into_flattened()).smoothed(grain.range(), 1)
        }
    };
    let unevenness =
        Frames::from_fn(2 * BANDS, grain.range(), |frame, row| row.copy_from_slice(&grain.row(frame)[..2 * BANDS]));
    Frames::beside(&[&levels, &unevenness])
}

/// Makes the goals that some rows end in those of samples with their `levels` taken out.
pub fn level_goals(rows: &mut Frames, levels: &Levels) {
    for (frame, row) in rows.range().zip(rows.values.chunks_mut(rows.width)) {
        let (goal, edges) = (row.len() - GOAL_WIDTH, EDGES_HZ.map(|hz| hz / Rate::REFERENCE.hz() as f32));
        let (bands, whole) = row[goal..][..BANDS].split_at_mut(BANDS - 1);
        whole[0] = 0.0;
        for (power, edges_of_band) in bands.iter_mut().zip(edges.windows(2)) {
            *power /= levels.gain(frame, (edges_of_band[0] * edges_of_band[1]).sqrt()).powi(2);
            whole[0] += *power * (edges_of_band[1] - edges_of_band[0]) / (edges[BANDS - 1] - edges[0]);
        }
    }
}

/// Each band's, from a row that ends in a goal.
pub fn roughness(row: &[f32]) -> &[f32] {
    &row[row.len() - 2 * BANDS..][..BANDS]
}

/// The running judgement of one candidate.
///
/// Errors are summed with their signs. A texture's roughness comes from rare events, so asking for it
/// in every block would iron the crackle out; it only has to be right over a few tenths of a second.
#[derive(Clone, Default)]
pub struct Score {
    meter: Meter,
    /// The mean power and mean log power of the cells in the latest blocks.
    recent: [[BandValues; 2]; WINDOW_BLOCKS],
    blocks: usize,
    level_drift: BandValues,
    roughness_drift: BandValues,
    impulses: f32,
    /// Lower is better.
    pub cost: f32,
}

impl Score {
    /// Asks the network for more roughness in the bands where this candidate has lately had too little. By itself, it
    /// makes the roughest crackle too smooth, and the beam has too few candidates to make that up.
    pub fn steer(&self, log_roughness: &mut [f32], goal: &[f32]) {
        for (band, feature) in log_roughness[..BANDS].iter_mut().enumerate() {
            let shortfall = -self.roughness_drift[band] / (1.0 + goal[BANDS + band]);
            *feature += (STEERING_GAIN * shortfall).clamp(0.0, MAX_STEERING);
        }
    }

    pub fn add_block(&mut self, samples: &[f32], goal: &[f32]) {
        let mut cells = [[0.0; BANDS]; BLOCK / CELL];
        self.meter.cells(samples, CELL, &mut cells);
        let goal = goal.as_chunks::<BANDS>().0;
        vectorised(
            #[inline(always)]
            || self.add_cells(&cells, [goal[0], goal[1], goal[2]]),
        );
    }

    /// The loops over the bands have no branch and no sum across them, so each is one vector.
    #[inline(always)]
    fn add_cells(&mut self, cells: &[BandValues; BLOCK / CELL], [levels, roughnesses, crests]: [BandValues; 3]) {
        let [mut means, mut mean_logs, mut highest] = [[0.0f32; BANDS]; 3];
        for cell in cells {
            for band in 0..BANDS {
                let power = cell[band] / levels[band];
                means[band] += power / cells.len() as f32;
                mean_logs[band] += fast_ln(power) / cells.len() as f32;
                highest[band] = highest[band].max(power);
            }
        }
        self.recent[self.blocks % WINDOW_BLOCKS] = [means, mean_logs];
        self.blocks += 1;
        let seen = self.blocks.min(WINDOW_BLOCKS) as f32;
        let mut window = [[0.0; BANDS]; 2];
        for block in &self.recent {
            window.as_flattened_mut().iter_mut().zip(block.as_flattened()).for_each(|(sum, value)| *sum += value);
        }

        let [mut costs, mut impulses] = [[0.0; BANDS]; 2];
        for band in 0..BANDS {
            let error = fast_ln(window[0][band] / seen) - window[1][band] / seen - roughnesses[band];
            self.roughness_drift[band] = MEMORY * self.roughness_drift[band] + error;
            self.level_drift[band] = MEMORY * self.level_drift[band] + means[band] - 1.0;

            // One cell of this power among a window's would account for all of the source's crest, and more.
            let spread = (fast_exp(crests[band]) - 1.0).max(0.0);
            let allowed = 1.0 + IMPULSE_ALLOWANCE * (spread * (WINDOW_BLOCKS * BLOCK / CELL) as f32).sqrt();
            impulses[band] = fast_ln(highest[band].max(allowed) / allowed).powi(2);

            // This block will stay in the window, so its error is counted ahead of time.
            let roughness = self.roughness_drift[band] + BLOCKS_AHEAD * error;
            costs[band] = roughness.powi(2) + LEVEL_WEIGHT * self.level_drift[band].powi(2) / (1.0 + spread);
        }
        self.impulses = MEMORY * self.impulses + impulses.iter().sum::<f32>();
        self.cost = costs.iter().sum::<f32>() + IMPULSE_WEIGHT * self.impulses;
    }
}
