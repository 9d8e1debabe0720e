//! Takes a player along a timing, by giving each block the factor that brings it to its mapped moment.

use super::Controls;
use crate::time_map::{InputTime, OutputTime, Timing};

/// Its moments count from the start of the region.
pub struct TimingFollower {
    pub timing: Timing,
    /// The timing's own output time at the next block's start. The position alone cannot tell how far a freeze has
    /// come.
    clock: Option<f64>,
    least_factor: f64,
}

impl TimingFollower {
    pub fn new(timing: Timing) -> Self {
        Self { least_factor: playable(timing.least_factor()), timing, clock: None }
    }

    /// After this, it goes on from wherever the player is.
    pub fn interrupt(&mut self) {
        self.clock = None;
    }

    pub fn least_factor(&self) -> f64 {
        self.least_factor
    }

    pub fn factor_at(&self, moment: f64) -> f64 {
        playable(self.timing.factor_at(self.timing.output_at(InputTime(moment))))
    }

    /// Sets the speed for a block of `frames` that starts at `moment` of the source.
    pub fn steer(&mut self, controls: &mut Controls, moment: f64, frames: f64) {
        if !controls.follows_timing {
            return self.interrupt();
        }
        controls.frozen |= self.timing.frozen_at().is_some();
        if controls.frozen {
            return;
        }
        let direction = if controls.reversed { -1.0 } else { 1.0 };
        let end = self.clock.unwrap_or_else(|| self.timing.output_at(InputTime(moment)).0) + direction * frames;
        let distance = direction * (self.timing.input_at(OutputTime(end)).0 - moment);
        controls.frozen = distance * Controls::FACTORS.end() < frames;
        // Rounding errors alone must not count as a change of speed.
        let factor = (frames / distance * 1e9).round() / 1e9;
        controls.factor = if controls.frozen { controls.factor } else { factor.max(*Controls::FACTORS.start()) };
        self.clock = Some(end);
    }
}

fn playable(factor: f64) -> f64 {
    factor.clamp(*Controls::FACTORS.start(), *Controls::FACTORS.end())
}
