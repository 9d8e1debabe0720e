//! Changes to a timing that is being played.

use super::timing::ORIGIN;
use super::{InputTime, KEPT_PAST, Knot, OutputTime, Timing};

impl Timing {
    /// The same up to `time`, and from the moment that sounds then, at the speeds of `next`. Neither is a freeze.
    pub(crate) fn spliced(&self, time: OutputTime, next: &Self) -> Self {
        let bend = Knot { input: self.input_at(time).0, output: time.0 };
        let delay = time.0 - next.output_at(InputTime(bend.input)).0;
        let is_before = |earlier: &Knot, later: &Knot| earlier.input < later.input && earlier.output < later.output;
        let first = self.knots.partition_point(|knot| knot.output < time.0 - KEPT_PAST).saturating_sub(1);
        let mut knots = Vec::from_iter(self.knots[first..].iter().copied().filter(|knot| is_before(knot, &bend)));
        if knots.is_empty() {
            // The first line stands for all that comes before it.
            let output = time.0 - 1.0;
            knots.push(Knot { input: self.input_at(OutputTime(output)).0, output });
        }
        let anchors = self.anchors_within(knots[0].input, bend.input).chain(next.anchors_within(bend.input, f64::MAX));
        let anchors = anchors.collect();
        let later = next.knots.iter().map(|knot| Knot { output: knot.output + delay, ..*knot });
        knots.extend([bend].into_iter().chain(later.filter(|knot| is_before(&bend, knot))));
        Self::new(knots.into(), next.final_factor, anchors)
    }

    /// An endless timing at its mean pace, and any other with the length that its input gives it.
    pub(crate) fn once(&self) -> Self {
        Self::new(self.knots.clone(), self.final_factor, self.anchors.clone())
    }

    /// For the reverse of an input of this length: it gives the reverse of this timing's output. Not for a freeze.
    pub(crate) fn mirrored(&self, length: u64) -> Self {
        let end = Knot { input: length as f64, output: self.last_output_at(length) };
        let mirror = |knot: &Knot| Knot { input: end.input - knot.input, output: end.output - knot.output };
        let inside = self.knots.iter().filter(|knot| knot.input < end.input).rev();
        let anchors = self.anchors.iter().filter(|&&anchor| anchor < end.input).rev().map(|anchor| end.input - anchor);
        let knots = [ORIGIN].into_iter().chain(inside.map(mirror)).collect();
        Self::new(knots, self.factor_after(0), [0.0].into_iter().chain(anchors).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_splice_keeps_the_past_and_goes_on_at_the_next_timings_speeds() {
        let next = Timing::anchors(&[(1000, 3000), (2000, 13_000)]).unwrap();
        let spliced = Timing::even(2.0).spliced(OutputTime(1000.0), &next);
        assert_eq!([100, 500, 1000, 3000].map(|frame| spliced.output_frames(frame)), [200, 1000, 2500, 22_500]);
    }

    #[test]
    fn a_mirrored_timing_puts_each_frame_as_far_from_the_end() {
        let timing = Timing::anchors(&[(1000, 3000), (2000, 13_000), (9000, 20_000)]).unwrap();
        let mirrored = timing.mirrored(2500);
        for frame in [0, 400, 1000, 1700, 2500] {
            assert_eq!(mirrored.output_frames(2500 - frame), 13_500 - timing.output_frames(frame));
        }
    }
}
