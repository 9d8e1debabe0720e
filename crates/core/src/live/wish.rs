//! What a deck is asked to play, and the score that this makes.

use std::ops::Range;

use super::{Controls, Passage};
use crate::options::Options;
use crate::time_map::Timing;

/// A sound that is frozen while it plays is a stretch that moves by one frame in some minutes.
const FROZEN_FACTOR: f64 = 1e7;
const USUAL_TEXTURE_SECONDS: f64 = 1.0;

/// The passage counts frames of the tape.
#[derive(Clone, PartialEq)]
pub struct Wish {
    pub controls: Controls,
    pub passage: Passage,
}

impl Wish {
    pub fn region(&self) -> Range<i64> {
        let Range { start, end } = self.passage.region;
        start.min(i64::MAX as u64) as i64..end.min(i64::MAX as u64) as i64
    }

    fn followed(&self) -> Option<&Timing> {
        self.passage.timing.as_ref().filter(|_| self.controls.follows_timing)
    }

    /// The moment of the tape that its timing holds.
    pub fn held(&self) -> Option<f64> {
        self.followed().and_then(Timing::frozen_at).map(|frame| self.region().start as f64 + frame as f64)
    }

    pub fn is_frozen(&self) -> bool {
        self.controls.frozen || self.held().is_some()
    }

    /// Whether both have the same speed at each moment.
    pub fn has_the_pace_of(&self, other: &Self) -> bool {
        match (self.is_frozen(), other.is_frozen()) {
            (false, false) if self.followed().is_some() => self.followed() == other.followed(),
            (false, false) => other.followed().is_none() && self.controls.factor == other.controls.factor,
            (one, other) => one == other,
        }
    }

    /// Over a region of this length, in the direction in which that is played, and whether it is frozen or not.
    pub fn running_timing(&self, length: i64) -> Timing {
        match self.followed().filter(|timing| timing.frozen_at().is_none()).map(Timing::once) {
            Some(timing) if self.controls.reversed => timing.mirrored(length as u64),
            Some(timing) => timing,
            None => Timing::even(self.controls.factor),
        }
    }

    pub fn timing(&self, length: i64) -> Timing {
        if self.is_frozen() { Timing::even(FROZEN_FACTOR) } else { self.running_timing(length) }
    }

    /// Those of a stretch that sounds like this. `fixed` has the ones that no control changes.
    pub fn options(&self, fixed: &Options, length: i64) -> Options {
        let Controls { pitch_semitones, pitch_follow, keep_formants, blur_seconds, gains, .. } = self.controls;
        let curve = self.passage.pitch_curve.clone().filter(|_| !self.controls.bypassed);
        Options {
            pitch_semitones,
            pitch_curve: curve.map(|curve| if self.controls.reversed { curve.mirrored(length as u64) } else { curve }),
            pitch_follow,
            keep_formants,
            formant_semitones: self.controls.formant_semitones,
            looped: self.passage.looped && length > 0,
            texture: self.controls.texture.then(|| fixed.texture.unwrap_or(USUAL_TEXTURE_SECONDS)),
            blur_seconds,
            gains,
            reversed: self.controls.reversed,
            stems: false,
            ..fixed.clone()
        }
    }
}
