//! Shifts the pitch of a method's output, by reading it faster or slower.

use rayon::prelude::*;

use super::formant::Formants;
use crate::dsp::interpolate::FINE;
use crate::dsp::resample::Resampler;
use crate::dsp::{Rate, Signal};
use crate::time_map::Transposition;

/// A moving pitch is read in pieces of this length, side by side.
const PIECE: i64 = 8192;

pub struct Transposer {
    transposition: Transposition,
    formants: Option<Formants>,
    reading: Reading,
    /// The first position of the unshifted sound, and of the output.
    starts: [i64; 2],
}

enum Reading {
    Constant(Box<Resampler>),
    /// The unshifted sound that will still be read, and the next frame of the output.
    Moving {
        pending: Signal,
        next: i64,
    },
}

impl Transposer {
    /// The sound has `all_channels`, which are three times `channels` for stems.
    pub fn new(
        rate: Rate,
        transposition: Transposition,
        keep_formants: bool,
        [channels, all_channels]: [usize; 2],
        starts: [i64; 2],
    ) -> Self {
        let reading = match transposition.as_constant() {
            Some(ratio) => Reading::Constant(Box::new(Resampler::new(ratio.recip(), all_channels))),
            None => Reading::Moving { pending: Signal::empty(all_channels, starts[0]), next: starts[1] },
        };
        let formants =
            keep_formants.then(|| Formants::new(rate, transposition.clone(), channels, all_channels, starts[0]));
        Self { transposition, formants, reading, starts }
    }

    /// How much of the unshifted sound it holds back.
    pub fn lookahead(&self) -> i64 {
        let of_reading = match &self.reading {
            Reading::Constant(resampler) => resampler.lookahead() as i64,
            Reading::Moving { .. } => FINE.reach(self.transposition.highest_ratio()) + 1,
        };
        of_reading + self.formants.as_ref().map_or(0, Formants::lookahead)
    }

    /// Takes the next unshifted sound, and returns the output that it completes.
    pub fn process(&mut self, mut sound: Signal) -> Signal {
        if let Some(formants) = &mut self.formants {
            sound = formants.process(&sound);
        }
        match &mut self.reading {
            Reading::Constant(resampler) => {
                sound.start -= self.starts[0];
                let mut output = resampler.process(&sound);
                output.start += self.starts[1];
                output
            }
            Reading::Moving { pending, next } => {
                let transposition = &self.transposition;
                let reach = FINE.reach(self.transposition.highest_ratio());
                pending.append(&sound);
                let can_read = |frame: &i64| transposition.read_at(*frame).0 < (pending.end() - reach) as f64;
                let end = *next + (*next..).take_while(can_read).count() as i64;
                let read = |start: i64| {
                    FINE.read(pending, (start..end.min(start + PIECE)).map(|at| transposition.read_at(at)), start)
                };
                let pieces: Vec<Signal> =
                    Vec::from_iter((*next..end).step_by(PIECE as usize)).into_par_iter().map(read).collect();

                let mut output = Signal::empty(pending.width(), std::mem::replace(next, end));
                pieces.iter().for_each(|piece| output.append(piece));
                pending.discard_before(transposition.read_at(end).0 as i64 - reach - 1);
                output
            }
        }
    }
}
