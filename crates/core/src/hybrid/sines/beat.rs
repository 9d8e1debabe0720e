//! Where the pulses of the new tones fall, so that those of the new noise can fall with them.

use std::ops::Range;

use super::oscillator::wrap;

/// The fundamental of the sound's period over one step. It need not sound itself.
#[derive(Clone)]
pub struct Beat {
    input: Range<i64>,
    /// In cycles a sample, at both ends.
    pitches: [f64; 2],
    /// Its phase offset at the start, and what the end has beyond running on from there.
    offset: f64,
    correction: f64,
}

impl Beat {
    /// For a step that lasts `length` in the output, and ends on a frame with that `period`. The harmonics there may have
    /// an `offset`.
    pub fn new(last: Option<(&Self, i64)>, input: Range<i64>, length: i64, period: f32, offset: Option<f64>) -> Self {
        let pitch = f64::from(period.recip());
        let (first_pitch, first_offset) =
            last.map_or((pitch, 0.0), |(last, length)| (last.pitches[1], last.offset_at(1.0, length)));
        let mut beat = Self { input, pitches: [first_pitch, pitch], offset: wrap(first_offset), correction: 0.0 };
        beat.correction = offset.map_or(0.0, |offset| wrap(offset - beat.offset_at(1.0, length)));
        beat
    }

    fn pitch_at(&self, share: f64) -> f64 {
        self.pitches[0] + (self.pitches[1] - self.pitches[0]) * share
    }

    fn offset_at(&self, share: f64, length: i64) -> f64 {
        let gained = (length - (self.input.end - self.input.start)) as f64;
        self.offset + share * (self.pitch_at(share / 2.0) * gained + self.correction)
    }

    /// The nearest position of the input that is as far into its period as the output is, that `share` of the way through.
    pub fn input_at(&self, share: f64, length: i64) -> f64 {
        let moment = self.input.start as f64 + share * (self.input.end - self.input.start) as f64;
        moment + wrap(self.offset_at(share, length)) / self.pitch_at(share)
    }
}
