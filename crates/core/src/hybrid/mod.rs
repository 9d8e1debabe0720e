//! The hybrid method of Fierro et al. (2023): three branches along one time map, an envelope, and a mix.

mod analysis;
mod balance;
mod covariance;
mod crest;
mod description;
mod held;
pub(crate) mod hits;
mod image;
mod noise;
mod partials;
mod reach;
mod sines;
mod synthesis;
#[cfg(test)]
mod test_sounds;
mod tones;
mod transients;

use std::ops::Range;
use std::sync::Arc;

pub use analysis::{Analysis, Parts};
pub use description::{Estimate, NoisePart};
pub use noise::{ConditioningTrack, Noise, envelope};
pub use reach::{OutputReach, Reach, Starts};
pub use synthesis::{Margins, Synthesis};

use crate::dsp::Signal;
use crate::error::ProcessError;
use crate::options::Routing;
use crate::stream::{Input, Job, Needs, Render};
use crate::time_map::OutputTime;
use crate::wavenet::architecture::Architecture;
use crate::wavenet::generator::Generator;

/// Over all channels. Many channels keep the threads busy by themselves.
const PREPARED_SAMPLES: usize = 32_768;

#[derive(Clone)]
pub struct NetworkSettings {
    pub architecture: Architecture,
    pub generator: Arc<dyn Generator>,
    pub beam: usize,
}

#[derive(Clone)]
pub enum NoiseSettings {
    Network(NetworkSettings),
    White,
    Morph,
}

impl NoiseSettings {
    fn network(&self) -> Option<&NetworkSettings> {
        if let Self::Network(network) = self { Some(network) } else { None }
    }

    pub fn estimate(&self) -> Estimate {
        if matches!(self, Self::Morph) { Estimate::Raw } else { Estimate::ByEvidence }
    }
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

/// The excitation of `range` of a mono noise at 44.1 kHz, by the stretcher's own onsets and description.
pub fn excitation_of(sound: &Signal, range: Range<i64>) -> Signal {
    use crate::dsp::{Rate, round_up, widen};
    let rate = Rate::REFERENCE;
    let mut map = crate::time_map::TimeMap::new(crate::Timing::unchanged());
    let (hop, margin) = (description::spectrum::hop(rate), 2 * description::spectrum::window(rate) as i64);
    // Onsets are only found from position 0 on.
    let shift = round_up(2 * margin - range.start, hop);
    let sound = Signal { start: sound.start + shift, ..sound.clone() };
    let shifted_range = range.start + shift..range.end + shift;
    let described = round_up(shifted_range.start - margin, hop)..round_up(shifted_range.end + margin, hop);
    hits::find(rate, &sound, i64::MAX, described.clone()).remove(0).into_iter().for_each(|onset| map.add(onset, false));
    let seen = sound.slice(widen(&described, margin));
    let description = description::Description::new(rate, Estimate::ByEvidence, &seen, &map, described);
    Signal { start: range.start, ..noise::excitation::whiten(rate, (&sound, 0), &description, &map, shifted_range) }
}

/// Stretches channels that share their hits, phase offsets and noise wherever they are related.
pub struct Hybrid {
    stems: bool,
    /// The longest step by which the analysis runs ahead of need.
    prepared: i64,
    analysis: Analysis,
    synthesis: Synthesis,
}

impl Hybrid {
    pub fn new(job: &Job, settings: &Settings) -> Self {
        let Job { rate, channels, ref timing, .. } = *job;
        let first_heard = timing.input_at(OutputTime::at(job.output_start)).frame();
        let input_start = job.input_start.max(Analysis::start_for(rate, first_heard));
        let job = &Job { input_start, ..job.clone() };
        Self {
            stems: settings.stems,
            prepared: (rate.scaled(PREPARED_SAMPLES) / channels) as i64,
            analysis: Analysis::new(rate, channels, input_start, timing, settings),
            synthesis: Synthesis::new(job, settings).planning_ahead(timing),
        }
    }
}

impl Render for Hybrid {
    fn needs(&self) -> Needs {
        let Reach { output, input } = self.synthesis.reach();
        let input_ahead = Analysis::STEPS_AHEAD * self.prepared + input + self.analysis.lookahead();
        Needs { output_ahead: output.0, input_ahead, batch: self.synthesis.batch() }
    }

    fn render(&mut self, input: &Input, range: Range<i64>) -> Result<(Signal, i64), ProcessError> {
        let Self { analysis, synthesis, stems, prepared } = self;
        let reach = synthesis.reach();
        let timing = analysis.maps[0].timing().clone();
        let input_at = |position: i64| timing.input_at(OutputTime::at(position)).frame();
        let ahead = input_at(range.end + reach.output) + reach.input;
        analysis.notice_end(input);
        analysis.advance(input, ahead);

        // The next range is likely to take as much input as this one.
        let step = (input_at(range.end) - input_at(range.start)).min(*prepared);
        let mut output = Signal::empty(input.signal.width() * if *stems { 3 } else { 1 }, range.start);
        analysis.prepare_during(input, ahead, step, |parts| {
            synthesis.catch_up(parts, &range)?;
            output.grow_exactly(range.end, synthesis.piece, |range| synthesis.finish(parts, range));
            Ok::<_, ProcessError>(())
        })?;

        let behind = input_at(range.end - synthesis.reach_behind()) - synthesis.window_reach();
        synthesis.discard_before(behind, range.end);
        Ok((output, analysis.discard_before(behind, synthesis.noise_needed_from())))
    }
}

#[cfg(all(test, debug_assertions))]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "is kept")]
    fn input_that_ends_short_of_the_look_ahead_fails() {
        let (rate, timing) = (test_sounds::RATE, crate::Timing::unchanged());
        let job = Job { rate, channels: 1, timing, seed: 0, input_start: 0, output_start: 0 };
        let settings = Settings {
            routing: Routing::Adaptive,
            noise: NoiseSettings::White,
            hold_onsets: true,
            envelope: true,
            stems: false,
        };
        let signal = test_sounds::sound(test_sounds::hiss(1)).part_of(0..i64::MAX);
        let _ = Hybrid::new(&job, &settings).render(&Input { signal: &signal, end: None }, 0..signal.end() - 20_000);
    }
}
