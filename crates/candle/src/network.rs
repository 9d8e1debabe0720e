//! The WaveNet (van den Oord et al. 2016) in candle: the definition that training and both engines follow.

use std::collections::BTreeMap;

use candle_core::{Device, Result, Tensor};
use candle_nn::{Linear, Module};
use dilato_core::dsp::random::{derive, gaussian_noise};
use dilato_core::wavenet;
use dilato_core::wavenet::architecture::{Architecture, FEATURE_LIMIT, INPUT_FLOOR, INPUT_LIMIT, INPUT_LOG_GAIN};
use dilato_core::wavenet::weights::{Matrices, Matrix, PlainNetwork};

use super::device::releasing;
use super::gate::Gate;
use super::{joint, mol};

pub type Weights = BTreeMap<String, Tensor>;

pub fn upload(matrices: &Matrices, device: &Device) -> Result<Weights> {
    let tensor = |matrix: &Matrix| Tensor::from_slice(&matrix.values, &matrix.shape(), device);
    releasing(|| matrices.iter().map(|(name, matrix)| Ok((name.clone(), tensor(matrix)?))).collect())
}

pub fn download(weights: &Weights) -> Result<Matrices> {
    let matrix =
        |tensor: &Tensor| Result::Ok(Matrix { columns: tensor.dim(1)?, values: tensor.flatten_all()?.to_vec1()? });
    releasing(|| weights.iter().map(|(name, tensor)| Ok((name.clone(), matrix(tensor)?))).collect())
}

/// `weights` holds exactly the tensors of `Architecture::shapes`.
#[derive(Clone)]
pub struct Network {
    pub architecture: Architecture,
    pub weights: Weights,
}

impl Network {
    pub fn from_plain(plain: &PlainNetwork, device: &Device) -> Result<Self> {
        Ok(Self { architecture: plain.architecture.clone(), weights: upload(&plain.matrices, device)? })
    }

    pub fn to_plain(&self) -> Result<PlainNetwork> {
        Ok(PlainNetwork { architecture: self.architecture.clone(), matrices: download(&self.weights)? })
    }

    pub fn device(&self) -> &Device {
        self.weights["input.weight"].device()
    }

    pub fn to_device(&self, device: &Device) -> Result<Self> {
        let moved = self.weights.iter().map(|(name, tensor)| Ok((name.clone(), tensor.detach().to_device(device)?)));
        Ok(Self { architecture: self.architecture.clone(), weights: moved.collect::<Result<_>>()? })
    }

    pub fn layer(&self, layer: usize, part: &str) -> Option<&Tensor> {
        self.weights.get(&format!("layer{layer}.{part}"))
    }

    fn dense(&self, name: &str, input: &Tensor) -> Result<Tensor> {
        let [weight, bias] = ["weight", "bias"].map(|part| &self.weights[&format!("{name}.{part}")]);
        Linear::new(weight.t()?, Some(bias.clone())).forward(input)
    }

    /// Rows of features to rows of conditioning channels.
    pub fn project(&self, features: &Tensor) -> Result<Tensor> {
        let centred = features.broadcast_sub(&self.weights["features.mean"])?;
        let standard = centred.broadcast_mul(&self.weights["features.scale"])?.clamp(-FEATURE_LIMIT, FEATURE_LIMIT)?;
        self.dense("project.out", &self.dense("project.hidden", &standard)?.silu()?)
    }

    /// Rows of conditioning channels to the bias of each layer and, last, that of the summed skips.
    pub fn biases(&self, conditioning: &Tensor) -> Result<Vec<Tensor>> {
        let all = self.dense("condition", conditioning)?;
        let both = 2 * self.architecture.channels;
        let widths = std::iter::repeat_n(both, self.architecture.layers()).chain([self.architecture.skip_channels]);
        widths.enumerate().map(|(index, width)| all.narrow(1, index * both, width)?.contiguous()).collect()
    }

    /// A sample enters softly limited, and a band's value as a log magnitude, which shows the quiet between snaps.
    /// Either also enters as the root of its magnitude.
    fn inputs(&self, previous: &Tensor) -> Result<Tensor> {
        let magnitudes = previous.abs()?;
        let first = match self.architecture.bands {
            1 => previous / previous.sqr()?.affine(f64::from(INPUT_LIMIT).powi(-2), 1.0)?.sqrt()?,
            _ => (&magnitudes + f64::from(INPUT_FLOOR))?.log()? * f64::from(INPUT_LOG_GAIN),
        };
        Tensor::cat(&[first?, magnitudes.sqrt()?], 1)
    }

    /// Draws a step for each row of mixture parameters.
    pub fn sample(&self, parameters: &Tensor, choices: &Tensor, deviates: &Tensor) -> Result<Tensor> {
        match self.architecture.bands {
            1 => mol::sample(parameters, choices, deviates, self.architecture.target),
            _ => joint::sample(parameters, choices, deviates),
        }
    }

    /// Mixture parameters for each row of `previous`, which holds the step before the one to predict.
    /// `unit` completes a layer's convolution from its index and its taps, and applies the gate.
    pub fn run(
        &self,
        previous: &Tensor,
        skip_bias: &Tensor,
        mut unit: impl FnMut(usize, Tensor) -> Result<Tensor>,
    ) -> Result<Tensor> {
        let mut stream = self.inputs(previous)?.matmul(&self.weights["input.weight"])?;
        let mut skips = skip_bias.clone();
        for layer in 0..self.architecture.layers() {
            let gated = unit(layer, stream.matmul(&self.weights[&format!("layer{layer}.taps")])?)?;
            skips = (skips + gated.matmul(&self.weights[&format!("layer{layer}.skip")])?)?;
            if let Some(residual) = self.layer(layer, "residual") {
                stream = (stream + gated.matmul(residual)?)?;
            }
        }
        self.dense("head.out", &self.dense("head.hidden", &skips.relu()?)?.relu()?)
    }

    /// The full pass over whole crops, with one row of the result for each step.
    ///
    /// `previous` is (crops, values), and `conditioning` has a row for each frame of each crop.
    pub fn forward(&self, previous: &Tensor, conditioning: &Tensor) -> Result<Tensor> {
        let (bands, rows_per_bias) = (self.architecture.bands, self.architecture.frame_steps());
        let length = previous.dim(1)? / bands;
        let biases = self.biases(conditioning)?;
        let dilations: Vec<usize> = self.architecture.dilations().collect();
        let (frames, skips) = biases[dilations.len()].dims2()?;
        let skip_bias = biases[dilations.len()].unsqueeze(1)?.broadcast_as((frames, rows_per_bias, skips))?;
        self.run(&previous.reshape(((), bands))?, &skip_bias.reshape(((), skips))?, |layer, taps| {
            let gate = Gate { channels: self.architecture.channels, length, dilation: dilations[layer], rows_per_bias };
            gate.apply(&taps, &biases[layer])
        })
    }

    /// Seeded starting weights; candle's own CPU generator cannot be seeded.
    pub fn initial(architecture: Architecture, seed: u64) -> Result<Self> {
        let depth = (architecture.layers() as f32).sqrt();
        let mut weights = Weights::new();
        for (index, (name, inputs, outputs)) in architecture.shapes().into_iter().enumerate() {
            let gain = match name.rsplit('.').next() {
                Some("bias" | "mean" | "scale") => 0.0,
                Some("skip") => 2.0 / depth,
                Some("residual") => 1.5 / depth,
                _ if name == "head.out.weight" => 0.1,
                _ if name == "condition.weight" => 0.5,
                _ => 1.0,
            };
            let noise = gaussian_noise(derive(seed, index as u64), 0..(inputs * outputs) as i64).channels.remove(0);
            let mut values: Vec<f32> = noise.iter().map(|x| x * gain / (inputs as f32).sqrt()).collect();
            if name == "features.scale" {
                values.fill(1.0);
            } else if name == "head.out.bias" {
                // Components that start at different scales divide the work from the first step.
                let first =
                    if architecture.bands == 1 { 2 * wavenet::mol::COMPONENTS } else { wavenet::joint::COMPONENTS };
                for (component, log_scales) in values[first..].chunks_mut(architecture.bands).enumerate() {
                    log_scales.fill(0.35 * component as f32 - 2.5);
                }
            }
            weights.insert(name, Tensor::from_vec(values, (inputs, outputs), &Device::Cpu)?);
        }
        Ok(Self { architecture, weights })
    }
}
