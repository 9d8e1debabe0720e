//! The noise branch: an excitation from the network or from white noise, coloured like the source.

mod colour;
mod model_rate;
mod neural;
mod script;

use std::ops::Range;

use super::NoiseSettings;
use crate::dsp::random::{derive, gaussian_noise};
use crate::dsp::{Rate, Signal, widen};
use crate::error::ProcessError;
use crate::time_map::TimeMap;
use crate::wavenet::features::Target;
use colour::Layer;
use model_rate::ModelRate;
use neural::Neural;
pub use script::Script;

pub struct Noise {
    seed: u64,
    neural: Option<Neural>,
    layers: Vec<Layer>,
}

impl Noise {
    /// `starts` are the first positions of the input and of the output.
    pub fn new(settings: &NoiseSettings, rate: Rate, channels: usize, seed: u64, starts: [i64; 2]) -> Self {
        let NoiseSettings::Network(network) = settings else {
            let layers =
                if matches!(settings, NoiseSettings::Morph) { Layer::morphing(rate) } else { Layer::smooth(rate) };
            return Self { seed, neural: None, layers };
        };
        let layers = Layer::smooth(rate);
        let first = starts[1] - layers.iter().map(Layer::reach).max().unwrap_or(0);
        let neural = Neural::new(network.clone(), rate, channels, seed, [starts[0], first]);
        let layers = match (neural.target(), neural.rate().ratio()) {
            (Target::Excitation, _) => layers,
            // A raw waveform stops at the network's Nyquist frequency, and coloured white noise goes on above it.
            (Target::Waveform, ratio) if ratio > 1.0 => Layer::above(rate, (rate.hz() / ratio / 2.0) as f32),
            (Target::Waveform, _) => Vec::new(),
        };
        Self { seed, neural: Some(neural), layers }
    }

    /// What the network, if there is one, would be asked for over all of `noise`.
    pub fn script(settings: &NoiseSettings, rate: Rate, noise: &Signal, maps: &[TimeMap]) -> Option<Script> {
        let NoiseSettings::Network(network) = settings else { return None };
        let mut script = Script::new(&network.architecture, ModelRate::new(rate), noise.width(), noise.start);
        script.advance(noise, maps, noise.end() - rate.scaled(1024) as i64);
        Some(script)
    }

    /// From now on, the network follows this script and not the noise that `advance` is given.
    pub fn follow(&mut self, script: &Script) {
        self.neural.iter_mut().for_each(|neural| neural.follow(script.clone()));
    }

    pub fn skip_to(&mut self, position: i64) {
        let position = position - self.colour_reach();
        self.neural.iter_mut().for_each(|neural| neural.skip_to(position));
    }

    fn colour_reach(&self) -> i64 {
        self.layers.iter().map(Layer::reach).max().unwrap_or(0)
    }

    /// How far past a position this branch looks in the output, and beyond that in the input.
    pub fn reach(&self) -> [i64; 2] {
        self.neural.as_ref().map_or([0; 2], Neural::reach).map(|reach| reach + self.colour_reach())
    }

    /// How far from a position the noise is read, by all but the network's script.
    pub fn window_reach(&self) -> i64 {
        self.colour_reach() + self.neural.as_ref().map_or(0, |neural| neural.rate().file_position(neural::HEARD))
    }

    /// The earliest noise that the network's script will still be made from.
    pub fn needed_from(&self) -> i64 {
        self.neural.as_ref().map_or(i64::MAX, Neural::needed_from)
    }

    /// The length of output that keeps the network busy.
    pub fn batch(&self) -> Option<i64> {
        self.neural.as_ref().map(Neural::batch)
    }

    /// Makes `render` valid up to `until`.
    pub fn advance(&mut self, noise: &Signal, maps: &[TimeMap], until: i64) -> Result<(), ProcessError> {
        let until = until + self.colour_reach();
        self.neural.as_mut().map_or(Ok(()), |neural| neural.advance(noise, maps, until))
    }

    pub fn render(&self, noise: &Signal, maps: &[TimeMap], range: Range<i64>) -> Signal {
        let (wide, channels) = (widen(&range, self.colour_reach()), noise.width());
        let white = || Signal::beside((0..channels).map(|c| gaussian_noise(derive(self.seed, c as u64), wide.clone())));
        let coloured = |layers: &[Layer], excitation: &Signal, mut output: Signal| {
            layers.iter().for_each(|layer| layer.add(excitation, noise, maps, &mut output));
            output
        };
        match &self.neural {
            None => coloured(&self.layers, &white(), Signal::zeros(channels, range)),
            Some(neural) if neural.target() == Target::Waveform => coloured(&self.layers, &white(), neural.read(range)),
            Some(neural) => coloured(&self.layers, &neural.read(wide.clone()), Signal::zeros(channels, range)),
        }
    }

    pub fn discard_before(&mut self, input: i64, output: i64) {
        let output = output - self.colour_reach();
        self.neural.iter_mut().for_each(|neural| neural.discard_before(input, output));
    }
}
