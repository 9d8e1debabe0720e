//! Held onsets: the map runs at the input's own speed around each one, and makes the time up on either side.

use std::collections::VecDeque;
use std::ops::Range;

use super::renewal::renewal;
use super::{FAR, InputTime, Knot, OutputTime, Timing};
use crate::dsp::overlap;

/// A hold takes this share of an onset's room before and after it, and the rest makes up the time. Larger shares leave
/// less room for that, so the sound stands still there. Smaller ones slow the attack.
const HELD_SHARES: [f64; 2] = [0.75, 0.35];
/// Tones are held for this share of the time after a hit that the noise is. More runs a glide out of tune, and less
/// slows a pluck.
const TONE_SHARE: f64 = 0.65;
/// They are back on the timing after this share of the time that the noise takes. More leaves a chirp behind its true
/// pitch for all of its length.
const TONE_RETURN_SHARE: f64 = 0.15;
/// The span after a hit takes in the last of this many parts of its lead-in, and so the whole of its rise.
const LEAD_IN_PARTS: i64 = 6;

/// A hit in the input. Rooms of different onsets do not overlap.
#[derive(Clone, Debug, PartialEq)]
pub struct Onset {
    pub position: i64,
    /// Where the same hit first arrives in any channel. This is the moment that lands on its mapped time.
    pub pivot: i64,
    pub room: Range<i64>,
    /// The band that has the hit, in cycles a sample.
    pub frequencies: Range<f32>,
    /// Whether the whole sound jumps. If not, its tones keep to the timing and only its noise is held.
    pub whole: bool,
    /// Whether the sound stops here. Windows keep to their own side of a stop as of a hit.
    pub is_stop: bool,
    /// Whether it is played backwards, so that its lead-in follows it.
    pub is_mirrored: bool,
}

impl Onset {
    /// Whether any tone starts or stops here. If not, it is a stroke in the noise alone.
    pub fn is_hit(&self) -> bool {
        !self.frequencies.is_empty()
    }

    /// Whether it is a stop when it is played forwards.
    pub fn is_a_cut(&self) -> bool {
        self.is_stop != self.is_mirrored
    }

    /// How much of its room a hold would take, before the pivot and after it.
    fn held(&self) -> [f64; 2] {
        let room = [self.pivot - self.room.start, self.room.end - self.pivot].map(|side| side as f64);
        let late = (self.position - self.pivot).abs() as f64;
        let sides = |[before, after]: [f64; 2]| [HELD_SHARES[0] * before, late + HELD_SHARES[1] * (after - late)];
        let swapped = |[before, after]: [f64; 2]| [after, before];
        if self.is_mirrored { swapped(sides(swapped(room))) } else { sides(room) }
    }

    /// Where a hold that has all of its room starts.
    pub fn held_from(&self) -> i64 {
        self.pivot - self.held()[0] as i64
    }

    /// Where the input that stands for the span before it ends, and where that for the span after it starts.
    fn heard_edges(&self) -> [i64; 2] {
        if self.is_mirrored {
            let [before, after] = self.mirrored(0).heard_edges();
            return [-after, -before];
        }
        let risen = self.position - (self.position - self.held_from()) / LEAD_IN_PARTS;
        [self.held_from(), if self.is_stop { self.room.end } else { risen }]
    }

    /// As it is in the reverse of an input of this length. A hit becomes a stop, and a stop a hit.
    pub fn mirrored(&self, length: i64) -> Self {
        Self {
            position: length - self.position,
            pivot: length - self.pivot,
            room: length - self.room.end..length - self.room.start,
            frequencies: self.frequencies.clone(),
            whole: self.whole,
            is_stop: !self.is_stop,
            is_mirrored: !self.is_mirrored,
        }
    }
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
    /// The same for tones, which rejoin sooner: a glide that runs ahead of its time is out of tune.
    tone_knots: [Knot; 5],
}

impl Hold {
    pub fn output_position(&self) -> i64 {
        self.onset.position + self.shift
    }
}

/// The sound from one onset to the next.
#[derive(Clone, Debug)]
pub struct Span {
    pub input: Range<i64>,
    /// The input that stands for it: with the rise of its own onset, and without the lead-in of the next.
    pub heard: Range<i64>,
    pub output: Range<i64>,
    /// Whether its onsets are, so that it starts with a lead-in and does not end with one.
    pub is_mirrored: bool,
}

/// A timing, and the holds that are near the part being made.
pub struct TimeMap {
    timing: Timing,
    holds: VecDeque<Hold>,
    /// Where the input ends, once that is known.
    pub end: Option<i64>,
}

impl TimeMap {
    pub fn new(timing: Timing) -> Self {
        Self { timing, holds: VecDeque::new(), end: None }
    }

    /// The same onsets along another timing.
    pub fn retimed(&self, timing: &Timing, hold: bool) -> Self {
        let mut map = Self { end: self.end, ..Self::new(timing.clone()) };
        self.holds().for_each(|old| map.add(old.onset.clone(), hold));
        map
    }

    pub fn timing(&self) -> &Timing {
        &self.timing
    }

    /// The input's start and end, each with its place in the output. There the output is the input's own waveform, so
    /// that a piece which was cut out of a recording goes back in with no click. A freeze has neither.
    pub fn ends(&self) -> impl Iterator<Item = [i64; 2]> {
        let ends = [0].into_iter().chain(self.end).filter(|_| self.timing.frozen_at().is_none());
        ends.map(|input| [input, self.timing.place(input)])
    }

    /// Onsets come in order. Without `hold` the onset only gets its place, and the map stays as it is.
    pub fn add(&mut self, onset: Onset, hold: bool) {
        let on_timing = |input: f64| Knot { input, output: self.timing.output_at(InputTime(input)).0 };
        let position = onset.pivot as f64;
        let room = [position - onset.room.start as f64, onset.room.end as f64 - position];
        let wanted = onset.held().map(|length| if hold { length.floor() } else { 0.0 });

        // An anchor inside the hold is the user's word for where this hit is, so the hold turns on it.
        let inside = self.timing.anchors_within(position - wanted[0], position + wanted[1]).filter(|&at| at > 0.0);
        let pivot =
            on_timing(inside.min_by(|a, b| (a - position).abs().total_cmp(&(b - position).abs())).unwrap_or(position));
        let shift = Timing::shift(pivot.output - pivot.input);
        let anchors = self.timing.anchors_within(position - room[0], position + room[1]);
        let limits = [
            anchors.clone().filter(|&at| at < pivot.input).fold(position - room[0], f64::max),
            anchors.filter(|&at| at > pivot.input).fold(position + room[1], f64::min),
        ];
        // Near its own speed the recording's own attack is carried along the timing, and needs no hold.
        let wanted = [0, 1].map(|side| {
            let factor = if limits[side] == pivot.input { 1.0 } else { pivot.factor_to(on_timing(limits[side])) };
            (wanted[side] * f64::from(renewal(factor))).floor()
        });
        let ideal = [position - wanted[0], position + wanted[1]];
        let side = |side: usize| {
            let edge = on_timing(limits[side]);
            let ideal = ideal[side];
            let furthest = pivot.input + 0.9 * (edge.input - pivot.input);
            let input = if side == 0 { ideal.max(furthest) } else { ideal.min(furthest) };
            // Where the timing is no slower than the input, there is no time to lend.
            let slowed = pivot.factor_to(edge) > 1.0;
            [edge, if slowed { Knot { input, output: input - pivot.input + pivot.output } } else { pivot }]
        };
        let ([leave, start], [rejoin, end]) = (side(0), side(1));
        let knots = if hold { [leave, start, pivot, end, rejoin] } else { [pivot; 5] };
        let shortened = |knot: Knot| (knot.input - pivot.input) * TONE_SHARE;
        let held = |knot: Knot| Knot { input: pivot.input + shortened(knot), output: pivot.output + shortened(knot) };
        let tone_knots = match (hold, onset.is_mirrored) {
            (false, _) => knots,
            (true, false) => {
                let caught_up = shortened(end) + TONE_RETURN_SHARE * (shortened(rejoin) - shortened(end));
                [leave, start, pivot, held(end), on_timing(pivot.input + caught_up)]
            }
            (true, true) => [on_timing(pivot.input + shortened(leave)), held(start), pivot, end, rejoin],
        };

        // When time is compressed, what is played as it is must shrink to fit the room.
        let fit = [pivot.output - leave.output, rejoin.output - pivot.output].map(|room| 0.9 * room);
        let fit = [if leave.input <= 0.0 { wanted[0] } else { fit[0] }, fit[1]];
        let input = onset.pivot - wanted[0].min(fit[0]) as i64..onset.pivot + wanted[1].min(fit[1]) as i64;
        let shift = self.holds.back().map_or(shift, |last| shift.max(last.output_position() - onset.position + 1));
        self.holds.push_back(Hold { onset, shift, input, knots, tone_knots });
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

    /// Where the tones of an input frame land: along the bend of each hit that is `whole`, and else along the
    /// timing, but on their own side of each hit.
    pub fn place(&self, input: i64) -> i64 {
        let time = input as f64;
        let near = self.holds.get(self.holds.partition_point(|hold| hold.tone_knots[4].input <= time));
        if let Some(Hold { tone_knots: knots, .. }) =
            near.filter(|hold| hold.onset.whole && hold.tone_knots[0].input <= time)
        {
            let next = knots.partition_point(|knot| knot.input <= time);
            let (from, to) = (knots[next - 1], knots[next]);
            return input + Timing::shift(from.output + (time - from.input) * from.factor_to(to) - time);
        }
        // Less than any factor, so that only a hit that an anchor or another channel has moved makes a difference.
        const SQUEEZE: i64 = 32;
        let next = self.holds.partition_point(|hold| hold.onset.position <= input);
        let limit = |hold: &Hold| hold.output_position() + (input - hold.onset.position).div_euclid(SQUEEZE);
        let earliest = next.checked_sub(1).map_or(-FAR, |last| limit(&self.holds[last]));
        self.timing.place(input).max(earliest).min(self.holds.get(next).map_or(FAR, limit))
    }

    /// Played backwards, the tones of a hit must have the input's phases by the time that they are held. This gives that
    /// moment for the next such hit, or `position` if it has come, in the input and in the output.
    pub fn next_mirrored_hit(&self, position: i64) -> Option<[i64; 2]> {
        let mut later = self.holds.range(self.holds.partition_point(|hold| hold.onset.position <= position)..);
        let hold = later.find(|hold| hold.onset.is_hit()).filter(|hold| hold.onset.is_mirrored && hold.onset.whole)?;
        let input = (hold.tone_knots[1].input.ceil() as i64).max(position);
        Some([input, input + hold.shift])
    }

    /// The input between what `hits_around` gives.
    pub fn between([last, next]: [Option<&Onset>; 2]) -> Range<i64> {
        last.map_or(-FAR, |hit| hit.position)..next.map_or(FAR, |hit| hit.position)
    }

    /// The last hit in a band, and the next one.
    pub fn hits_around(&self, position: i64, band: &Range<f32>) -> [Option<&Onset>; 2] {
        let next = self.holds.partition_point(|hold| hold.onset.position <= position);
        let in_band = |hold: &&Hold| {
            let Range { start, end } = hold.onset.frequencies;
            start < band.end && end > band.start
        };
        let (last, next) = (self.holds.range(..next).rev().find(in_band), self.holds.range(next..).find(in_band));
        [last, next].map(|hold| hold.map(|hold| &hold.onset))
    }

    /// The spans between hits, in order.
    pub fn spans(&self) -> impl Iterator<Item = Span> {
        spans_between(self.holds().filter(|hold| hold.onset.is_hit()))
    }

    /// The spans between all onsets, hits and strokes alike.
    pub fn spans_between_onsets(&self) -> impl Iterator<Item = Span> {
        spans_between(self.holds())
    }

    /// The spans between hits that cover `range` of the output, each with its part of that.
    pub fn spans_over(&self, range: Range<i64>) -> impl Iterator<Item = (Span, Range<i64>)> {
        self.spans().filter_map(move |span| {
            let covered = overlap(&range, &span.output);
            (!covered.is_empty()).then_some((span, covered))
        })
    }

    /// Where a position of the output lies among rows that are `hop` apart in the input, but within those of `span`.
    pub fn row_in(&self, span: &Span, output: i64, hop: i64) -> f64 {
        let [first, last] = [span.input.start + hop - 1, span.input.end - 1].map(|end| end.div_euclid(hop) as f64);
        (self.input_at(OutputTime::at(output)).0 / hop as f64).min(last).max(first)
    }

    /// Forgets the holds that end before `position` in the input.
    pub fn discard_before(&mut self, position: i64) {
        let count = self.holds.partition_point(|hold| hold.onset.room.end < position);
        self.holds.drain(..count);
    }
}

fn spans_between<'a>(holds: impl Iterator<Item = &'a Hold> + Clone) -> impl Iterator<Item = Span> {
    let is_mirrored = holds.clone().next().is_some_and(|hold| hold.onset.is_mirrored);
    let edge =
        |side: usize| move |hold: &Hold| [hold.onset.position, hold.onset.heard_edges()[side], hold.output_position()];
    let span = move |(start, end): ([i64; 3], [i64; 3])| Span {
        input: start[0]..end[0],
        heard: start[1]..end[1].max(start[1] + 1),
        output: start[2]..end[2],
        is_mirrored,
    };
    [[-FAR; 3]].into_iter().chain(holds.clone().map(edge(1))).zip(holds.map(edge(0)).chain([[FAR; 3]])).map(span)
}
