//! Blur: every onset and change is spread over some time of the input, and each tone becomes a narrow band.
//!
//! A [`Wash`] makes noise with the input's mean spectrum around the mapped moment. Its window alone spreads an onset by
//! `SHORTEST_WASH_SECONDS`, so a shorter blur is a mix of that wash and the sharp stretch.

mod frames;
mod wash;

use std::ops::Range;

pub use frames::Source;
pub use wash::Wash;

use crate::dsp::Signal;
use crate::error::ProcessError;
use crate::stream::{Input, Job, Needs, Render};
use crate::time_map::{OutputTime, Timing};

const SHORTEST_WASH_SECONDS: f64 = 0.08;

/// The gains of the sharp stretch and of the wash. Their powers are shared so that the mix spreads an onset by
/// `seconds`.
pub fn gains(seconds: f64) -> [f32; 2] {
    let wash = (seconds / SHORTEST_WASH_SECONDS).min(1.0) as f32;
    [(1.0 - wash * wash).sqrt(), wash]
}

/// Whether nothing is left of the sharp stretch.
pub fn is_all_wash(seconds: f64) -> bool {
    seconds >= SHORTEST_WASH_SECONDS
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub seconds: f64,
    /// Whether the end should become like the start.
    pub looped: bool,
    /// Whether to give the channels of the tones, of silence and of the noise in place of their sum.
    pub stems: bool,
}

pub struct Blur {
    settings: Settings,
    timing: Timing,
    wash: Wash,
    sharp: Option<Box<dyn Render>>,
}

impl Blur {
    /// `sharp` makes the stretch without blur, if any of that is heard.
    pub fn new(job: &Job, settings: Settings, sharp: impl FnOnce() -> Box<dyn Render>) -> Self {
        let settings = Settings { looped: settings.looped && job.timing.frozen_at().is_none(), ..settings };
        Self {
            settings,
            timing: job.timing.clone(),
            wash: Wash::new(job.rate, job.channels, job.seed, settings, job.output_start),
            sharp: (!is_all_wash(settings.seconds)).then(sharp),
        }
    }
}

impl Render for Blur {
    fn needs(&self) -> Needs {
        let sharp =
            self.sharp.as_ref().map_or(Needs { output_ahead: 0, input_ahead: 0, batch: None }, |method| method.needs());
        Needs {
            output_ahead: sharp.output_ahead.max(self.wash.window()),
            input_ahead: sharp.input_ahead.max(self.wash.reach()),
            batch: sharp.batch,
        }
    }

    fn render(&mut self, input: &Input, range: Range<i64>) -> Result<(Signal, i64), ProcessError> {
        let course = |position: i64| self.timing.input_at(OutputTime::at(position)).0;
        let is_past_the_end = input.end.is_some_and(|end| self.timing.is_frozen_after(end));
        let real = 0..if is_past_the_end { 0 } else { input.end.unwrap_or(i64::MAX) };
        let source = Source { read: &|range| input.signal.slice(range), known: input.signal.range(), real };
        let wash = self.wash.render(&source, &course, range.end);
        let needed = course(range.end - self.wash.window()) as i64 - self.wash.reach();

        let Some(sharp) = &mut self.sharp else { return Ok((wash, needed)) };
        let (mut output, sharp_needed) = sharp.render(input, range.clone())?;
        let [sharp_gain, wash_gain] = gains(self.settings.seconds);
        output.shape(range, |_| sharp_gain);
        output.add_scaled(&wash, wash_gain);
        Ok((output, needed.min(sharp_needed)))
    }
}
