//! Ambience at its own pace: what is quick goes on at its own speed and rate, and what is slow follows the timing.
//!
//! The source near the mapped moment becomes `material`. The `mixer` joins short pieces of it, each given the
//! level and colour of the mapped moment. What stands out of a piece, its *figures*, is played as it is. The *bed*
//! under them is made anew by the hybrid method's noise branch, and steady tones go through a vocoder.
//!
//! [`RoomTone`] is the ambience with no events and no changes at all.

mod course;
mod digest;
mod material;
mod mixer;
mod picker;
mod piece;
mod renderer;
mod room;
mod stepping;
mod supply;

use std::ops::Range;

use course::Course;
pub use digest::Digest;
use material::Scale;
use renderer::TextureRenderer;
pub use room::RoomTone;
use supply::Supply;

use crate::dsp::{Rate, Signal};
use crate::error::{MIN_TEXTURE_SOURCE_SECONDS, ProcessError};
use crate::hybrid::NoiseSettings;
use crate::render::{Bend, Input, Job, Needs, Patience, Render};

pub fn check_length(rate: Rate, length: i64) -> Result<(), ProcessError> {
    if (length as f64) < MIN_TEXTURE_SOURCE_SECONDS * rate.hz() { Err(ProcessError::TooShort) } else { Ok(()) }
}

#[derive(Clone)]
pub struct Settings {
    /// What is quicker than this keeps its speed.
    pub seconds: f64,
    /// How the bed is made anew. Without it, the pieces' bed is kept.
    pub noise: Option<NoiseSettings>,
}

/// It gives the channels of the tones, the figures and the bed side by side.
pub struct Texture {
    rate: Rate,
    course: Course,
    supply: Supply,
    renderer: TextureRenderer,
}

impl Texture {
    pub fn new(job: &Job, settings: &Settings) -> Self {
        let Job { rate, channels, seed, output_start, .. } = *job;
        Self {
            rate,
            course: Course::new(job.timing.clone(), seed),
            supply: Supply::new(rate, Scale::new(rate, settings.seconds)),
            renderer: TextureRenderer::new(rate, channels, seed, settings.noise.as_ref(), output_start),
        }
    }

    fn moment(&self, input: &Input, position: i64) -> f64 {
        self.course.at(position, input.end.unwrap_or(i64::MAX))
    }

    /// Adds the next piece, if the output up to `until` needs one more.
    fn add_piece(&mut self, input: &Input, until: i64, patience: Patience) -> bool {
        let length = input.end.unwrap_or(i64::MAX);
        let course = |position: i64| self.course.at(position, length);
        let next = self.renderer.next_piece_for(until);
        next.inspect(|&start| self.renderer.add_piece(self.supply.material(input, course(start), patience), &course))
            .is_some()
    }

    fn is_silent(&self, input: &Input) -> bool {
        input.end.is_some_and(|end| self.course.is_frozen_after(end))
    }

    fn cut(&mut self, input: &Input, range: Range<i64>, patience: Patience) -> Result<(Signal, i64), ProcessError> {
        if self.is_silent(input) {
            return Ok((Signal::zeros(3 * input.signal.width(), range), 0));
        }
        input.end.map_or(Ok(()), |length| check_length(self.rate, length))?;
        while self.add_piece(input, range.end, patience) {}
        let needed = self.supply.input_needed_from(input, self.moment(input, self.renderer.next_piece()));
        Ok((Signal::beside(self.renderer.cut(range)?), if self.course.wanders() { i64::MIN } else { needed }))
    }
}

impl Render for Texture {
    fn needs(&self) -> Needs {
        let input_ahead = self.supply.scale.tile() + self.supply.scale.margin();
        Needs { output_ahead: self.renderer.reach(), input_ahead, batch: self.renderer.batch() }
    }

    fn render(&mut self, input: &Input, range: Range<i64>) -> Result<(Signal, i64), ProcessError> {
        self.cut(input, range, Patience::Waits)
    }

    fn hurry(&mut self, input: &Input, range: Range<i64>) -> Result<(Signal, i64), ProcessError> {
        self.cut(input, range, Patience::Hurries)
    }

    fn prepare(&mut self, input: &Input, until: i64) -> bool {
        let [next, later] =
            [self.renderer.next_piece(), until + self.renderer.reach()].map(|at| self.moment(input, at));
        if self.is_silent(input) {
            return false;
        }
        if self.supply.prepare(input, next) {
            return true;
        }
        // Only a bed that is made anew needs its pieces early. Else they wait, and follow a change of the timing sooner.
        match self.renderer.remakes_the_bed() {
            true => self.add_piece(input, until, Patience::Waits) || self.renderer.prepare(until),
            false => self.supply.is_using(input, next) && self.supply.prepare(input, later),
        }
    }

    fn bend(&mut self, bend: &Bend) {
        self.course.retime(bend.timing);
    }
}
