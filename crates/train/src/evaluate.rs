//! Judges a model on a dataset's validation clips: the network by itself, and the stretches that it gives.

use std::ops::ControlFlow;

use anyhow::Result;
use dilato_candle::network::Network;
use dilato_candle::open_engine;
use dilato_core::dsp::random::gaussian_noise;
use dilato_core::dsp::{Rate, Signal};
use dilato_core::wavenet::beam::Request;
use dilato_core::wavenet::features::{HOP, Target};
use dilato_core::{Device, Engine, Model, Noise, Options, Timing};
use dilato_measure::{Measures, means, measure};

use crate::data::dataset::Dataset;
use crate::validate::{FreeRun, Validator, outgrows_cpu};

/// Two seconds of a clip are stretched.
pub const CLIP_FRAMES: u64 = 88_200;

#[derive(Default)]
pub struct Evaluation {
    /// In nats a sample, on an excerpt's own conditioning and on another's.
    pub losses: Option<[f64; 2]>,
    pub free_run: Option<FreeRun>,
    /// The means over the clips.
    pub with_envelope: Measures,
    pub without_envelope: Measures,
}

impl Evaluation {
    pub fn error(&self) -> Option<f64> {
        self.free_run?.error()
    }
}

pub struct Evaluator<'a> {
    dataset: &'a Dataset,
    pub clips: Vec<Signal>,
    excerpts: usize,
    factor: f64,
}

impl<'a> Evaluator<'a> {
    /// It takes up to `count` clips, evenly spread over the validation side.
    pub fn new(dataset: &'a Dataset, count: usize, excerpts: usize, factor: f64) -> Result<Self> {
        let all = dataset.manifest.clips.iter().enumerate().filter(|(_, clip)| clip.validation && clip.frames > 0);
        let all = Vec::from_iter(all.map(|(index, _)| index));
        let count = count.min(all.len());
        let clips = (0..count).map(|number| dataset.sound(all[number * all.len() / count], CLIP_FRAMES));
        Ok(Self { dataset, clips: clips.collect::<Result<_>>()?, excerpts, factor })
    }

    /// A network that is too large for a CPU gets only its losses there.
    pub fn judge(&self, network: &Network) -> Result<Evaluation> {
        let validation = Validator::for_comparison(self.dataset, network, self.excerpts)?.validate(network)?;
        let losses = Some([validation.loss, validation.loss_on_other_conditioning]);
        let free_run = validation.free_run();
        let stretches =
            if outgrows_cpu(network) { Evaluation::default() } else { self.stretches(options_for(network)?)? };
        Ok(Evaluation { losses, free_run, ..stretches })
    }

    /// White noise stands in for the excitation that the built-in model makes.
    pub fn judge_white_noise(&self) -> Result<Evaluation> {
        let built_in = Network::from_plain(Model::built_in().as_ref(), &candle_core::Device::Cpu)?;
        let noise = |request: &Request| {
            gaussian_noise(request.key, 0..request.conditioning.range().end * HOP).channels.remove(0)
        };
        let validator = Validator::for_comparison(self.dataset, &built_in, self.excerpts)?;
        let free_run = validator.free_run(Target::Excitation, |requests| Ok(requests.iter().map(noise).collect()))?;
        let mut options = Options::default();
        options.noise = Noise::White;
        Ok(Evaluation { free_run: Some(free_run), ..self.stretches(options)? })
    }

    fn stretches(&self, mut options: Options) -> Result<Evaluation> {
        let mut mean_measures = |has_envelope: bool| {
            options.envelope = has_envelope;
            let measured = |clip: &Signal| {
                let slow = stretched(clip, self.factor, &options)?;
                Ok(measure((clip, Rate::REFERENCE), (&slow, Rate::REFERENCE), self.factor))
            };
            anyhow::Ok(means(&self.clips.iter().map(measured).collect::<Result<Vec<_>>>()?))
        };
        Ok(Evaluation {
            with_envelope: mean_measures(true)?,
            without_envelope: mean_measures(false)?,
            ..Default::default()
        })
    }
}

/// Those that run a network where it is.
pub fn options_for(network: &Network) -> Result<Options> {
    let mut options = Options::default();
    options.model = Some(network.to_plain()?.into());
    options.engine = match network.device() {
        candle_core::Device::Cpu => Engine::Kernel,
        candle_core::Device::Cuda(_) => Engine::Candle(Device::Cuda),
        candle_core::Device::Metal(_) => Engine::Candle(Device::Metal),
    };
    Ok(options)
}

pub fn stretched(clip: &Signal, factor: f64, options: &Options) -> Result<Signal> {
    let (timing, go_on) = (Timing::factor(factor)?, |_| ControlFlow::Continue(()));
    let samples = dilato_core::stretch(&clip.channels[0], Rate::REFERENCE.0, 1, &timing, options, open_engine, go_on)?;
    Ok(Signal::mono(0, samples))
}
