//! Ambience at its own pace: what is quick goes on at its own speed and rate, and what is slow follows the timing.
//!
//! The source near the mapped moment becomes [`Material`]. A [`PieceMixer`] joins short pieces of it, each given the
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

use std::ops::Range;

use course::Course;
pub use digest::Digest;
pub use material::{Material, Scale, tone_window};
pub use renderer::TextureRenderer;
pub use room::RoomTone;

use crate::dsp::{Rate, Signal};
use crate::error::{MIN_TEXTURE_SOURCE_SECONDS, ProcessError};
use crate::hybrid::NoiseSettings;
use crate::stream::{Input, Job, Needs, Render};

fn check_length(rate: Rate, length: i64) -> Result<(), ProcessError> {
    if (length as f64) < MIN_TEXTURE_SOURCE_SECONDS * rate.hz() { Err(ProcessError::TooShort) } else { Ok(()) }
}

#[derive(Clone)]
pub struct Settings {
    /// What is quicker than this keeps its speed.
    pub seconds: f64,
    /// How the bed is made anew. Without it, the pieces' bed is kept.
    pub noise: Option<NoiseSettings>,
    /// Whether to give the channels of the tones, the figures and the bed in place of their sum.
    pub stems: bool,
}

pub struct Texture {
    rate: Rate,
    scale: Scale,
    stems: bool,
    course: Course,
    renderer: TextureRenderer,
    /// The number of the tile that the course is in, and its material.
    tile: Option<(i64, Material)>,
}

impl Texture {
    pub fn new(job: &Job, settings: &Settings) -> Self {
        let Job { rate, channels, seed, output_start, .. } = *job;
        Self {
            rate,
            scale: Scale::new(rate, settings.seconds),
            stems: settings.stems,
            course: Course::new(job.timing.clone(), seed),
            renderer: TextureRenderer::new(rate, channels, seed, settings.noise.as_ref(), output_start),
            tile: None,
        }
    }

    fn add_pieces(&mut self, input: &Input, until: i64) {
        let length = input.end.unwrap_or(i64::MAX);
        let course = |position: i64| self.course.at(position, length);
        while let Some(position) = self.renderer.next_piece_for(until) {
            let number = (course(position) as i64).clamp(0, length - 1) / self.scale.tile();
            let tile = self.tile.take().filter(|tile| tile.0 == number);
            let tile = tile.unwrap_or_else(|| (number, Material::of_tile(self.rate, self.scale, input, number)));
            self.renderer.add_piece(&self.tile.insert(tile).1, &course);
        }
    }
}

impl Render for Texture {
    fn needs(&self) -> Needs {
        let input_ahead = self.scale.tile() + self.scale.margin();
        Needs { output_ahead: self.renderer.reach(), input_ahead, batch: self.renderer.batch() }
    }

    fn render(&mut self, input: &Input, range: Range<i64>) -> Result<(Signal, i64), ProcessError> {
        if input.end.is_some_and(|end| self.course.is_frozen_after(end)) {
            return Ok((Signal::zeros(input.signal.width() * if self.stems { 3 } else { 1 }, range), 0));
        }
        input.end.map_or(Ok(()), |length| check_length(self.rate, length))?;
        self.add_pieces(input, range.end);
        let [tones, figures, mut bed] = self.renderer.cut(range)?;
        let output = if self.stems {
            Signal::beside([tones, figures, bed])
        } else {
            bed.add_scaled(&tones, 1.0);
            bed.add_scaled(&figures, 1.0);
            bed
        };
        let tile_start = self.tile.as_ref().map_or(0, |tile| tile.0 * self.scale.tile());
        Ok((output, if self.course.wanders() { i64::MIN } else { tile_start - self.scale.margin() }))
    }
}
