//! The timing that a user asks for.

use std::ops::Range;
use std::sync::Arc;

use super::points::FREEZE_WIDTH;
use super::{FAR, InputTime, Knot, OutputTime};
use crate::error::SetupError;
use crate::limits::{self, FACTORS};

/// A ramp is followed in this many straight pieces between two of its points.
const RAMP_PIECES: usize = 128;
pub(super) const ORIGIN: Knot = Knot { input: 0.0, output: 0.0 };
/// Beyond this, frame counts lose their last digit in a 64-bit float.
pub const MAX_FRAMES: u64 = 1 << 50;

/// Which moment of the input sounds at each moment of the output. Times are in frames.
///
/// A *factor* is output time over input time, from 0.05 to 10,000: 8 is eight times as long.
///
/// ```
/// # use dilato_core as dilato;
/// use dilato::Timing;
///
/// // The first 1000 frames at their own speed, and the rest four times as long.
/// let timing = Timing::anchors(&[(1000, 1000), (2000, 5000)])?;
/// assert_eq!(timing.output_frames(3000), 9000);
/// # Ok::<(), dilato::SetupError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Timing {
    /// Strictly rising. A freeze has one, the moment that it holds.
    pub(super) knots: Arc<[Knot]>,
    /// The factor after the last knot; infinite in a freeze.
    pub(super) final_factor: f64,
    /// The input times of the knots that the user named, which held onsets must not move.
    pub(super) anchors: Arc<[f64]>,
    /// The output's length, where the input's has no bearing on it.
    length: Option<u64>,
    endless: bool,
    /// The parts of the input whose factor is one.
    unstretched: Arc<[Range<i64>]>,
}

impl Timing {
    pub(super) fn new(knots: Arc<[Knot]>, final_factor: f64, anchors: Arc<[f64]>) -> Self {
        let mut timing = Self { knots, final_factor, anchors, length: None, endless: false, unstretched: [].into() };
        let mut parts: Vec<Range<i64>> = Vec::new();
        for index in (0..timing.knots.len()).filter(|&index| timing.is_unstretched(index)) {
            let end = timing.knots.get(index + 1).map_or(FAR, |knot| knot.input.round() as i64);
            match parts.last_mut() {
                Some(part) if timing.is_unstretched(index - 1) => part.end = end,
                _ if index == 0 => parts.push(-FAR..end),
                // The frame that a freeze holds lands at its start.
                _ => parts.push((timing.knots[index].input - FREEZE_WIDTH / 2.0).ceil() as i64..end),
            }
        }
        timing.unstretched = parts.into();
        timing
    }

    /// One whose only anchor is its first knot.
    fn curve(knots: Arc<[Knot]>, final_factor: f64) -> Self {
        let anchors = [knots[0].input].into();
        Self::new(knots, final_factor, anchors)
    }

    /// With the same anchors, which must be among the knots.
    pub(super) fn with_knots(&self, knots: Arc<[Knot]>, final_factor: f64) -> Self {
        let Self { length, endless, .. } = *self;
        Self { length, endless, ..Self::new(knots, final_factor, Arc::clone(&self.anchors)) }
    }

    /// One factor throughout. The output has `round(input frames × factor)` frames.
    ///
    /// # Errors
    /// If the factor is outside the limits.
    pub fn factor(factor: f64) -> Result<Self, SetupError> {
        limits::check("the factor", factor, FACTORS)?;
        Ok(Self::even(factor))
    }

    /// A factor that glides through `(input frame, factor)` points, and holds before the first and after the last.
    ///
    /// Between two points the logarithm of the factor follows a smoothstep, so the speed has no corners.
    ///
    /// # Errors
    /// If there is no point, if the frames do not rise, or if a factor is outside the limits.
    pub fn ramp(points: &[(u64, f64)]) -> Result<Self, SetupError> {
        let mut knots = vec![ORIGIN];
        let mut before = None;
        for (index, &(frame, factor)) in points.iter().enumerate() {
            let fault = |cause: String| SetupError::Point { index, cause };
            limits::check("has a factor that", factor, FACTORS).map_err(|error| fault(error.to_string()))?;
            if frame > MAX_FRAMES || before.is_some_and(|(earlier, _)| frame <= earlier) {
                return Err(fault("must come after the one before it, and within the sound".into()));
            }
            let (start, from) = before.replace((frame, factor)).unwrap_or((0, factor));
            let pieces = RAMP_PIECES.min((frame - start) as usize);
            for piece in 0..pieces {
                let x = (piece as f64 + 0.5) / pieces as f64;
                let last = knots[knots.len() - 1];
                let input = start as f64 + (frame - start) as f64 * ((piece + 1) as f64 / pieces as f64);
                let local = from * (factor / from).powf(x * x * (3.0 - 2.0 * x));
                knots.push(Knot { input, output: last.output + (input - last.input) * local });
            }
        }
        let (_, final_factor) = before.ok_or_else(|| SetupError::Conflict("the ramp has no point".into()))?;
        Ok(Self::curve(knots.into(), final_factor))
    }

    /// Holds the moment at `input_frame` for `output_frames`. Its noise stays alive and never repeats.
    /// If the input ends before that moment, the output is silent.
    ///
    /// # Errors
    /// If either number is over 2⁵⁰.
    pub fn freeze(input_frame: u64, output_frames: u64) -> Result<Self, SetupError> {
        limits::check("the freeze's position or length", input_frame.max(output_frames), 0..=MAX_FRAMES)?;
        Ok(Self { length: Some(output_frames), ..Self::held(input_frame) })
    }

    /// A freeze with no end.
    pub(crate) fn held(input_frame: u64) -> Self {
        let knots = [Knot { input: input_frame as f64, output: 0.0 }].into();
        Self { length: Some(MAX_FRAMES), ..Self::curve(knots, f64::INFINITY) }
    }

    /// Wanders to and fro through the whole input for as long as the output is read, at a pace that varies around
    /// `factor`. It needs a [texture](crate::Options::texture) or a room tone, and a [`Stretcher`](crate::Stretcher),
    /// whose output starts once the input is finished. Of an input over 128 s, evenly spread excerpts are kept.
    ///
    /// # Errors
    /// If the factor is outside the limits.
    pub fn endless(factor: f64) -> Result<Self, SetupError> {
        Ok(Self { endless: true, ..Self::factor(factor)? })
    }

    /// So many frames from an input of any length, for a [room tone](crate::Options::room_tone).
    ///
    /// # Errors
    /// If that is over 2⁵⁰.
    pub fn lasting(output_frames: u64) -> Result<Self, SetupError> {
        limits::check("the length", output_frames, 0..=MAX_FRAMES)?;
        Ok(Self { length: Some(output_frames), ..Self::unchanged() })
    }

    /// Scales the output's time evenly, so that `input_frames` become exactly `output_frames`.
    ///
    /// # Errors
    /// If that takes a factor outside the limits, or if the timing is endless.
    pub fn fit(&self, input_frames: u64, output_frames: u64) -> Result<Self, SetupError> {
        if self.endless {
            return Err(SetupError::Conflict("an endless timing has no length to fit".into()));
        }
        if self.length.is_some() {
            return self.frozen_at().map_or(Self::lasting(output_frames), |moment| Self::freeze(moment, output_frames));
        }
        let fitted = self.scaled(output_frames as f64 / self.last_output_at(input_frames));
        // Rounding must not push a factor that is at a limit over it.
        let rounded = |factor: f64| (factor * 1e6).round() / 1e6;
        let mut factors =
            (0..fitted.knots.len()).filter(|&index| !fitted.is_freeze(index)).map(|index| fitted.factor_after(index));
        factors.try_for_each(|factor| limits::check("the factor for that length", rounded(factor), FACTORS))?;
        Ok(fitted)
    }

    /// The length of the output for an input of this length. It is also where that input frame lands,
    /// or where a freeze of it ends.
    /// An endless timing gives 2⁵⁰, which is centuries.
    pub fn output_frames(&self, input_frames: u64) -> u64 {
        if self.endless {
            return MAX_FRAMES;
        }
        self.length.unwrap_or_else(|| self.last_output_at(input_frames).round() as u64)
    }

    /// Where an input frame lands, or where a freeze of it ends.
    pub(super) fn last_output_at(&self, input: u64) -> f64 {
        let frozen_until = self.line(|knot| knot.input <= input as f64 + FREEZE_WIDTH).0;
        self.output_at(InputTime((input as f64).max(frozen_until.input))).0
    }

    pub(crate) fn unchanged() -> Self {
        Self::even(1.0)
    }

    /// One factor, which may lie outside the limits.
    pub(crate) fn even(factor: f64) -> Self {
        Self::curve([ORIGIN].into(), factor)
    }

    #[doc(hidden)]
    pub fn is_endless(&self) -> bool {
        self.endless
    }

    /// Whether it is endless, or a freeze that is as long.
    pub(crate) fn never_ends(&self) -> bool {
        self.output_frames(0) == MAX_FRAMES
    }

    pub(crate) fn scaled(&self, ratio: f64) -> Self {
        let knots = self.knots.iter().map(|knot| Knot { output: knot.output * ratio, ..*knot }).collect();
        let length = self.length.map(|frames| (frames as f64 * ratio).round() as u64);
        Self { length, ..self.with_knots(knots, self.final_factor * ratio) }
    }

    /// The same for a sound with `ratio` times as many frames.
    #[doc(hidden)]
    pub fn resampled(&self, ratio: f64) -> Self {
        let knots = self.knots.iter().map(|knot| Knot { input: knot.input * ratio, output: knot.output * ratio });
        let anchors = self.anchors.iter().map(|input| input * ratio).collect();
        Self { anchors, ..self.with_knots(knots.collect(), self.final_factor) }
    }

    /// The input frame that a freeze holds.
    #[doc(hidden)]
    pub fn frozen_at(&self) -> Option<u64> {
        self.final_factor.is_infinite().then(|| self.knots[0].input as u64)
    }

    pub(crate) fn is_lasting(&self) -> bool {
        self.length.is_some() && self.frozen_at().is_none()
    }

    /// Whether a freeze holds the silence that follows an input of this length.
    pub(crate) fn is_frozen_after(&self, end: i64) -> bool {
        self.frozen_at().is_some_and(|at| at as i64 > end)
    }

    /// Of the line from one knot on.
    pub(super) fn factor_after(&self, index: usize) -> f64 {
        self.knots.get(index + 1).map_or(self.final_factor, |next| self.knots[index].factor_to(*next))
    }

    pub(super) fn is_unstretched(&self, index: usize) -> bool {
        (self.factor_after(index) - 1.0).abs() < 1e-9
    }

    pub(super) fn is_freeze(&self, index: usize) -> bool {
        self.knots.get(index + 1).is_some_and(|next| next.input - self.knots[index].input == FREEZE_WIDTH)
    }

    pub(super) fn is_anchor(&self, input: f64) -> bool {
        self.anchors_within(input, input).next().is_some()
    }

    /// Whether the factor jumps at an anchor there. Smoothing leaves only slight bends.
    pub(super) fn is_corner(&self, input: f64) -> bool {
        const SLIGHT: f64 = 0.01;
        let index = self.knots.partition_point(|knot| knot.input < input);
        self.is_anchor(input)
            && index > 0
            && (self.factor_after(index) / self.factor_after(index - 1) - 1.0).abs() > SLIGHT
    }

    #[doc(hidden)]
    pub fn least_factor(&self) -> f64 {
        self.factors().fold(f64::INFINITY, f64::min)
    }

    /// That after each knot.
    pub(super) fn factors(&self) -> impl Iterator<Item = f64> {
        (0..self.knots.len()).map(|index| self.factor_after(index))
    }

    #[doc(hidden)]
    pub fn factor_at(&self, time: OutputTime) -> f64 {
        self.line(|knot| knot.output <= time.0).1
    }

    /// The line that starts at the last knot for which `passed` holds; the first line before all knots.
    fn line(&self, passed: impl Fn(&Knot) -> bool) -> (Knot, f64) {
        let index = self.knots.partition_point(passed).max(1) - 1;
        (self.knots[index], self.factor_after(index))
    }

    pub(crate) fn input_at(&self, time: OutputTime) -> InputTime {
        let (knot, factor) = self.line(|knot| knot.output <= time.0);
        InputTime(knot.input + (time.0 - knot.output) / factor)
    }

    /// Not for a freeze, which has no such inverse.
    #[doc(hidden)]
    pub fn output_at(&self, time: InputTime) -> OutputTime {
        let (knot, factor) = self.line(|knot| knot.input <= time.0);
        OutputTime(knot.output + (time.0 - knot.input) * factor)
    }

    /// The output frame where an input frame lands. Throughout a part at 1x, the two are equally far apart.
    pub(crate) fn place(&self, input: i64) -> i64 {
        input + Self::shift(self.output_at(InputTime(input as f64)).0 - input as f64)
    }

    /// A distance from the input to the output in whole frames.
    pub(super) fn shift(distance: f64) -> i64 {
        // Without this nudge, rounding errors would tip a half either way.
        const NUDGE: f64 = 1e-3;
        (distance + NUDGE).round() as i64
    }

    /// The whole parts of the input that play at their own speed and overlap `range`, in order.
    pub(crate) fn unstretched(&self, range: Range<i64>) -> impl Iterator<Item = Range<i64>> {
        let first = self.unstretched.partition_point(|part| part.end <= range.start);
        self.unstretched[first..].iter().take_while(move |part| part.start < range.end).cloned()
    }

    /// The input times that must land where they were asked to; the start is always one.
    pub(super) fn anchors_within(&self, from: f64, to: f64) -> impl Iterator<Item = f64> + Clone {
        let first = self.anchors.partition_point(|&input| input < from);
        self.anchors[first..].iter().copied().take_while(move |&input| input <= to)
    }
}
