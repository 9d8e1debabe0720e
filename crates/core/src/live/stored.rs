//! A whole sound as a tape, at the player's rate.

use std::ops::Range;
use std::sync::Arc;

use super::tape::Tape;
use crate::dsp::interpolate::FINE;
use crate::dsp::{Rate, Signal, widen};
use crate::error::ProcessError;
use crate::source::{Source, read_signal};

pub struct Stored {
    source: Arc<dyn Source>,
    /// Frames of the source for each of the player's.
    speed: f64,
    length: i64,
}

impl Stored {
    /// Fails if the ends of the source cannot be read.
    pub fn new(source: Arc<dyn Source>, rate: Rate) -> Result<Self, ProcessError> {
        let (speed, frames) = (f64::from(source.sample_rate()) / rate.hz(), source.frames() as i64);
        [0, frames - 1].into_iter().try_for_each(|frame| read_signal(&*source, frame..frame + 1).map(drop))?;
        Ok(Self { source, speed, length: (frames as f64 / speed).round() as i64 })
    }
}

impl Tape for Stored {
    fn range(&self) -> Range<i64> {
        0..self.length
    }

    fn is_complete(&self) -> bool {
        true
    }

    fn read(&self, range: Range<i64>) -> Result<Signal, ProcessError> {
        if self.speed == 1.0 {
            return read_signal(&*self.source, range);
        }
        let place = |frame: i64| frame as f64 * self.speed;
        let needed = widen(&(place(range.start) as i64..place(range.end) as i64 + 1), FINE.reach(self.speed));
        Ok(FINE.read_at_speed(&read_signal(&*self.source, needed)?, range.clone().map(place), self.speed, range.start))
    }
}
