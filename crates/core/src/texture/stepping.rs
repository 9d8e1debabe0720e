//! Keeps a train of pulses whole, although its tones and its pieces come from different places.
//!
//! The vocoder reads the tones whole periods apart, so that their harmonics need no turning. Each piece is then moved by
//! less than a period, to fall in step with them.

use std::cell::Cell;

use super::material::Trains;
use super::picker::Choice;
use crate::dsp::Complex;
use crate::dsp::vector::{fast_cycles, fast_turn};
use crate::dsp::vocoder::Voicing;

/// A harmonic is turned back by up to this many cycles in a frame. More would detune a hum that lies near it.
const MAX_PULL: f32 = 0.1;
/// Its peak covers this many bins on either side.
const PEAK_BINS: f32 = 2.5;

/// Where the vocoder's last frame was read, and where it was laid.
pub type LastFrame = Option<[i64; 2]>;

#[derive(Clone, Copy)]
pub struct Stepping<'a> {
    pub trains: &'a Trains,
    pub last: &'a Cell<LastFrame>,
}

impl Stepping<'_> {
    /// The place near `wanted` that the output at `position` is in step with.
    fn in_step(self, wanted: i64, position: i64) -> i64 {
        let (Some((period, _)), Some(last)) = (self.trains.at(wanted), self.last.get()) else { return wanted };
        self.trains.periods.in_step(last, [wanted, position], period)
    }

    /// Where to read the frame at `centre`.
    pub fn read(self, wanted: i64, centre: i64) -> i64 {
        let read = self.in_step(wanted, centre);
        self.last.set(Some([read, centre]));
        read
    }

    /// For a piece that starts at `start` of the output.
    pub fn align(self, choice: &mut Choice, start: i64) {
        let Some((_, share)) = self.trains.at(choice.source.start) else { return };
        let shift = self.in_step(choice.source.start, start) - choice.source.start;
        choice.source = choice.source.start + shift..choice.source.end + shift;
        choice.speed += f64::from(share) * (1.0 - choice.speed);
    }
}

impl Voicing for Stepping<'_> {
    fn adjust(&mut self, _: i64, _: i64, rotations: &mut [Complex], _: &mut [Complex]) {
        let Some((period, share)) = self.last.get().and_then(|[read, _]| self.trains.at(read)) else { return };
        let (spacing, most) = (2.0 * (rotations.len() - 1) as f32 / period, share * MAX_PULL);
        for (bin, rotation) in rotations.iter_mut().enumerate() {
            if (bin as f32 + PEAK_BINS) % spacing < 2.0 * PEAK_BINS {
                *rotation *= fast_turn(-fast_cycles(*rotation).clamp(-most, most));
            }
        }
    }
}
