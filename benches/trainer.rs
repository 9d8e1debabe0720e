//! The trainer beside a plain loop over the same network and batch, written with candle's `conv1d`.
//!
//!     cargo bench --bench trainer -- DATASET
//!
//! Each runs in a process of its own, since they want different thread settings. Only the plain loop's speed
//! means anything: candle 0.11 gets a convolution's weight gradient wrong in batches.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use candle_core::{Device, Tensor, Var};
use candle_nn::{AdamW, Optimizer};
use dilato_candle::mol;
use dilato_candle::network::Network;
use dilato_core::wavenet::engine::BLOCK;
use dilato_train::config::Config;
use dilato_train::data::dataset::Dataset;
use dilato_train::trainer::Trainer;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let config = Config::parse(include_str!("../training/default.toml"))?;
    let scored = (config.batch.shards * config.batch.crops * config.batch.frames * BLOCK) as f64;
    match &arguments[..] {
        [dataset, side] => {
            println!("{}", scored / if side == "plain" { plain(&config)? } else { ours(config, dataset)? })
        }
        [dataset] => {
            let rate = |side: &str| -> Result<f64> {
                let output = Command::new(std::env::current_exe()?).args([dataset, side]).output()?;
                ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
                Ok(String::from_utf8(output.stdout)?.trim().parse()?)
            };
            let (ours, plain) = (rate("ours")?, rate("plain")?);
            println!("trainer {ours:.0} samples/s, conv1d loop {plain:.0} samples/s, ratio {:.1}", ours / plain);
        }
        _ => println!("skipped: name a folder from `dilato dataset`"),
    }
    Ok(())
}

/// Seconds a step, over a whole pool of excerpts, so that preparing the data counts too.
fn ours(config: Config, dataset: &str) -> Result<f64> {
    // SAFETY: no other thread exists yet.
    unsafe { dilato_candle::configure_threads(None) };
    let (dataset, steps, start) = (Dataset::open(Path::new(dataset))?, config.batch.pool_steps, Instant::now());
    let mut trainer = Trainer::new(config, None, &dataset, &Device::Cpu)?;
    (0..steps).try_for_each(|_| trainer.step().map(drop))?;
    Ok(start.elapsed().as_secs_f64() / steps as f64)
}

/// Seconds a step, on a batch that is already in memory.
fn plain(config: &Config) -> Result<f64> {
    const STEPS: u32 = 20;
    let mut network = Network::initial(config.model.clone().context("no model")?, 1)?;
    let variables = network.weights.values().map(Var::from_tensor).collect::<Result<Vec<_>, _>>()?;
    network.weights.values_mut().zip(&variables).for_each(|(weight, variable)| *weight = variable.as_tensor().clone());
    let mut optimiser = AdamW::new_lr(variables, config.schedule.learning_rate)?;
    // One more frame fills the receptive field, as in the trainer.
    let (crops, frames) = (config.batch.shards * config.batch.crops, config.batch.frames + 1);
    let inputs = Tensor::randn(0f32, 1.0, (crops, 2, frames * BLOCK), &Device::Cpu)?;
    let samples = Tensor::randn(0f32, 1.0, (crops * frames * BLOCK, 1), &Device::Cpu)?;
    let features = Tensor::randn(0f32, 1.0, (crops * frames, network.architecture.conditioning.width()), &Device::Cpu)?;
    let start = Instant::now();
    for _ in 0..STEPS {
        let parameters = convolutional_pass(&network, &inputs, &features)?;
        optimiser.backward_step(
            &mol::negative_log_likelihood(&parameters, &samples, network.architecture.target)?.mean_all()?,
        )?;
    }
    Ok(start.elapsed().as_secs_f64() / f64::from(STEPS))
}

fn convolutional_pass(network: &Network, inputs: &Tensor, features: &Tensor) -> candle_core::Result<Tensor> {
    let ((crops, _, length), channels) = (inputs.dims3()?, network.architecture.channels);
    let pointwise = |x: &Tensor, weight: &Tensor| x.conv1d(&weight.t()?.unsqueeze(2)?.contiguous()?, 0, 1, 1, 1);
    let at_sample_rate = |bias: &Tensor| {
        let (rows, width) = bias.dims2()?;
        bias.unsqueeze(1)?.broadcast_as((rows, BLOCK, width))?.reshape((crops, length, width))?.transpose(1, 2)
    };
    let biases = network.biases(&network.project(features)?)?;
    let (mut stream, mut skips) =
        (pointwise(inputs, &network.weights["input.weight"])?, at_sample_rate(&biases[biases.len() - 1])?);
    for (layer, dilation) in network.architecture.dilations().enumerate() {
        let taps = network.weights[&format!("layer{layer}.taps")]
            .reshape((channels, 2, 2 * channels))?
            .permute((2, 0, 1))?
            .contiguous()?;
        let sum = (stream.pad_with_zeros(2, dilation, 0)?.conv1d(&taps, 0, 1, dilation, 1)?
            + at_sample_rate(&biases[layer])?)?;
        let gated = (sum.narrow(1, 0, channels)?.tanh()?
            * candle_nn::ops::sigmoid(&sum.narrow(1, channels, channels)?.contiguous()?)?)?;
        skips = (skips + pointwise(&gated, &network.weights[&format!("layer{layer}.skip")])?)?;
        if let Some(residual) = network.layer(layer, "residual") {
            stream = (stream + pointwise(&gated, residual)?)?;
        }
    }
    for name in ["head.hidden", "head.out"] {
        let bias = network.weights[&format!("{name}.bias")].unsqueeze(2)?;
        skips = pointwise(&skips.relu()?, &network.weights[&format!("{name}.weight")])?.broadcast_add(&bias)?;
    }
    skips.transpose(1, 2)?.reshape((crops * length, ()))
}
