//! Which part of its sound a player plays, and along which curves.

use std::ops::Range;

use crate::options::Options;
use crate::time_map::{PitchCurve, Timing};

/// A part of a player's sound and its curves, for [`Remote::set_passage`](crate::Remote::set_passage). Start from
/// `Passage::default()`, which is all of the sound with no curves.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Passage {
    /// In frames of the source. What lies past its end is left out.
    pub region: Range<u64>,
    /// Takes the place of the factor while [`Controls::follows_timing`](crate::Controls::follows_timing) is set. Its
    /// frames count from the region's start. A freeze holds its moment for as long as it is followed.
    pub timing: Option<Timing>,
    /// Adds to the pitch of the controls. Its frames count from the region's start.
    pub pitch_curve: Option<PitchCurve>,
    /// Whether the region starts again at its end.
    pub looped: bool,
}

impl Default for Passage {
    fn default() -> Self {
        Self { region: 0..u64::MAX, timing: None, pitch_curve: None, looped: false }
    }
}

impl Passage {
    /// All of a sound, as a stretch with these settings has it.
    pub(super) fn whole(timing: Option<Timing>, options: &Options) -> Self {
        let looped = options.looped || timing.as_ref().is_some_and(Timing::is_endless);
        Self { timing, pitch_curve: options.pitch_curve.clone(), looped, ..Self::default() }
    }

    /// The same for a sound with `ratio` times as many frames.
    pub(super) fn resampled(self, ratio: f64) -> Self {
        let [start, end] = [self.region.start, self.region.end].map(|frame| (frame as f64 * ratio).round() as u64);
        Self {
            region: start..end,
            timing: self.timing.map(|timing| timing.resampled(ratio)),
            pitch_curve: self.pitch_curve.map(|curve| curve.resampled(ratio)),
            ..self
        }
    }
}
