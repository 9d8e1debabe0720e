//! A pitch that changes over the input's time.

use std::sync::Arc;

use crate::error::SetupError;
use crate::limits;

/// A glide is followed in pieces of about this many semitones, but of no fewer frames than this.
const PIECE_SEMITONES: f64 = 0.05;
const MIN_PIECE_FRAMES: u64 = 16;

/// A shift in semitones for each frame of the input, for [`Options::pitch_curve`](crate::Options::pitch_curve).
///
/// ```
/// # use dilato_core as dilato;
/// let dive = dilato::PitchCurve::glide(&[(24_000, 0.0), (48_000, -12.0)])?;
/// assert_eq!([0, 36_000, 96_000].map(|frame| dive.semitones_at(frame)), [0.0, -6.0, -12.0]);
/// # Ok::<(), dilato::SetupError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct PitchCurve {
    points: Arc<[(u64, f64)]>,
    pub(super) glides: bool,
    /// If it is read backwards, from this frame.
    mirror: Option<u64>,
}

impl PitchCurve {
    /// Glides through `(input frame, semitones)` points along a smoothstep, and holds the first and the last.
    ///
    /// # Errors
    /// If there is no point, if the frames do not rise, or if a shift is over 36 semitones either way.
    pub fn glide(points: &[(u64, f64)]) -> Result<Self, SetupError> {
        Self::new(points, true)
    }

    /// Takes each point's shift from its frame on, and has none before the first.
    ///
    /// # Errors
    /// As for [`glide`](Self::glide).
    pub fn steps(points: &[(u64, f64)]) -> Result<Self, SetupError> {
        Self::new(points, false)
    }

    fn new(points: &[(u64, f64)], glides: bool) -> Result<Self, SetupError> {
        for (index, &(frame, semitones)) in points.iter().enumerate() {
            let fault = |cause: String| SetupError::Point { index, cause };
            limits::check("has a shift that", semitones, limits::SEMITONES)
                .map_err(|error| fault(error.to_string()))?;
            if frame > super::timing::MAX_FRAMES || points[..index].last().is_some_and(|earlier| frame <= earlier.0) {
                return Err(fault("must come after the one before it, and within the sound".into()));
            }
        }
        if points.is_empty() {
            return Err(SetupError::Conflict("the pitch curve has no point".into()));
        }
        Ok(Self { points: points.into(), glides, mirror: None })
    }

    /// The shift at a frame of the input.
    pub fn semitones_at(&self, frame: u64) -> f64 {
        self.at(frame as f64)
    }

    /// For the reverse of an input of this length.
    pub(crate) fn mirrored(&self, length: u64) -> Self {
        Self { mirror: Some(length), ..self.clone() }
    }

    pub(super) fn at(&self, time: f64) -> f64 {
        let time = self.mirror.map_or(time, |length| length as f64 - time);
        let passed = self.points.partition_point(|point| point.0 as f64 <= time);
        match (self.points[..passed].last(), self.points.get(passed).filter(|_| self.glides)) {
            (Some(&(start, from)), Some(&(end, to))) => {
                let x = (time - start as f64) / (end - start) as f64;
                from + (to - from) * x * x * (3.0 - 2.0 * x)
            }
            (held, next) => held.or(next).map_or(0.0, |point| point.1),
        }
    }

    /// Rising input frames, between which the shift may be taken as constant.
    pub(super) fn breaks(&self) -> Vec<u64> {
        let mut breaks = vec![self.points[0].0];
        for pair in self.points.windows(2) {
            let (length, steepest) = (pair[1].0 - pair[0].0, 1.5 * (pair[1].1 - pair[0].1).abs());
            let pieces = if self.glides { (steepest / PIECE_SEMITONES).ceil() as u64 } else { 1 };
            let pieces = pieces.min(length / MIN_PIECE_FRAMES).max(1);
            breaks.extend((1..=pieces).map(|piece| pair[0].0 + length * piece / pieces));
        }
        match self.mirror {
            Some(length) => breaks.iter().rev().filter_map(|&frame| length.checked_sub(frame)).collect(),
            None => breaks,
        }
    }

    /// The same for a sound with `ratio` times as many frames.
    #[doc(hidden)]
    pub fn resampled(&self, ratio: f64) -> Self {
        let mut points =
            Vec::from_iter(self.points.iter().map(|&(frame, shift)| ((frame as f64 * ratio).round() as u64, shift)));
        points.dedup_by_key(|point| point.0);
        Self { points: points.into(), ..*self }
    }
}
