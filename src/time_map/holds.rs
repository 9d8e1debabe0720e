//! Held onsets: the map runs at the input's own speed around each one, and makes the time up on either side.

use std::collections::VecDeque;
use std::ops::Range;

use super::{InputTime, Knot, OutputTime, Timing};

/// A hold takes this share of an onset's room before and after it, and the rest makes up the time.
const HELD_SHARES: [f64; 2] = [0.75, 0.35];
/// Stands for the far past and future, with room for arithmetic.
const FAR: i64 = i64::MAX / 4;

/// A hit in the input. Rooms of different onsets do not overlap.
#[derive(Clone, Debug, PartialEq)]
pub struct Onset {
    pub position: i64,
    pub room: Range<i64>,
    /// Whether the whole sound jumps here, and not only its noise and transients.
    pub whole: bool,
    /// Whether a tail follows. If not, the hit is a dry click.
    pub rings: bool,
    /// Whether the sound around it crackles by itself.
    pub amid_crackle: bool,
}

/// An onset that has its place in the output.
#[derive(Clone, Debug)]
pub struct Hold {
    pub onset: Onset,
    /// Output position less input position, throughout the hold.
    pub shift: i64,
    /// The input that is played as it is.
    pub input: Range<i64>,
    /// Where the map leaves the timing, the hold's start, pivot and end, and where it rejoins.
    knots: [Knot; 5],
}

impl Hold {
    /// Where `input` lands.
    pub fn output(&self) -> Range<i64> {
        self.input.start + self.shift..self.input.end + self.shift
    }

    pub fn output_position(&self) -> i64 {
        self.onset.position + self.shift
    }
}

/// The sound from the start of one hold to the start of the next.
#[derive(Clone, Debug)]
pub struct Span {
    pub input: Range<i64>,
    /// From one onset to the next.
    pub output: Range<i64>,
}

/// A timing, and the holds that are near the part being made.
pub struct TimeMap {
    timing: Timing,
    holds: VecDeque<Hold>,
}

impl TimeMap {
    pub fn new(timing: Timing) -> Self {
        Self { timing, holds: VecDeque::new() }
    }

    pub fn timing(&self) -> &Timing {
        &self.timing
    }

    /// Onsets come in order. Without `hold` the onset only gets its place, and the map stays as it is.
    pub fn add(&mut self, onset: Onset, hold: bool) {
        let on_timing = |input: f64| Knot { input, output: self.timing.output_at(InputTime(input)).0 };
        let position = onset.position as f64;
        let room = [position - onset.room.start as f64, onset.room.end as f64 - position];
        let wanted = [0, 1].map(|side| if hold { (HELD_SHARES[side] * room[side]).floor() } else { 0.0 });

        // An anchor inside the hold is the user's word for where this hit is, so the hold turns on it.
        let inside = self.timing.anchors_within(position - wanted[0], position + wanted[1]).filter(|&at| at > 0.0);
        let pivot =
            on_timing(inside.min_by(|a, b| (a - position).abs().total_cmp(&(b - position).abs())).unwrap_or(position));
        let shift = (pivot.output - pivot.input).round();
        let anchors = self.timing.anchors_within(position - room[0], position + room[1]);
        let limits = [
            anchors.clone().filter(|&at| at < pivot.input).fold(position - room[0], f64::max),
            anchors.filter(|&at| at > pivot.input).fold(position + room[1], f64::min),
        ];
        let ideal = [position - wanted[0], position + wanted[1]];
        let side = |side: usize| {
            let (edge, ideal) = (on_timing(limits[side]), ideal[side]);
            let furthest = pivot.input + 0.9 * (edge.input - pivot.input);
            let input = if side == 0 { ideal.max(furthest) } else { ideal.min(furthest) };
            // Where the timing is no slower than the input, there is no time to lend.
            let slowed = pivot.factor_to(edge) > 1.0;
            [edge, if slowed { Knot { input, output: input - pivot.input + pivot.output } } else { pivot }]
        };
        let ([leave, start], [rejoin, end]) = (side(0), side(1));
        let knots = if hold { [leave, start, pivot, end, rejoin] } else { [pivot; 5] };

        // When time is compressed, what is played as it is must shrink to fit the room.
        let fit = [pivot.output - leave.output, rejoin.output - pivot.output].map(|room| 0.9 * room);
        let fit = [if leave.input <= 0.0 { wanted[0] } else { fit[0] }, fit[1]];
        let input = onset.position - wanted[0].min(fit[0]) as i64..onset.position + wanted[1].min(fit[1]) as i64;
        let shift = self
            .holds
            .back()
            .map_or(shift as i64, |last| (shift as i64).max(last.output_position() - onset.position + 1));
        self.holds.push_back(Hold { onset, shift, input, knots });
    }

    pub fn input_at(&self, time: OutputTime) -> InputTime {
        let near = self.holds.get(self.holds.partition_point(|hold| hold.knots[4].output <= time.0));
        let Some(Hold { knots, .. }) = near.filter(|hold| hold.knots[0].output <= time.0) else {
            return self.timing.input_at(time);
        };
        let next = knots.partition_point(|knot| knot.output <= time.0);
        InputTime(knots[next - 1].input + (time.0 - knots[next - 1].output) / knots[next - 1].factor_to(knots[next]))
    }

    pub fn holds(&self) -> impl Iterator<Item = &Hold> + Clone {
        self.holds.iter()
    }

    /// The spans that cover `range` of the output, between the holds that `divides` picks.
    pub fn spans(&self, range: Range<i64>, divides: impl Fn(&Hold) -> bool) -> Vec<Span> {
        let mut spans = Vec::new();
        let mut open = Span { input: -FAR..FAR, output: -FAR..FAR };
        for hold in self.holds.iter().filter(|hold| !hold.input.is_empty() && divides(hold)) {
            let (input, output) = (open.input.start..hold.input.start, open.output.start..hold.output_position());
            spans.push(Span { input, output });
            open = Span { input: hold.input.start..FAR, output: hold.output_position()..FAR };
        }
        spans.push(open);
        spans.retain(|span| span.output.end > range.start && span.output.start < range.end);
        spans
    }

    /// Forgets the holds that end before `position` in the input.
    pub fn discard_before(&mut self, position: i64) {
        let count = self.holds.partition_point(|hold| hold.onset.room.end < position);
        self.holds.drain(..count);
    }
}
