//! The noise branch: an excitation from the network or from white noise, coloured like the source.

mod colour;
mod conditioning;
pub mod envelope;
pub mod excitation;
mod model_rate;
mod neural;
mod relations;
mod white;

use std::ops::Range;

pub use conditioning::ConditioningTrack;
use neural::Neural;
use white::White;

use super::{NoisePart, NoiseSettings};
use crate::dsp::{Rate, Signal, widen};
use crate::error::ProcessError;
use crate::hybrid::reach::{InputReach, OutputReach, Reach};
use crate::time_map::TimeMap;
use crate::wavenet::features::Target;

pub struct Noise {
    rate: Rate,
    neural: Option<Neural>,
    /// Unless the network makes all of the excitation.
    white: Option<White>,
}

impl Noise {
    /// Makes output from position `start` on.
    pub fn new(settings: &NoiseSettings, rate: Rate, channels: usize, seed: u64, start: i64) -> Self {
        let start = start - colour::reach(rate);
        let neural = settings.network().map(|network| Neural::new(network.clone(), rate, channels, seed, start));
        let is_heard = !matches!(settings, NoiseSettings::Unheard);
        let has_white = neural.as_ref().map_or(is_heard, |neural| neural.target() == Target::Waveform);
        Self { rate, neural, white: has_white.then(|| White::new(rate, seed, start)) }
    }

    /// Lets the network look up to this much further ahead, which keeps its batches full.
    pub fn planning_ahead(mut self, most: OutputReach) -> Self {
        self.neural.iter_mut().for_each(|neural| neural.plan_ahead(most));
        self
    }

    pub fn is_heard(&self) -> bool {
        self.neural.is_some() || self.white.is_some()
    }

    /// How far from a position `render` reads.
    pub fn colour_reach(&self) -> OutputReach {
        colour::reach(self.rate)
    }

    /// How far past a position this branch looks.
    pub fn reach(&self) -> Reach {
        let (output, heard) = match &self.neural {
            Some(neural) => (neural.reach(), neural.rate().file_position(neural::HEARD)),
            None => Default::default(),
        };
        Reach { output: output + self.colour_reach(), input: InputReach(heard) + self.colour_reach().at_own_speed() }
    }

    /// The length of output that keeps the network busy.
    pub fn batch(&self) -> Option<i64> {
        self.neural.as_ref().map(Neural::batch)
    }

    /// Makes `render` valid up to `until`.
    pub fn advance(&mut self, noise: &NoisePart, maps: &[TimeMap], until: i64) -> Result<(), ProcessError> {
        let until = until + self.colour_reach();
        self.white.iter_mut().for_each(|white| white.advance(&noise.signal, maps, until));
        self.neural.as_mut().map_or(Ok(()), |neural| neural.advance(noise, maps, until))
    }

    pub fn render(&self, noise: &NoisePart, maps: &[TimeMap], range: Range<i64>) -> Signal {
        let wide = widen(&range, self.colour_reach());
        let channels = maps.len();
        let white =
            || self.white.as_ref().expect("there is white noise wherever it is read").read(channels, wide.clone());
        let (excitation, lowest, mut output) = match &self.neural {
            None if !self.is_heard() => return Signal::zeros(channels, range),
            None => (white(), 0.0, Signal::zeros(channels, range)),
            Some(neural) if neural.target() == Target::Excitation => {
                (neural.read(wide.clone()), 0.0, Signal::zeros(channels, range))
            }
            // A raw waveform stops at the network's Nyquist frequency, and coloured white noise goes on above it.
            Some(neural) if neural.rate().ratio() > 1.0 => (white(), 0.5 / neural.rate().ratio(), neural.read(range)),
            Some(neural) => return neural.read(range),
        };
        colour::add(self.rate, &excitation, noise, maps, lowest as f32, &mut output);
        output
    }

    pub fn discard_before(&mut self, position: i64) {
        let position = position - self.colour_reach();
        self.neural.iter_mut().for_each(|neural| neural.discard_before(position));
        self.white.iter_mut().for_each(|white| white.discard_before(position));
    }
}
