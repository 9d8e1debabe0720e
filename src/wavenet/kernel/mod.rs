//! The network on a CPU: a second reader of the weights, with one stream in each SIMD lane.

mod dense;
mod sample;
mod step;

use candle_core::Result;
use pulp::Arch;

use super::architecture::Architecture;
use super::network::Network;
use super::subbands;
pub use dense::LANES;
use dense::{Dense, Lanes};
pub use step::KernelStreams;

struct Affine {
    weights: Dense,
    bias: Vec<Lanes>,
}

struct Layer {
    dilation: usize,
    /// From the past and the present stream to the filter and the gate. With one band, the first layer's
    /// stream is only a product of the few inputs, so it reads those instead.
    taps: Dense,
    /// From the gated units to the stream and the skips; for the last layer, to the skips alone.
    outputs: Dense,
}

/// The weights, packed for reading in order.
pub struct Kernel {
    pub instructions: Arch,
    architecture: Architecture,
    feature_mean: Vec<f32>,
    feature_scale: Vec<f32>,
    project: [Affine; 2],
    condition: Affine,
    input: Affine,
    layers: Vec<Layer>,
    head: [Affine; 2],
    /// With several bands, from their values to samples.
    synthesis: Option<Dense>,
}

impl Kernel {
    /// Uses the best instruction set that this CPU has.
    pub fn new(network: &Network) -> Result<Self> {
        let rows = |name: &str| network.weights[name].to_vec2::<f32>();
        let affine = |name: &str| -> Result<Affine> {
            let weights = Dense::new(&rows(&format!("{name}.weight"))?);
            let mut bias = vec![Lanes::default(); weights.outputs()];
            if let Some(values) = network.weights.get(&format!("{name}.bias")) {
                bias.iter_mut().zip(values.flatten_all()?.to_vec1()?).for_each(|(lanes, value)| lanes.0.fill(value));
            }
            Ok(Affine { weights, bias })
        };
        let bands = network.architecture.bands;
        let layer = |(index, dilation): (usize, usize)| -> Result<Layer> {
            let taps = &network.weights[&format!("layer{index}.taps")];
            let taps =
                if index == 0 && bands == 1 { network.weights["input.weight"].matmul(taps)? } else { taps.clone() }
                    .to_vec2::<f32>()?;
            let half =
                |which: usize| taps.iter().map(move |row| row[which * row.len() / 2..][..row.len() / 2].to_vec());
            let outputs: Vec<_> = ["residual", "skip"].iter().filter_map(|part| network.layer(index, part)).collect();
            let outputs = Dense::new(&candle_core::Tensor::cat(&outputs, 1)?.to_vec2()?);
            Ok(Layer { dilation, taps: Dense::new(&half(0).chain(half(1)).collect::<Vec<_>>()), outputs })
        };
        Ok(Self {
            instructions: Arch::new(),
            architecture: network.architecture.clone(),
            feature_mean: rows("features.mean")?.remove(0),
            feature_scale: rows("features.scale")?.remove(0),
            project: [affine("project.hidden")?, affine("project.out")?],
            condition: affine("condition")?,
            input: affine("input")?,
            layers: network.architecture.dilations().enumerate().map(layer).collect::<Result<_>>()?,
            head: [affine("head.hidden")?, affine("head.out")?],
            synthesis: (bands > 1).then(|| Dense::new(&subbands::synthesis(bands))),
        })
    }
}

/// Every instruction set that this CPU can run the kernel with.
#[cfg(any(test, feature = "cli"))]
pub fn instruction_sets() -> Vec<(&'static str, Arch)> {
    let mut sets = vec![("portable", Arch::Scalar)];
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    {
        sets.extend(pulp::x86::V3::try_new().map(|simd| ("avx2", Arch::V3(simd))));
        sets.extend(pulp::x86::V4::try_new().map(|simd| ("avx512", Arch::V4(simd))));
    }
    #[cfg(target_arch = "aarch64")]
    sets.extend(pulp::aarch64::Neon::try_new().map(|simd| ("neon", Arch::Neon(simd))));
    sets
}
