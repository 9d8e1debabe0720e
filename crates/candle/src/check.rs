//! Holds a network on any device to a copy on the CPU: its outputs, its loss, its gradients and what it generates.

use candle_core::{DType, Device, Error, Result, Tensor};
use dilato_core::dsp::random::gaussian_noise;
use dilato_core::wavenet::engine::{BLOCK, Block, Streams};
use dilato_core::wavenet::kernel::{Kernel, KernelStreams, LANES};
use dilato_core::wavenet::subbands;

use crate::cached::CandleStreams;
use crate::network::{Network, Weights};
use crate::objective::{Batch, gradients, predict, training_loss, warm_up_frames};

/// More than one, since some of candle's faults show only then.
const CROPS: usize = 3;
const BLOCKS: usize = 2;
/// Rounding may tip a draw that lies on the border between two components, so this share of the draws may differ.
pub const MAX_WRONG_SHARE: f64 = 0.001;
/// Samples that differ by less than this agree. A user's model may make quiet sound, so it need only be louder than that.
const ROUNDING: f32 = 0.004;

pub struct Finding {
    pub name: &'static str,
    pub error: f64,
    pub limit: f64,
}

impl Finding {
    /// An error that is not a number fails.
    pub fn holds(&self) -> bool {
        self.error <= self.limit
    }
}

/// `reference` is on the CPU. The errors are shares, and that of the loss is in nats a sample.
pub fn compare(reference: &Network, tried: &Network) -> Result<[Finding; 6]> {
    let (batch, on_device) = (random_batch(reference, &Device::Cpu)?, random_batch(reference, tried.device())?);
    let outputs = distance(&predict(tried, &on_device)?, &predict(reference, &batch)?)?;
    let ((wanted_loss, wanted), (found_loss, found)) =
        (gradients(reference, &batch, false)?, gradients(tried, &on_device, false)?);
    let each = wanted.iter().map(|(name, wanted)| distance(&found[name], wanted));
    let of_gradients = worst(each.collect::<Result<_>>()?);
    let generated = wrong_share(reference, &mut CandleStreams::new(tried, LANES)?, ROUNDING)?;
    let of_the_kernel = wrong_share(tried, &mut KernelStreams::new(&Kernel::new(&reference.to_plain()?)), ROUNDING)?;
    let findings = [
        ("outputs, against the CPU's", outputs, 1e-3),
        ("loss, against the CPU's", (found_loss - wanted_loss).abs(), 1e-3),
        ("gradients, against the CPU's", of_gradients, 1e-2),
        ("gradients, against finite differences", gradient_error(reference, &batch, &found)?, 1e-2),
        ("generation, against the CPU's full pass", generated, MAX_WRONG_SHARE),
        ("full pass, against the CPU's kernel", of_the_kernel, MAX_WRONG_SHARE),
    ];
    Ok(findings.map(|(name, error, limit)| Finding { name, error, limit }))
}

/// A copy that should fail the checks.
pub fn with_a_changed_weight(network: &Network) -> Result<Network> {
    let mut plain = network.to_plain()?;
    plain.matrices.entry("input.weight".into()).and_modify(|matrix| matrix.values[0] += 1.0);
    Network::from_plain(&plain, network.device())
}

/// On the CPU.
pub fn noise(seed: u64, rows: usize, columns: usize) -> Result<Tensor> {
    let values = gaussian_noise(seed, 0..(rows * columns) as i64).channels.remove(0);
    Tensor::from_vec(values, (rows, columns), &Device::Cpu)
}

pub fn values(tensor: &Tensor) -> Result<Vec<f32>> {
    tensor.flatten_all()?.to_vec1()
}

/// Rows like those that the network was trained on.
pub fn random_features(network: &Network, seed: u64, rows: usize) -> Result<Tensor> {
    let spread = noise(seed, rows, network.architecture.conditioning.width())?.to_device(network.device())?;
    spread.broadcast_div(&network.weights["features.scale"])?.broadcast_add(&network.weights["features.mean"])
}

pub fn random_batch(network: &Network, device: &Device) -> Result<Batch> {
    let (frames, bands) = (warm_up_frames(&network.architecture) + 1, network.architecture.bands);
    Ok(Batch {
        previous: noise(1, CROPS, frames * BLOCK)?.to_device(device)?,
        steps: noise(2, CROPS * frames * BLOCK / bands, bands)?.to_device(device)?,
        features: random_features(network, 3, CROPS * frames)?.to_device(device)?,
    })
}

fn dot(one: &[f32], other: &[f32]) -> f64 {
    one.iter().zip(other).map(|(&one, &other)| f64::from(one) * f64::from(other)).sum()
}

/// As a share of the size of `wanted`.
fn distance(found: &Tensor, wanted: &Tensor) -> Result<f64> {
    let (difference, wanted) = (values(&(found.to_device(&Device::Cpu)? - wanted)?)?, values(wanted)?);
    Ok((dot(&difference, &difference) / (dot(&wanted, &wanted) + f64::MIN_POSITIVE)).sqrt())
}

fn worst(errors: Vec<f64>) -> f64 {
    errors.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(f64::NAN)
}

/// By what share of its size the worst of some `gradients` misses the slope of the loss, in a random direction. The
/// slope is taken in 64 bits.
pub fn gradient_error(network: &Network, batch: &Batch, gradients: &Weights) -> Result<f64> {
    const STEP: f64 = 1e-7;
    let wide = |tensor: &Tensor| tensor.to_dtype(DType::F64);
    let batch =
        Batch { previous: wide(&batch.previous)?, steps: wide(&batch.steps)?, features: wide(&batch.features)? };
    let weights = network.weights.iter().map(|(name, tensor)| Ok((name.clone(), wide(tensor)?)));
    let network = Network { weights: weights.collect::<Result<_>>()?, ..network.clone() };
    let error = |(seed, (name, gradient)): (u64, (&String, &Tensor))| {
        let direction = noise(seed, gradient.dim(0)?, gradient.dim(1)?)?;
        let loss_at = |step: f64| {
            let mut moved = network.clone();
            moved.weights.insert(name.clone(), (&network.weights[name] + (wide(&direction)? * step)?)?);
            training_loss(&moved.architecture, &batch, &predict(&moved, &batch)?)?.to_scalar::<f64>()
        };
        let (slope, gradient) = ((loss_at(STEP)? - loss_at(-STEP)?) / (2.0 * STEP), values(gradient)?);
        Ok((slope - dot(&gradient, &values(&direction)?)) / dot(&gradient, &gradient).sqrt())
    };
    Ok(worst((10..).zip(gradients).map(error).collect::<Result<_>>()?))
}

/// Generates with `streams`. Gives the share of the samples that the network's full pass over that sound would not draw
/// from the same numbers. That is not a number unless over half of them pass `least_level`.
pub fn wrong_share(network: &Network, streams: &mut dyn Streams, least_level: f32) -> Result<f64> {
    let (width, bands) = (network.architecture.conditioning.width(), network.architecture.bands);
    // For each stream: its features, choices, deviates and samples.
    let mut record = vec![[const { Vec::new() }; 4]; LANES];
    for index in 0..BLOCKS {
        let mut block = Block::new(LANES, width, bands);
        block.features = values(&random_features(network, index as u64, LANES)?)?;
        (0..LANES).for_each(|lane| block.draw(lane, (index * LANES + lane) as u64));
        let samples = streams.extend(&block).map_err(Error::wrap)?;
        for (part, all) in [block.features, block.choices, block.deviates, samples].iter().enumerate() {
            record.iter_mut().zip(all.chunks(all.len() / LANES)).for_each(|(stream, more)| stream[part].extend(more));
        }
        if index == 0 {
            let parents: Vec<usize> = (0..LANES).map(|lane| lane - lane % 3).collect();
            streams.reorder(&parents).map_err(Error::wrap)?;
            record = parents.iter().map(|&parent| record[parent].clone()).collect();
        }
    }
    let rows = |all: Vec<f32>, columns: usize| Tensor::from_vec(all, ((), columns), network.device());
    let gather = |part: usize, columns| rows(record.iter().flat_map(|stream| stream[part].clone()).collect(), columns);
    // The last step's values sound on past the end, so they are neither known nor needed.
    let (length, known) = (BLOCKS * BLOCK, BLOCKS * BLOCK - bands);
    let steps_of = |stream: &[Vec<f32>; 4]| match bands {
        1 => stream[3][..known].to_vec(),
        _ => subbands::analyse(&stream[3], bands),
    };
    let previous = record.iter().flat_map(|stream| [vec![0.0; bands], steps_of(stream)].concat());
    let previous = rows(previous.collect(), length)?;
    let parameters = network.forward(&previous, &network.project(&gather(0, width)?)?)?;
    let drawn = network.sample(&parameters, &gather(1, 1)?, &gather(2, bands)?)?.reshape(previous.shape())?;
    let (wanted, found) = (values(&drawn.narrow(1, 0, known)?)?, values(&previous.narrow(1, bands, known)?)?);
    // Silence would agree with anything.
    if 2 * wanted.iter().filter(|sample| sample.abs() > least_level).count() <= wanted.len() {
        return Ok(f64::NAN);
    }
    let is_right = |(found, wanted): &(&f32, &f32)| (*found - *wanted).abs() <= ROUNDING + 0.001 * wanted.abs();
    // One draw that tips changes all of a step's bands.
    Ok((wanted.len() - found.iter().zip(&wanted).filter(is_right).count()) as f64 / (wanted.len() * bands) as f64)
}
