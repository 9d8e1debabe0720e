//! The hits of a sound, for whoever shapes a timing around them.

use std::ops::Range;

use crate::dsp::{Rate, widen};
use crate::error::Error;
use crate::hybrid::hits;
use crate::limits;
use crate::source::{Source, read_signal};

/// So much is searched at a time, which bounds the memory.
const PIECE: usize = 1 << 18;
/// Hits that are closer than this, in different channels, are given as one.
const LEAST_GAP_MS: f64 = 10.0;

/// The frames within `range` at which something is struck or starts, in order. A stretch keeps these sharp.
///
/// # Errors
/// If the source's rate or channels are outside the limits, or if it cannot be read.
pub fn find_hits(source: &dyn Source, range: Range<u64>) -> Result<Vec<u64>, Error> {
    limits::check_stream(source.sample_rate(), source.channels())?;
    let rate = Rate(source.sample_rate());
    let length = source.frames() as i64;
    let [start, end] = [range.start, range.end].map(|frame| frame.min(source.frames()) as i64);
    let gap = rate.samples(LEAST_GAP_MS);
    let mut found = Vec::new();
    for first in ((start - gap).max(0)..end).step_by(PIECE) {
        let piece = first..end.min(first + PIECE as i64);
        let sound = read_signal(source, widen(&piece, hits::reach(rate)))?;
        let onsets = hits::find(rate, &sound, length, piece).into_iter().flatten();
        found.extend(onsets.filter(|onset| !onset.is_stop).map(|onset| onset.pivot));
    }
    found.sort_unstable();
    found.dedup_by(|later, earlier| *later - *earlier < gap);
    Ok(found.into_iter().filter(|&frame| frame >= start).map(|frame| frame as u64).collect())
}
