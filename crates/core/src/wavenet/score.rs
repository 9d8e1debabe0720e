//! How far a generated stream strays from what its conditioning asks for.

use std::ops::Range;

use super::engine::BLOCK;
use super::features::grain::{self, BANDS, BandValues, CELL, LOCAL_FRAMES, Meter};
use super::features::{HOP, Target};
use crate::dsp::vector::fast_ln;
use crate::dsp::{Frames, Signal, widen};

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
            let mut cells = Vec::new();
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
        let part = |index: usize| -> Range<usize> { index * BANDS..(index + 1) * BANDS };
        let (levels, crests) = (&goal[part(0)], &goal[part(2)]);
        let mut cells = Vec::with_capacity(BLOCK / CELL);
        self.meter.cells(samples, CELL, &mut cells);
        let slot = self.blocks % WINDOW_BLOCKS;
        self.blocks += 1;
        let seen = self.blocks.min(WINDOW_BLOCKS);
        self.impulses *= MEMORY;
        self.cost = 0.0;
        for band in 0..BANDS {
            let powers = cells.iter().map(|cell| cell[band] / levels[band]);
            let mean = powers.clone().sum::<f32>() / cells.len() as f32;
            self.recent[slot][0][band] = mean;
            self.recent[slot][1][band] = powers.clone().map(fast_ln).sum::<f32>() / cells.len() as f32;
            let window = |moment: usize| self.recent[..seen].iter().map(|b| b[moment][band]).sum::<f32>() / seen as f32;
            let error = fast_ln(window(0)) - window(1) - goal[BANDS + band];
            self.roughness_drift[band] = MEMORY * self.roughness_drift[band] + error;
            self.level_drift[band] = MEMORY * self.level_drift[band] + mean - 1.0;

            // One cell of this power among a window's would account for all of the source's crest, and more.
            let spread = (crests[band].exp() - 1.0).max(0.0);
            let allowed = 1.0 + IMPULSE_ALLOWANCE * (spread * (WINDOW_BLOCKS * BLOCK / grain::CELL) as f32).sqrt();
            self.impulses += fast_ln(powers.fold(allowed, f32::max) / allowed).powi(2);

            // This block will stay in the window, so its error is counted ahead of time.
            let roughness = self.roughness_drift[band] + BLOCKS_AHEAD * error;
            self.cost += roughness.powi(2) + LEVEL_WEIGHT * self.level_drift[band].powi(2) / (1.0 + spread);
        }
        self.cost += IMPULSE_WEIGHT * self.impulses;
    }
}
