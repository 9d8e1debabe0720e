//! A train of pulses is carried by whole pulses. Turning its bins would spread each pulse over the gaps.
//!
//! So its frames are read one after the other at their own speed, and go back or on by a period whenever that is nearer
//! to the timing. Only what is no part of the train is turned.

use super::analysis::Parts;
use super::guidance::Guidance;
use super::partials::{self, Partial};
use super::pulses::Pulses;
use crate::dsp::{Rate, widen};

/// What one frame holds of it.
pub struct Train {
    pub period: f32,
    /// From 0 to 1: how far the frame is this train.
    pub share: f32,
    /// The tones that are not its harmonics.
    pub others: Vec<Partial>,
}

impl Train {
    /// For a frame whose window reaches so far. Beside an onset or a meeting, frames must lie where the timing has them.
    pub fn new(rate: Rate, parts: &Parts, frame: &Guidance, reach: i64) -> Option<Self> {
        let period = parts.periods.around(frame.input).filter(|_| frame.pin.is_none() && frame.meeting.is_none())?;
        let seen = widen(&(frame.input..frame.input), reach + period as i64 / 2);
        let mut holds = parts.maps.iter().flat_map(|map| map.holds());
        if holds.any(|hold| seen.contains(&hold.onset.position) && !hold.onset.is_a_cut()) {
            return None;
        }
        let share = Pulses::train_share(rate, parts.pulses, frame.input, period);
        let here = parts.partials.iter().flat_map(|partials| partials.frame(frame.input / partials::hop(rate)));
        let others = here.filter(|partial| partial.clarity > 0.0 && partial.number_in(period.recip()).is_none());
        (share > 0.0).then(|| Self { period, share, others: others.copied().collect() })
    }
}
