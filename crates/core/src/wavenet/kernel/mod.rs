//! The network on a CPU: one stream in each SIMD lane.

mod dense;
mod sample;
mod scales;
mod step;

pub use dense::LANES;
use dense::{Dense, Lanes};
use pulp::Arch;
use scales::BandScales;
pub use step::KernelStreams;

use super::architecture::Architecture;
use super::weights::{Matrix, PlainNetwork};
use super::{joint, subbands};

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
    /// With several bands, the second gives the logits alone.
    head: [Affine; 2],
    subbands: Option<Subbands>,
}

struct Subbands {
    scales: BandScales,
    /// From the bands' values to samples.
    synthesis: Dense,
}

impl Kernel {
    /// Uses the best instruction set that this CPU has.
    pub fn new(PlainNetwork { architecture, matrices }: &PlainNetwork) -> Self {
        let first_outputs = |name: &str, count: usize| {
            let mut rows = matrices[&format!("{name}.weight")].rows();
            rows.iter_mut().for_each(|row| row.truncate(count));
            let weights = Dense::new(&rows);
            let mut bias = vec![Lanes::default(); weights.outputs()];
            if let Some(Matrix { values, .. }) = matrices.get(&format!("{name}.bias")) {
                bias.iter_mut().zip(values).for_each(|(lanes, &value)| lanes.0.fill(value));
            }
            Affine { weights, bias }
        };
        let affine = |name: &str| first_outputs(name, usize::MAX);
        let bands = architecture.bands;
        let layer = |(index, dilation): (usize, usize)| {
            let matrix = |part: &str| matrices.get(&format!("layer{index}.{part}"));
            let taps = &matrices[&format!("layer{index}.taps")];
            let taps = if index == 0 && bands == 1 { matrices["input.weight"].times(taps).rows() } else { taps.rows() };
            let half =
                |which: usize| taps.iter().map(move |row| row[which * row.len() / 2..][..row.len() / 2].to_vec());
            let mut outputs = vec![Vec::new(); architecture.channels];
            for part in ["residual", "skip"].into_iter().filter_map(matrix) {
                outputs.iter_mut().zip(part.rows()).for_each(|(row, more)| row.extend(more));
            }
            let past_and_present = Vec::from_iter(half(0).chain(half(1)));
            Layer { dilation, taps: Dense::new(&past_and_present), outputs: Dense::new(&outputs) }
        };
        Self {
            instructions: Arch::new(),
            architecture: architecture.clone(),
            feature_mean: matrices["features.mean"].values.clone(),
            feature_scale: matrices["features.scale"].values.clone(),
            project: [affine("project.hidden"), affine("project.out")],
            condition: affine("condition"),
            input: affine("input"),
            layers: architecture.dilations().enumerate().map(layer).collect(),
            head: [
                affine("head.hidden"),
                if bands > 1 { first_outputs("head.out", joint::COMPONENTS) } else { affine("head.out") },
            ],
            subbands: (bands > 1).then(|| Subbands {
                scales: BandScales::new(&matrices["head.out.weight"], &matrices["head.out.bias"], bands),
                synthesis: Dense::new(&subbands::synthesis(bands)),
            }),
        }
    }
}
