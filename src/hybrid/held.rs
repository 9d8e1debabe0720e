//! Inside a hold the map runs at the input's own speed, so the input itself is played there.
//!
//! Most of a real attack lands in the noise part, and no resynthesis of it is as sharp as the original.

use std::ops::Range;

use crate::dsp::{Signal, quarter_sine};
use crate::time_map::{Hold, TimeMap};

/// The share of each side of a hold over which it fades.
const FADE_SHARE: f32 = 0.4;

#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Sines,
    Noise,
}

impl Part {
    /// A tone that only has a click on top of it must go on undisturbed.
    fn holds(self, map: &TimeMap) -> impl Iterator<Item = &Hold> {
        map.holds().filter(move |hold| self == Self::Noise || hold.onset.whole)
    }

    /// The gains of the original and of the stretched sound at an input position. The vocoder takes
    /// up the original's phase after an onset, so there the sines add in amplitude; all else adds in power.
    fn gains(self, hold: &Hold, position: i64) -> (f32, f32) {
        let (onset, Range { start, end }) = (hold.onset.position, hold.input.clone());
        let (inside, side) =
            if position < onset { (position - start, onset - start) } else { (end - position, end - onset) };
        let original = quarter_sine(inside as f32, FADE_SHARE * side as f32);
        let rest = (1.0 - original * original).max(0.0);
        if self == Self::Sines && position >= onset { (original * original, rest) } else { (original, rest.sqrt()) }
    }

    /// Fades the stretched part out for each hold.
    pub fn make_room(self, stretched: &mut Signal, map: &TimeMap) {
        for hold in self.holds(map) {
            stretched.shape(hold.output(), |position| self.gains(hold, position - hold.shift).1);
        }
    }

    /// Adds the original part in each hold.
    pub fn fill(self, output: &mut Signal, original: &Signal, map: &TimeMap) {
        for hold in self.holds(map) {
            let mut piece = original.slice(hold.input.clone());
            piece.shape(hold.input.clone(), |position| self.gains(hold, position).0);
            piece.start += hold.shift;
            output.add_scaled(&piece, 1.0);
        }
    }
}
