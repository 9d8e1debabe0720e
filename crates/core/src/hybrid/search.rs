//! The first stage of the analysis: the sound's period and its onsets, which tell the others where to put their windows.

use std::ops::Range;

use super::hits;
use super::period::{self, Periods};
use super::reach::InputReach;
use crate::dsp::{Rate, Signal};
use crate::time_map::Onset;

/// How far past a range `search` reads.
pub fn reach(rate: Rate) -> InputReach {
    hits::reach(rate).max(period::reach(rate))
}

pub struct Found {
    /// They run a little past both ends of the range.
    pub periods: Periods,
    /// Of each channel.
    pub onsets: Vec<Vec<Onset>>,
}

/// `end` is where the real input ends, and onsets are looked for only before `limit`.
pub fn search(rate: Rate, input: &Signal, is_reversed: bool, [limit, end]: [i64; 2], range: Range<i64>) -> Found {
    let find = if is_reversed { hits::find_reversed } else { hits::find };
    let searched = range.start..range.end.min(limit);
    let (periods, mut onsets) = rayon::join(
        || Periods::find(rate, input, range),
        || if searched.is_empty() { Vec::new() } else { find(rate, input, end, searched) },
    );
    for (channel, onsets) in onsets.iter_mut().enumerate() {
        onsets.retain(|onset| !hits::is_in_a_train(rate, (input, channel), &periods, onset));
    }
    Found { periods, onsets }
}
