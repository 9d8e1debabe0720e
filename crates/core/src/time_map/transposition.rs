//! The pitch at each moment of the output.
//!
//! A pitch shift stretches by the ratio of frequencies more than was asked, and a resampler takes that back. The sound
//! between the two is the *unshifted* sound. A transposition says where each moment of the output lies in it.

use std::sync::Arc;

use super::{InputTime, KEPT_PAST, Knot, OutputTime, Timing};
use crate::limits;
use crate::options::Options;

/// The pitch follows the speed only up to this factor, six octaves down. A freeze would take it to nothing.
const MAX_FOLLOWED_FACTOR: f64 = 64.0;
const LOWEST_SEMITONES: f64 = -72.0;
/// Rounding a corner moves no moment by more than this, in frames of the output: about 5 ms.
const MAX_ROUNDING_ERROR: f64 = 240.0;

/// The ratio of frequencies for a shift, and for the share by which the pitch follows a factor.
fn pitch_ratio(semitones: f64, share: f64, factor: f64) -> f64 {
    let of_speed = -12.0 * share * factor.min(MAX_FOLLOWED_FACTOR).log2();
    let shifted = semitones.clamp(*limits::SEMITONES.start(), *limits::SEMITONES.end());
    ((shifted + of_speed).clamp(LOWEST_SEMITONES, *limits::SEMITONES.end()) / 12.0).exp2()
}

/// From its start on, the output is read from the unshifted sound at one ratio.
#[derive(Clone, Copy)]
struct Piece {
    output: f64,
    unshifted: f64,
    ratio: f64,
    /// The ratio passes evenly from the last piece's over this many frames on either side of the start.
    rounding: f64,
}

impl Piece {
    /// The piece that takes over at `output`.
    fn followed_by(self, output: f64, ratio: f64, rounding: f64) -> Self {
        let unshifted = self.unshifted + (output - self.output) * self.ratio;
        // Where nothing is shifted, the output must be whole samples of the unshifted sound.
        let unshifted = if ratio == 1.0 { output + (unshifted - output).ceil() } else { unshifted };
        Self { output, unshifted, ratio, rounding }
    }
}

#[derive(Clone)]
pub struct Transposition(Arc<[Piece]>);

impl Transposition {
    pub fn constant(ratio: f64) -> Self {
        Self([Piece { output: 0.0, unshifted: 0.0, ratio, rounding: 0.0 }].into())
    }

    pub fn new(timing: &Timing, options: &Options) -> Self {
        let (curve, share) = (options.pitch_curve.as_ref(), options.pitch_follow);
        let semitones = |time: f64| options.pitch_semitones + curve.map_or(0.0, |curve| curve.at(time));
        if let Some(moment) = timing.frozen_at() {
            return Self::constant(pitch_ratio(semitones(moment as f64), share, f64::INFINITY));
        }
        let of_curve = curve.map(|curve| curve.breaks()).unwrap_or_default();
        let mut breaks =
            Vec::from_iter(timing.knots.iter().map(|knot| knot.input).chain(of_curve.iter().map(|&at| at as f64)));
        breaks.sort_by(f64::total_cmp);
        breaks.dedup_by(|later, earlier| *later - *earlier < 1e-6);

        let mut pieces: Vec<Piece> = Vec::new();
        for (index, &start) in breaks.iter().enumerate() {
            let middle = breaks.get(index + 1).map_or(start + 1.0, |end| start.midpoint(*end));
            let ratio = pitch_ratio(semitones(middle), share, gliding_factor(timing, middle));
            let ratio = if (ratio - 1.0).abs() < 1e-9 { 1.0 } else { ratio };
            let output = timing.output_at(InputTime(start)).0;
            let Some(last) = pieces.last() else {
                pieces.push(Piece { output, unshifted: output * ratio, ratio, rounding: 0.0 });
                continue;
            };
            if (ratio / last.ratio - 1.0).abs() < 1e-9 {
                continue;
            }
            let is_step = (share > 0.0 && timing.is_corner(start))
                || (curve.is_some_and(|curve| !curve.glides)
                    && of_curve.binary_search(&(start.round() as u64)).is_ok());
            let is_rounded = !is_step && ratio != 1.0 && last.ratio != 1.0;
            let rounding = if is_rounded { 4.0 * MAX_ROUNDING_ERROR * ratio / (ratio - last.ratio).abs() } else { 0.0 };
            pieces.push(last.followed_by(output, ratio, rounding));
        }
        Self::joined(pieces, 1)
    }

    /// Fits the corners from the `first` on to the pieces beside them.
    fn joined(mut pieces: Vec<Piece>, first: usize) -> Self {
        for index in first..pieces.len() {
            pieces[index].rounding = pieces[index].rounding.min(room_to_round(&pieces, index));
            let (next, last) = (pieces[index], &mut pieces[index - 1]);
            if next.ratio == 1.0 {
                last.ratio = (next.unshifted - last.unshifted) / (next.output - last.output);
            }
        }
        Self(pieces.into())
    }

    /// The same up to `position`, from where it glides into `next` over `length` frames.
    pub fn gliding_to(&self, position: i64, length: i64, next: &Self) -> Self {
        const GLIDE_PIECES: i64 = 8;
        let (start, end) = (position as f64, (position + length) as f64);
        let [first, last] = [start - KEPT_PAST, start].map(|time| self.index(|piece| piece.output < time));
        let later = &next.0[next.index(|piece| piece.output <= end)..];
        let (from, to) = (self.0[last].ratio, later[0].ratio);
        if self.as_constant() == Some(to) && later.len() == 1 {
            return self.clone();
        }
        let mut pieces = self.0[first..=last].to_vec();
        if pieces[0].output >= start {
            // The first piece stands for all that comes before it.
            pieces[0] = pieces[0].followed_by(start - 1.0, from, 0.0);
        }
        let glide = (0..GLIDE_PIECES).filter(|_| from != to).map(|step| {
            let ratio = from + (to - from) * (step as f64 + 0.5) / GLIDE_PIECES as f64;
            Piece { output: (position + length * step / GLIDE_PIECES) as f64, ratio, rounding: 0.0, ..later[0] }
        });
        let arrival = (from != to).then_some(Piece { output: end, rounding: 0.0, ..later[0] });
        let kept = pieces.len();
        for piece in glide.chain(arrival).chain(later[1..].iter().copied()) {
            pieces.push(pieces[pieces.len() - 1].followed_by(piece.output, piece.ratio, piece.rounding));
        }
        Self::joined(pieces, kept)
    }

    /// The ratio, if it has never changed and never will.
    pub fn as_constant(&self) -> Option<f64> {
        let Piece { output, unshifted, ratio, .. } = self.0[0];
        (self.0.len() == 1 && unshifted == output * ratio).then_some(ratio)
    }

    pub fn is_none(&self) -> bool {
        self.as_constant() == Some(1.0)
    }

    pub fn highest_ratio(&self) -> f64 {
        self.0.iter().map(|piece| piece.ratio).fold(0.0, f64::max)
    }

    /// The timing from the input to the unshifted sound, for one from the input to the output.
    pub fn unshifted_timing(&self, timing: &Timing) -> Timing {
        if timing.frozen_at().is_some() {
            return timing.clone();
        }
        if let Some(ratio) = self.as_constant() {
            return timing.scaled(ratio);
        }
        let is_new = |piece: &&Piece| {
            let next = timing.knots.partition_point(|knot| knot.output < piece.output - 1e-4);
            timing.knots.get(next).is_none_or(|knot| knot.output > piece.output + 1e-4)
        };
        let knot_at = |piece: &Piece| Knot { input: timing.input_at(OutputTime(piece.output)).0, output: piece.output };
        let mut knots = Vec::from_iter(timing.knots.iter().copied().chain(self.0.iter().filter(is_new).map(knot_at)));
        knots.sort_by(|a, b| a.output.total_cmp(&b.output));
        for knot in &mut knots {
            let piece = self.0[self.index(|piece| piece.output <= knot.output)];
            knot.output = piece.unshifted + (knot.output - piece.output) * piece.ratio;
        }
        timing.with_knots(knots.into(), timing.final_factor * self.0[self.0.len() - 1].ratio)
    }

    /// The last piece for which `passed` holds, or the first.
    fn index(&self, passed: impl Fn(&Piece) -> bool) -> usize {
        self.0.partition_point(passed).max(1) - 1
    }

    /// Where a frame of the output lies in the unshifted sound, and the ratio there.
    pub fn read_at(&self, output: i64) -> (f64, f64) {
        let time = output as f64;
        let index = self.index(|piece| piece.output <= output as f64);
        let piece = self.0[index];
        let mut position = piece.unshifted + (time - piece.output) * piece.ratio;
        let mut ratio = piece.ratio;
        // Near each corner, a parabola takes the place of the two lines.
        for corner in (index.saturating_sub(1)..=index + 2).filter(|&corner| corner > 0 && corner < self.0.len()) {
            let Piece { output: start, rounding, ratio: after, .. } = self.0[corner];
            let depth = rounding - (time - start).abs();
            let change = after - self.0[corner - 1].ratio;
            if depth > 0.0 {
                position += change * depth * depth / (4.0 * rounding);
                ratio += change * depth / (2.0 * rounding) * if corner <= index { -1.0 } else { 1.0 };
            }
        }
        (position, ratio)
    }

    /// About where a position of the unshifted sound lands in the output.
    pub fn output_at(&self, unshifted: i64) -> i64 {
        let piece = self.0[self.index(|piece| piece.unshifted <= unshifted as f64)];
        (piece.output + (unshifted as f64 - piece.unshifted) / piece.ratio) as i64
    }
}

/// How far a corner may be rounded: to the middle of the longer piece beside it. The breaks of a ramp and of a curve
/// can fall close together, so it may reach across one short piece, but never into one that is not shifted.
fn room_to_round(pieces: &[Piece], corner: usize) -> f64 {
    let length = |index: usize| pieces.get(index + 1).map_or(f64::INFINITY, |next| next.output - pieces[index].output);
    let if_shifted = |index: Option<usize>| {
        index.filter(|&at| pieces.get(at).is_some_and(|piece| piece.ratio != 1.0)).map_or(0.0, length)
    };
    let [before, after] = [corner - 1, corner].map(length);
    before.max(after).min(before + if_shifted(corner.checked_sub(2))).min(after + if_shifted(Some(corner + 1))) / 2.0
}

/// The factor at an input time. A curve is made of straight lines, and here its factor passes evenly from the middle
/// of one to the middle of the next.
fn gliding_factor(timing: &Timing, time: f64) -> f64 {
    let knots = &timing.knots;
    let index = knots.partition_point(|knot| knot.input <= time).max(1) - 1;
    let line_factor = timing.factor_after(index);
    if index == 0
        || index + 2 >= knots.len()
        || timing.is_unstretched(index)
        || (0..2).any(|side| timing.is_corner(knots[index + side].input))
    {
        return line_factor;
    }
    let middle = |line: usize| knots[line].input.midpoint(knots[line + 1].input);
    let slope_to = |line: usize| (timing.factor_after(line) / line_factor).ln() / (middle(line) - middle(index));
    // The gentler of the two slopes, or none if they disagree, keeps a held factor as it is.
    let [before, after] = [index - 1, index + 1].map(slope_to);
    line_factor * (before.clamp(after.min(0.0), after.max(0.0)) * (time - middle(index))).exp()
}
