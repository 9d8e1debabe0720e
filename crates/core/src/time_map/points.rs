//! Timings as lists of points, which is how map files hold them.

use super::timing::{MAX_FRAMES, ORIGIN};
use super::{Knot, Timing};
use crate::error::SetupError;
use crate::limits::{self, FACTORS};

/// A freeze in a map still moves by this share of a frame, so that each input time has one output time.
pub(super) const FREEZE_WIDTH: f64 = 1.0 / 1024.0;

/// Rounding and smoothing can take a curve this many times past the limits of a factor, and it must still be read back.
const CURVE_SLACK: f64 = 4.0;

/// A point that a [`Timing`] passes through, in frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MapPoint {
    /// The frame of the input.
    pub input: u64,
    /// Where it lands.
    pub output: u64,
    /// An anchor marks a moment, and a hit on it lands on it. Other points only trace a curve, and the moment around
    /// a hit plays at its own speed across them.
    pub is_anchor: bool,
}

impl MapPoint {
    /// The arguments are the fields.
    pub fn new(input: u64, output: u64, is_anchor: bool) -> Self {
        Self { input, output, is_anchor }
    }
}

impl Timing {
    /// Straight lines through `(input frame, output frame)` points, from an optional `(0, 0)`.
    /// The last line's factor runs on. A hit on an anchor lands on its output frame. An input frame that is
    /// repeated is frozen between its two output frames.
    ///
    /// # Errors
    /// If there is no point, if the points do not rise, or if a factor is outside the limits.
    pub fn anchors(anchors: &[(u64, u64)]) -> Result<Self, SetupError> {
        Self::from_points(&Vec::from_iter(anchors.iter().map(|&(input, output)| MapPoint::new(input, output, true))))
    }

    /// As [`anchors`](Self::anchors), for points of which only some are anchors. It reads what
    /// [`points`](Self::points) gives.
    ///
    /// # Errors
    /// As for `anchors`.
    pub fn from_points(points: &[MapPoint]) -> Result<Self, SetupError> {
        if let [first, last] = points
            && (first.input, first.output) == (last.input, 0)
            && (first.input > 0 || !last.is_anchor)
        {
            return Self::freeze(first.input, last.output);
        }
        let mut knots = vec![ORIGIN];
        let mut anchors = vec![0.0];
        let mut final_factor = 1.0;
        let mut last = MapPoint::new(0, 0, true);
        for (index, &point) in points.iter().enumerate() {
            if (point.input, point.output) == (last.input, last.output) {
                continue;
            }
            let factor = factor_between(last, point).map_err(|cause| SetupError::Point { index, cause })?;
            let nudge = if factor.is_some() { 0.0 } else { FREEZE_WIDTH };
            let knot = Knot { input: point.input as f64 + nudge, output: point.output as f64 + nudge };
            // Two freezes in a row are one.
            knots.pop_if(|earlier| earlier.input == knot.input);
            knots.push(knot);
            anchors.extend((point.is_anchor || factor.is_none()).then_some(knot.input));
            (last, final_factor) = (point, factor.unwrap_or(final_factor));
        }
        if knots.len() == 1 {
            return Err(SetupError::Conflict("there is no anchor after 0 0".into()));
        }
        Ok(Self::new(knots.into(), final_factor, anchors.into()))
    }

    /// The points that trace this timing over an input of this length, to the nearest frame. A freeze has two, both at
    /// its moment. Of an endless timing, they give the first pass at its mean pace.
    pub fn points(&self, input_frames: u64) -> Vec<MapPoint> {
        if let Some(moment) = self.frozen_at() {
            return [0, self.output_frames(0)].map(|output| MapPoint::new(moment, output, false)).into();
        }
        let is_bend = |index: usize| (self.factor_after(index) / self.factor_after(index - 1) - 1.0).abs() > 1e-9;
        let mut points = vec![MapPoint::new(0, 0, true)];
        for (index, knot) in self.knots.iter().enumerate().skip(1) {
            let input = knot.input.round() as u64;
            let is_anchor = self.is_anchor(knot.input);
            let output =
                if self.is_freeze(index - 1) { knot.output.round() as u64 } else { self.place(input as i64) as u64 };
            if input <= input_frames && (is_anchor || is_bend(index)) {
                add_point(&mut points, MapPoint::new(input, output, is_anchor));
            }
        }
        add_point(&mut points, MapPoint::new(input_frames, self.last_output_at(input_frames).round() as u64, false));
        points
    }
}

/// Leaves out a point of a curve that rounding has brought too near to the one before it.
fn add_point(points: &mut Vec<MapPoint>, point: MapPoint) {
    let follows = |last: &MapPoint| factor_between(*last, point).is_ok();
    while point.is_anchor && points.pop_if(|last| !last.is_anchor && !follows(last)).is_some() {}
    if points.last().is_none_or(follows) {
        points.push(point);
    }
}

/// `None` is a freeze. The error says what is wrong with `point`.
fn factor_between(last: MapPoint, point: MapPoint) -> Result<Option<f64>, String> {
    if point.input.max(point.output) > MAX_FRAMES || (point.input == last.input && point.input > MAX_FRAMES / 1024) {
        return Err("is too far out".into());
    }
    if point.input < last.input || point.output <= last.output {
        return Err(format!("must come after {} {} in both input and output", last.input, last.output));
    }
    if point.input == last.input {
        return Ok(None);
    }
    let factor = (point.output - last.output) as f64 / (point.input - last.input) as f64;
    let slack = if last.is_anchor && point.is_anchor { 1.0 } else { CURVE_SLACK };
    limits::check("needs a factor that", factor, FACTORS.start() / slack..=FACTORS.end() * slack)
        .map_err(|error| error.to_string())?;
    Ok(Some(factor))
}
