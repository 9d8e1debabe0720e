//! Judges a model: the network by itself on a dataset's validation clips, and the stretches that it gives.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use dilato_audio::{Reader, audio_files};
use dilato_candle::network::Network;
use dilato_candle::open_engine;
use dilato_core::dsp::random::gaussian_noise;
use dilato_core::dsp::resample::resample;
use dilato_core::dsp::{Rate, Signal};
use dilato_core::wavenet::beam::Request;
use dilato_core::wavenet::features::{HOP, Target};
use dilato_core::{Device, Engine, Model, Noise, Options, Timing};
use dilato_measure::{Measures, interval, means, measure};

use crate::data::dataset::Dataset;
use crate::validate::{FreeRun, Validator, outgrows_cpu};

/// Two seconds of a clip are stretched.
pub const CLIP_FRAMES: u64 = 88_200;
/// And this much of a test recording.
const TEST_SECONDS: i64 = 5;

#[derive(Default)]
pub struct Evaluation {
    /// In nats a sample, on an excerpt's own conditioning and on another's.
    pub losses: Option<[f64; 2]>,
    pub free_run: Option<FreeRun>,
    /// For each recording, the means over the seeds.
    pub with_envelope: Vec<Measures>,
    pub without_envelope: Vec<Measures>,
}

impl Evaluation {
    pub fn error(&self) -> Option<f64> {
        self.free_run?.error()
    }
}

/// By how much one model's measure is over another's, in the mean over the recordings that it applies to.
pub struct Difference {
    pub mean: f64,
    /// Half the width of its 95% confidence interval. The seeds of one recording count as one, since they are no new
    /// evidence about other sounds.
    pub interval: Option<f64>,
    pub recordings: usize,
}

impl Difference {
    pub fn of(one: &[Measures], other: &[Measures], measure: usize) -> Option<Self> {
        let each =
            Vec::from_iter(one.iter().zip(other).filter_map(|(one, other)| Some(one[measure]? - other[measure]?)));
        let (mean, recordings) = (each.iter().sum::<f64>() / each.len() as f64, each.len());
        (recordings > 0).then(|| Self { mean, interval: interval::half_width(&each), recordings })
    }

    pub fn is_beyond_chance(&self) -> bool {
        self.interval.is_some_and(|interval| self.mean.abs() > interval)
    }
}

/// Up to `count` clips that are spread evenly over the validation side. No two are from one source.
pub fn validation_clips(dataset: &Dataset, count: usize) -> Result<Vec<Signal>> {
    let all = dataset.manifest.clips.iter().enumerate().filter(|(_, clip)| clip.validation && clip.frames > 0);
    let firsts = BTreeMap::from_iter(all.rev().map(|(index, clip)| ((&clip.corpus, &clip.group), index)));
    let (all, count) = (Vec::from_iter(firsts.values()), count.min(firsts.len()));
    (0..count).map(|number| dataset.sound(*all[number * all.len() / count], CLIP_FRAMES)).collect()
}

/// The start of each recording in a folder, in mono.
pub fn test_clips(folder: &Path) -> Result<Vec<Signal>> {
    let listing = audio_files(folder)?;
    listing.unreadable.into_iter().next().map_or(Ok(()), Err)?;
    ensure!(!listing.files.is_empty(), "{}: no audio files in this folder", folder.display());
    let start_of = |path: &Path| {
        let (mut reader, mut block) = (Reader::open(path)?, Vec::new());
        let (rate, mut sound) = (Rate(reader.header.spec.rate), Signal::empty(reader.header.spec.channels, 0));
        let length = TEST_SECONDS * i64::from(rate.0);
        while sound.end() < length && reader.read(&mut block)? {
            sound.push_interleaved(&block);
        }
        let mut mono = Signal::zeros(1, 0..length.min(sound.end()));
        mono.add_scaled(&sound.mixed_to(1), (sound.width() as f32).recip());
        let sound = Some(mono).filter(|mono| mono.frames() > 0);
        let sound = sound.with_context(|| format!("{}: holds no sound", path.display()))?;
        Ok(resample(&sound, Rate::REFERENCE.hz() / rate.hz()))
    };
    listing.files.iter().map(|path| start_of(path)).collect()
}

pub struct Evaluator<'a> {
    pub dataset: &'a Dataset,
    /// On so many of its excerpts the network is judged by itself.
    pub excerpts: usize,
    /// Each is stretched with so many seeds.
    pub clips: Vec<Signal>,
    pub seeds: usize,
    pub factor: f64,
}

impl Evaluator<'_> {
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

    fn stretches(&self, options: Options) -> Result<Evaluation> {
        let measured = |clip: &Signal, seed: usize, has_envelope: bool| {
            let mut options = options.clone();
            (options.seed, options.envelope) = (seed as u64, has_envelope);
            let slow = stretched(clip, self.factor, &options)?;
            Ok(measure((clip, Rate::REFERENCE), (&slow, Rate::REFERENCE), self.factor))
        };
        let each = |has_envelope: bool| {
            let of_clip = |clip: &Signal| {
                Ok(means(&(0..self.seeds).map(|seed| measured(clip, seed, has_envelope)).collect::<Result<Vec<_>>>()?))
            };
            self.clips.iter().map(of_clip).collect::<Result<_>>()
        };
        Ok(Evaluation { with_envelope: each(true)?, without_envelope: each(false)?, ..Default::default() })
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gain_on_one_recording_is_chance_and_a_small_one_on_each_is_not() {
        let of = |values: [f64; 3]| values.map(|value| Measures::default().map(|_| Some(value)));
        let base = of([1.0, 5.0, 9.0]);
        let lucky = Difference::of(&of([1.0, 5.0, 6.0]), &base, 0).unwrap();
        // Student's t for two degrees of freedom is 4.303, and the standard error is 1.
        assert!(lucky.mean == -1.0 && (lucky.interval.unwrap() - 4.303).abs() < 1e-3 && !lucky.is_beyond_chance());
        assert!(Difference::of(&of([0.9, 4.88, 8.9]), &base, 0).unwrap().is_beyond_chance());
        assert!(!Difference::of(&of([0.0; 3])[..1], &base, 0).unwrap().is_beyond_chance());
    }
}
