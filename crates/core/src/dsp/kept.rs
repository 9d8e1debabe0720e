//! The check that a stage reads only what was kept for it.
//!
//! A stream's buffers hold a part of the whole, and read as zero or as their nearest row outside it. A stage whose reach
//! is stated too short would get those values with no error. So in builds with debug assertions, which the tests are,
//! such a read panics.

use std::ops::Range;

use super::signal::overlap;

/// The `whole` of a stream that has no known start or end.
pub const UNBOUNDED: Range<i64> = i64::MIN..i64::MAX;

/// `whole` is where the stream has values, if the buffer is only the `kept` part of one.
#[inline]
#[track_caller]
pub fn check_read(read: &Range<i64>, kept: &Range<i64>, whole: Option<&Range<i64>>) {
    if let Some(needed) = whole.filter(|_| cfg!(debug_assertions)).map(|whole| overlap(read, whole)) {
        let is_kept = needed.is_empty() || (kept.start <= needed.start && needed.end <= kept.end);
        assert!(is_kept, "{needed:?} was read, but only {kept:?} is kept");
    }
}

#[cfg(all(test, debug_assertions))]
mod tests {
    use std::panic::catch_unwind;

    use crate::dsp::{Frames, Signal};

    #[test]
    fn a_read_before_or_past_the_kept_part_of_a_stream_fails() {
        let mut stream = Signal::mono(0, vec![1.0; 10]).part_of(0..i64::MAX);
        assert_eq!(stream.read(0, -2..1), [0.0, 0.0, 1.0]);
        stream.discard_before(4);
        assert_eq!(stream.read(0, 4..10).len(), 6);
        assert!([3..5, 9..11].into_iter().all(|range| catch_unwind(|| stream.read(0, range)).is_err()));
        assert!(catch_unwind(|| stream.excerpt(0, 5..8).at(0, 8)).is_err());

        let table = Frames::zeros(1, 4..10).part_of(0..i64::MAX);
        assert_eq!(table.row(9), [0.0]);
        assert!([-1, 3, 10].into_iter().all(|frame| catch_unwind(|| table.row(frame)).is_err()));
    }
}
