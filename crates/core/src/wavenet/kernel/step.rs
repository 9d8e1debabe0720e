//! The kernel's state, and the work for each step.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::{Affine, Kernel, LANES, Lanes, Subbands, sample};
use crate::dsp::vector::{fast_exp, fast_ln, tanh_ratio};
use crate::error::ProcessError;
use crate::wavenet::architecture::{FEATURE_LIMIT, FORMS, INPUT_FLOOR, INPUT_LIMIT, INPUT_LOG_GAIN};
use crate::wavenet::engine::{BLOCK, Block, Streams};

/// Always `LANES` streams.
pub struct KernelStreams<'a> {
    kernel: &'a Kernel,
    position: usize,
    /// The latest step's values, then those of the step before.
    steps: Vec<Lanes>,
    inputs: Vec<Lanes>,
    /// For each layer, a ring of its last `dilation` inputs.
    rings: Vec<Vec<Lanes>>,
    biases: Vec<Lanes>,
    /// A layer's past input, then the stream, then the skips: each product reads or writes two neighbours.
    state: Vec<Lanes>,
    sums: Vec<Lanes>,
    hidden: Vec<Lanes>,
    parameters: Vec<Lanes>,
}

impl<'a> KernelStreams<'a> {
    pub fn new(kernel: &'a Kernel) -> Self {
        let zeros = |count: usize| vec![Lanes::default(); count];
        let (channels, skips) = (kernel.architecture.channels, kernel.architecture.skip_channels);
        Self {
            kernel,
            position: 0,
            steps: zeros(2 * kernel.architecture.bands),
            inputs: zeros(FORMS * kernel.architecture.bands),
            rings: kernel.layers.iter().map(|layer| zeros(layer.dilation * layer.taps.inputs() / 2)).collect(),
            biases: Vec::new(),
            state: zeros(2 * channels + skips),
            sums: zeros(2 * channels),
            hidden: zeros(kernel.head[0].bias.len()),
            parameters: zeros(kernel.head[1].bias.len()),
        }
    }

    #[inline(always)]
    fn condition<S: Simd>(&mut self, simd: S, features: &[f32]) {
        let Kernel { feature_mean, feature_scale, project, condition, .. } = self.kernel;
        let mut values = vec![Lanes::default(); feature_mean.len()];
        for (lane, features) in features.chunks_exact(values.len()).enumerate() {
            for (k, feature) in features.iter().enumerate() {
                values[k].0[lane] =
                    ((feature - feature_mean[k]) * feature_scale[k]).clamp(-FEATURE_LIMIT, FEATURE_LIMIT);
            }
        }
        for (index, Affine { weights, bias }) in [&project[0], &project[1], condition].into_iter().enumerate() {
            let mut next = bias.clone();
            weights.apply(simd, &values, None, &mut next);
            if index == 0 {
                for x in cast_slice_mut::<_, f32>(&mut next) {
                    *x /= 1.0 + fast_exp(-*x);
                }
            }
            values = next;
        }
        self.biases = values;
    }

    /// The two forms of the latest step's values.
    #[inline(always)]
    fn take_inputs(&mut self) {
        let bands = self.kernel.architecture.bands;
        let previous = cast_slice::<_, f32>(&self.steps[..bands]);
        let (first, roots) = cast_slice_mut::<_, f32>(&mut self.inputs).split_at_mut(previous.len());
        for (root, x) in roots.iter_mut().zip(previous) {
            *root = x.abs().sqrt();
        }
        if bands == 1 {
            for (limited, x) in first.iter_mut().zip(previous) {
                *limited = x / (1.0 + x * x / (INPUT_LIMIT * INPUT_LIMIT)).sqrt();
            }
        } else {
            for (logarithm, x) in first.iter_mut().zip(previous) {
                *logarithm = INPUT_LOG_GAIN * fast_ln(x.abs() + INPUT_FLOOR);
            }
        }
    }

    #[inline(always)]
    fn predict<S: Simd>(&mut self, simd: S) {
        let kernel = self.kernel;
        let channels = self.kernel.architecture.channels;
        self.take_inputs();
        let inputs = &self.inputs;
        kernel.input.weights.apply(simd, inputs, Some(&kernel.input.bias), &mut self.state[channels..]);
        let (layer_biases, skip_bias) = self.biases.split_at(kernel.layers.len() * 2 * channels);
        self.state[2 * channels..].copy_from_slice(skip_bias);

        for ((layer, ring), bias) in kernel.layers.iter().zip(&mut self.rings).zip(layer_biases.chunks(2 * channels)) {
            let width = layer.taps.inputs() / 2;
            let slot = &mut ring[(self.position % layer.dilation) * width..][..width];
            if width == FORMS {
                let both = [slot[0], slot[1], inputs[0], inputs[1]];
                slot.copy_from_slice(inputs);
                layer.taps.apply(simd, &both, Some(bias), &mut self.sums);
            } else {
                let (past, stream) = self.state.split_at_mut(channels);
                for ((slot, past), present) in slot.iter_mut().zip(past).zip(stream) {
                    *past = std::mem::replace(slot, *present);
                }
                layer.taps.apply(simd, &self.state, Some(bias), &mut self.sums);
            }
            let (filters, gates) = self.sums.split_at_mut(channels);
            gate(simd, cast_slice_mut(filters), cast_slice_mut(gates));
            let first = self.state.len() - layer.outputs.outputs();
            layer.outputs.apply(simd, filters, None, &mut self.state[first..]);
        }

        rectify(simd, &mut self.state[2 * channels..]);
        kernel.head[0].weights.apply(simd, &self.state[2 * channels..], Some(&kernel.head[0].bias), &mut self.hidden);
        rectify(simd, &mut self.hidden);
        kernel.head[1].weights.apply(simd, &self.hidden, Some(&kernel.head[1].bias), &mut self.parameters);
        self.position += 1;
    }
}

/// tanh(filter) σ(gate), in place of the filter. σ(x) = (1 + tanh(x/2)) / 2, which lets it do with one division.
#[inline(always)]
fn gate<S: Simd>(simd: S, filters: &mut [S::f32s], gates: &mut [S::f32s]) {
    for (filter, gate) in filters.iter_mut().zip(gates.iter_mut()) {
        let a = tanh_ratio(simd, *filter);
        let b = tanh_ratio(simd, simd.mul_f32s(*gate, simd.splat_f32s(0.5)));
        (*filter, *gate) = (simd.mul_f32s(a.0, simd.add_f32s(b.0, b.1)), simd.mul_f32s(a.1, simd.add_f32s(b.1, b.1)));
    }
    // In a loop of its own, the division does not hold up the chains that feed it.
    for (top, bottom) in filters.iter_mut().zip(gates) {
        *top = simd.div_f32s(*top, *bottom);
    }
}

#[inline(always)]
fn rectify<S: Simd>(simd: S, values: &mut [Lanes]) {
    for value in cast_slice_mut::<_, S::f32s>(values) {
        *value = simd.max_f32s(*value, simd.splat_f32s(0.0));
    }
}

/// Each stream's value at `index`, from one stream's values after another's.
#[inline(always)]
fn across(values: &[f32], index: usize) -> Lanes {
    let length = values.len() / LANES;
    let mut lanes = Lanes::default();
    for lane in 0..LANES {
        lanes.0[lane] = values[lane * length + index];
    }
    lanes
}

struct Extend<'a, 'k>(&'a mut KernelStreams<'k>, &'a Block);

impl WithSimd for Extend<'_, '_> {
    type Output = Vec<f32>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f32> {
        let Self(streams, block) = self;
        streams.condition(simd, &block.features);
        let kernel = streams.kernel;
        let mut samples = vec![0.0; LANES * BLOCK];
        let (bands, steps) = (kernel.architecture.bands, kernel.architecture.frame_steps());
        let silence =
            vec![Lanes::default(); kernel.subbands.as_ref().map_or(1, |subbands| subbands.synthesis.outputs())];
        let mut sound = silence.clone();
        for step in 0..steps {
            streams.predict(simd);
            streams.steps.copy_within(..bands, bands);
            let choice = across(&block.choices, step);
            let values = &mut streams.steps[..bands];
            if let Some(Subbands { scales, synthesis }) = &kernel.subbands {
                let chosen = sample::components(simd, &mut streams.parameters, &choice);
                scales.draw(simd, &streams.hidden, chosen, (&block.deviates[step * bands..], BLOCK), values);
                synthesis.apply(simd, &streams.steps, Some(&silence), &mut sound);
            } else {
                values[0] = across(&block.deviates, step);
                sample::single(simd, &mut streams.parameters, &choice, &mut values[0], kernel.architecture.target);
                sound[0] = values[0];
            }
            for (lane, stream_samples) in samples.chunks_exact_mut(BLOCK).enumerate() {
                for (out, all) in stream_samples[step * bands..][..bands].iter_mut().zip(&sound) {
                    *out = all.0[lane];
                }
            }
        }
        samples
    }
}

impl Streams for KernelStreams<'_> {
    fn bands(&self) -> usize {
        self.kernel.architecture.bands
    }

    fn extend(&mut self, block: &Block) -> Result<Vec<f32>, ProcessError> {
        Ok(self.kernel.instructions.dispatch(Extend(self, block)))
    }

    fn reorder(&mut self, parents: &[usize]) -> Result<(), ProcessError> {
        let all = self.rings.iter_mut().flatten().chain(&mut self.steps);
        // With the usual beam of two, a parent is the lane beside, which is a blend of whole vectors.
        if parents.iter().enumerate().all(|(lane, parent)| lane / 2 == parent / 2) {
            let mask: [u32; LANES] = std::array::from_fn(|lane| if parents[lane] == lane { 0 } else { u32::MAX });
            for values in all {
                let bits: [u32; LANES] = bytemuck::cast(*values);
                let blend: [u32; LANES] =
                    std::array::from_fn(|lane| bits[lane] ^ (bits[lane] ^ bits[lane ^ 1]) & mask[lane]);
                *values = bytemuck::cast(blend);
            }
            return Ok(());
        }
        let moves: Vec<_> = parents.iter().copied().enumerate().filter(|(lane, parent)| lane != parent).collect();
        for values in all {
            for &(lane, parent) in &moves {
                values.0[lane % LANES] = values.0[parent % LANES];
            }
        }
        Ok(())
    }
}
