//! The hybrid method of Fierro et al. (2023): three branches along one time map, an envelope, and a mix.

mod analysis;
mod covariance;
mod envelope;
mod held;
mod noise;
mod onsets;
mod refit;
mod sines;
mod track;
mod transients;

use std::ops::Range;
use std::sync::Arc;

use crate::dsp::{Rate, Signal};
use crate::error::ProcessError;
use crate::stream::{Input, Job, Needs, Render};
use crate::time_map::OutputTime;
use crate::wavenet::architecture::Architecture;
use crate::wavenet::generator::Generator;
use analysis::Analysis;
use envelope::Envelope;
use held::Part;
use noise::Noise;
use sines::Sines;

/// Output is made in pieces of about this length, which stay in a core's cache.
const PIECE: usize = 49_152;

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
    pub noise: NoiseSettings,
    pub hold_onsets: bool,
    pub envelope: bool,
    /// Whether to give the channels of the sines, the transients and the noise in place of their sum.
    pub stems: bool,
}

/// Stretches channels that share their masks, onsets, phase turns and envelope gains.
pub struct Hybrid {
    rate: Rate,
    stems: bool,
    piece: i64,
    analysis: Analysis,
    sines: Sines,
    noise: Noise,
    envelope: Option<Envelope>,
    /// Sines plus noise with gaps for the holds; for stems, followed by the channels of the sines alone.
    stretched: Signal,
}

impl Hybrid {
    pub fn new(job: &Job, settings: &Settings) -> Self {
        let Job { rate, channels, input_start, seed, .. } = *job;
        let envelope = settings.envelope.then(|| Envelope::new(rate));
        let start = job.output_start - envelope.as_ref().map_or(0, Envelope::reach);
        // A piece's tables of the input grow with the channel pairs, and with how much input it covers.
        let share = job.timing.least_factor().min(1.0) / (channels as f64 / 4.0).max(1.0);
        Self {
            rate,
            stems: settings.stems,
            piece: (rate.scaled(PIECE) as f64 * share) as i64 + 1,
            analysis: Analysis::new(rate, channels, input_start, job.timing.clone(), settings.hold_onsets),
            sines: Sines::new(rate, channels, start),
            noise: Noise::new(&settings.noise, rate, channels, seed, [input_start, start]),
            envelope,
            stretched: Signal::empty(channels * (1 + usize::from(settings.stems)), start),
        }
    }

    /// How far past a position the branches look in the output, and beyond that in the input's parts.
    fn reach(&self) -> [i64; 2] {
        let envelope = self.envelope.as_ref().map_or(0, Envelope::reach);
        self.noise.reach().map(|noise| noise.max(self.sines.reach()) + self.sines.reach() + envelope)
    }

    fn stretch_branches(&mut self, until: i64) -> Result<(), ProcessError> {
        let Analysis { map, sines, noise, .. } = &self.analysis;
        let mut made = Signal::empty(noise.width(), self.stretched.end());
        let ((), generated) = rayon::join(
            || self.sines.advance(sines, map, until),
            || {
                self.noise.advance(noise, map, until)?;
                made.grow_exactly(until, self.piece, |range| self.noise.render(noise, map, range));
                Ok(())
            },
        );
        generated?;
        let mut sines = self.sines.output.slice(made.range());
        Part::Sines.make_room(&mut sines, map);
        Part::Noise.make_room(&mut made, map);
        made.add_scaled(&sines, 1.0);
        self.stretched.append(&Signal::beside([made].into_iter().chain(self.stems.then_some(sines))));
        Ok(())
    }

    fn mix(&self, range: Range<i64>) -> Signal {
        let Analysis { map, sines, events, noise, body, .. } = &self.analysis;
        let mut shaped = match &self.envelope {
            Some(envelope) => envelope.reshape(&self.stretched, body, map, range.clone()),
            None => self.stretched.slice(range.clone()),
        };
        let transients = transients::relocate(self.rate, events, map, range);
        let mut own_sines = Signal { start: shaped.start, channels: shaped.channels.split_off(body.width()) };
        Part::Noise.fill(&mut shaped, noise, map);
        if self.stems {
            shaped.add_scaled(&own_sines, -1.0);
            Part::Sines.fill(&mut own_sines, sines, map);
            return Signal::beside([own_sines, transients, shaped]);
        }
        Part::Sines.fill(&mut shaped, sines, map);
        shaped.add_scaled(&transients, 1.0);
        shaped
    }
}

impl Render for Hybrid {
    fn needs(&self) -> Needs {
        let [output, input] = self.reach();
        Needs { output_ahead: output, input_ahead: input + self.analysis.lookahead(), batch: self.noise.batch() }
    }

    fn render(&mut self, input: &Input, range: Range<i64>) -> Result<(Signal, i64), ProcessError> {
        let ([output_reach, input_reach], timing) = (self.reach(), self.analysis.map.timing().clone());
        let input_at = |position: i64| timing.input_at(OutputTime::at(position)).frame();
        let envelope_reach = self.envelope.as_ref().map_or(0, Envelope::reach);
        self.analysis.advance(input, input_at(range.end + output_reach) + input_reach);
        self.stretch_branches(range.end + envelope_reach)?;
        let mut output = Signal::empty(input.signal.width() * if self.stems { 3 } else { 1 }, range.start);
        output.grow_exactly(range.end, self.piece, |range| self.mix(range));

        let behind = input_at(range.end - output_reach) - input_reach;
        self.stretched.discard_before(range.end - envelope_reach);
        self.sines.output.discard_before(self.stretched.end());
        self.noise.discard_before(behind, self.stretched.end());
        Ok((output, self.analysis.discard_before(behind)))
    }
}
