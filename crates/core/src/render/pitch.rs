//! Shifts the pitch of the layers' sound by reading it faster or slower, and its formants by a filter before that.

use std::ops::Range;

use super::{Score, formant};
use crate::dsp::interpolate::FINE;
use crate::dsp::{Rate, Signal, widen};
use crate::time_map::Transposition;

/// The work is shared out in pieces of this length.
const PIECE: i64 = 32_768;

pub struct Shift<'a> {
    pub rate: Rate,
    pub pitch: &'a Transposition,
    /// The ratio of the output's formants to the input's, unless they go with the pitch.
    pub formants: Option<f32>,
}

impl<'a> Shift<'a> {
    pub fn new(rate: Rate, Score { pitch, options, .. }: &'a Score) -> Self {
        let are_apart = options.formant_semitones != 0.0 || options.keep_formants && !pitch.is_none();
        Self { rate, pitch, formants: are_apart.then(|| (options.formant_semitones / 12.0).exp2() as f32) }
    }

    pub fn is_none(&self) -> bool {
        self.pitch.is_none() && self.formants.is_none()
    }

    /// What the resampler reads for `range` of the output.
    fn resampled(&self, range: &Range<i64>) -> Range<i64> {
        if self.pitch.is_none() {
            return range.clone();
        }
        let [start, end] = [range.start, range.end].map(|position| self.pitch.read_at(position).0.floor() as i64);
        widen(&(start..end + 1), FINE.reach(self.pitch.highest_ratio()))
    }

    /// The unshifted sound that `range` of the output is made from.
    pub fn source(&self, range: &Range<i64>) -> Range<i64> {
        let resampled = self.resampled(range);
        if self.formants.is_some() { formant::source(self.rate, &resampled) } else { resampled }
    }

    /// Readies the `source` of a range for the resampler. It has `channels` in each of its parts.
    pub fn filter(&self, sound: Signal, channels: usize, range: &Range<i64>) -> Signal {
        let Some(formants) = self.formants else { return sound };
        let ratio = |at: i64| self.pitch.read_at(self.pitch.output_at(at)).1 as f32 / formants;
        in_pieces(self.resampled(range), sound.width(), |range| {
            formant::lower(self.rate, &sound, channels, ratio, range)
        })
    }

    /// `range` of the output.
    pub fn resample(&self, sound: Signal, range: Range<i64>) -> Signal {
        if self.pitch.is_none() {
            return sound;
        }
        in_pieces(range, sound.width(), |range| {
            let places = range.clone().map(|position| self.pitch.read_at(position));
            match self.pitch.as_constant() {
                Some(ratio) => FINE.read_at_speed(&sound, places.map(|place| place.0), ratio, range.start),
                None => FINE.read(&sound, places, range.start),
            }
        })
    }
}

fn in_pieces(range: Range<i64>, width: usize, work: impl Fn(Range<i64>) -> Signal + Sync + Send) -> Signal {
    let mut output = Signal::empty(width, range.start);
    output.grow_exactly(range.end, PIECE, work);
    output
}
