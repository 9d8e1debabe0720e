//! The hybrid method of Fierro et al. (2023): three branches along one time map, an envelope, and a mix.

mod analysis;
mod balance;
mod covariance;
mod envelope;
mod halo;
mod held;
mod hits;
mod image;
mod noise;
mod partials;
mod peaks;
mod sines;
mod synthesis;
mod track;
mod transients;

use std::ops::Range;
use std::sync::Arc;

use crate::dsp::Signal;
use crate::error::ProcessError;
use crate::options::Routing;
use crate::stream::{Input, Job, Needs, Render};
use crate::time_map::OutputTime;
use crate::wavenet::architecture::Architecture;
use crate::wavenet::generator::Generator;
pub use analysis::{Analysis, Parts};
pub use envelope::Envelope;
pub use noise::{Noise, Script};
pub use synthesis::Synthesis;

#[derive(Clone)]
pub struct NetworkSettings {
    pub architecture: Architecture,
    pub generator: Arc<Generator>,
    pub beam: usize,
}

#[derive(Clone)]
pub enum NoiseSettings {
    Network(NetworkSettings),
    White,
    Morph,
}

#[derive(Clone)]
pub struct Settings {
    pub routing: Routing,
    pub noise: NoiseSettings,
    pub hold_onsets: bool,
    pub envelope: bool,
    /// Whether to give the channels of the sines, the transients and the noise in place of their sum.
    pub stems: bool,
}

/// Stretches channels that share their hits, phase turns and noise wherever they are related.
pub struct Hybrid {
    stems: bool,
    analysis: Analysis,
    synthesis: Synthesis,
}

impl Hybrid {
    pub fn new(job: &Job, settings: &Settings) -> Self {
        let Job { rate, channels, input_start, ref timing, .. } = *job;
        Self {
            stems: settings.stems,
            analysis: Analysis::new(rate, channels, input_start, timing, settings.routing, settings.hold_onsets),
            synthesis: Synthesis::new(job, settings),
        }
    }
}

impl Render for Hybrid {
    fn needs(&self) -> Needs {
        let [output, input] = self.synthesis.reach();
        Needs { output_ahead: output, input_ahead: input + self.analysis.lookahead(), batch: self.synthesis.batch() }
    }

    fn render(&mut self, input: &Input, range: Range<i64>) -> Result<(Signal, i64), ProcessError> {
        let Self { analysis, synthesis, stems } = self;
        let ([output_reach, input_reach], timing) = (synthesis.reach(), analysis.maps[0].timing().clone());
        let input_at = |position: i64| timing.input_at(OutputTime::at(position)).frame();
        analysis.advance(input, input_at(range.end + output_reach) + input_reach);
        synthesis.advance(analysis.parts(), synthesis.margins().map(|margin| range.end + margin))?;
        let mut output = Signal::empty(input.signal.width() * if *stems { 3 } else { 1 }, range.start);
        output
            .grow_exactly(range.end, synthesis.piece, |range| synthesis.finish(analysis.parts(), input.signal, range));

        let behind = input_at(range.end - output_reach) - input_reach;
        synthesis.discard_before(behind, range.end);
        Ok((output, analysis.discard_before(behind)))
    }
}
