//! The kernel's state, and the work for each sample.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::{Affine, Kernel, LANES, Lanes};
use crate::dsp::vector::fast_exp;
use crate::wavenet::architecture::INPUTS;
use crate::wavenet::engine::{BLOCK, Block, Streams};
use crate::wavenet::gate::tanh_ratio;
use crate::wavenet::mol::{COMPONENTS, MAX_LOG_SCALE, MIN_LOG_SCALE, quantise};
use crate::wavenet::network::{FEATURE_LIMIT, INPUT_LIMIT};

/// Always `LANES` streams.
pub struct KernelStreams<'a> {
    kernel: &'a Kernel,
    position: usize,
    previous: Lanes,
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
            previous: Lanes::default(),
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

    #[inline(always)]
    fn predict<S: Simd>(&mut self, simd: S) {
        let (kernel, channels) = (self.kernel, self.kernel.architecture.channels);
        let mut inputs = [self.previous; INPUTS];
        for lane in 0..LANES {
            let x = self.previous.0[lane];
            inputs[0].0[lane] = x / (1.0 + x * x / (INPUT_LIMIT * INPUT_LIMIT)).sqrt();
            inputs[1].0[lane] = x.abs().sqrt();
        }
        kernel.input.weights.apply(simd, &inputs, Some(&kernel.input.bias), &mut self.state[channels..]);
        let (layer_biases, skip_bias) = self.biases.split_at(kernel.layers.len() * 2 * channels);
        self.state[2 * channels..].copy_from_slice(skip_bias);

        for ((layer, ring), bias) in kernel.layers.iter().zip(&mut self.rings).zip(layer_biases.chunks(2 * channels)) {
            let width = layer.taps.inputs() / 2;
            let slot = &mut ring[(self.position % layer.dilation) * width..][..width];
            if width == INPUTS {
                let both = [[slot[0], slot[1]], inputs];
                slot.copy_from_slice(&inputs);
                layer.taps.apply(simd, both.as_flattened(), Some(bias), &mut self.sums);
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

    /// `mol::sample`, in every lane.
    #[inline(always)]
    fn sample<S: Simd>(&mut self, simd: S, choice: &Lanes, deviate: &Lanes) {
        let vectors = LANES / S::F32_LANES;
        let mut largest = [self.parameters[0]];
        let (logits, rest) = self.parameters.split_at_mut(COMPONENTS);
        for (index, logit) in cast_slice::<_, S::f32s>(logits).iter().enumerate() {
            let most = &mut cast_slice_mut(&mut largest)[index % vectors];
            *most = simd.max_f32s(*most, *logit);
        }
        for (index, logit) in cast_slice_mut::<_, S::f32s>(logits).iter_mut().enumerate() {
            *logit = simd.sub_f32s(*logit, cast_slice(&largest)[index % vectors]);
        }
        for logit in cast_slice_mut::<_, f32>(logits) {
            *logit = fast_exp(*logit);
        }
        let (cumulative, rest) = (cast_slice_mut::<_, S::f32s>(logits), cast_slice::<_, S::f32s>(rest));
        for index in vectors..cumulative.len() {
            cumulative[index] = simd.add_f32s(cumulative[index], cumulative[index - vectors]);
        }
        let mut picked = [Lanes::default(); 2];
        for vector in 0..vectors {
            let total = cumulative[(COMPONENTS - 1) * vectors + vector];
            let threshold = simd.mul_f32s(total, cast_slice(std::slice::from_ref(choice))[vector]);
            for (which, values) in rest.chunks_exact(COMPONENTS * vectors).take(2).enumerate() {
                let mut value = values[vector];
                for k in 1..COMPONENTS {
                    let passed = simd.less_than_f32s(cumulative[(k - 1) * vectors + vector], threshold);
                    value = simd.select_f32s(passed, values[k * vectors + vector], value);
                }
                cast_slice_mut(&mut picked)[which * vectors + vector] = value;
            }
        }
        let target = self.kernel.architecture.target;
        for lane in 0..LANES {
            let scale = fast_exp(picked[1].0[lane].clamp(MIN_LOG_SCALE, MAX_LOG_SCALE));
            self.previous.0[lane] = quantise(picked[0].0[lane] + scale * deviate.0[lane], target);
        }
    }
}

/// tanh(filter) σ(gate), in place of the filter. σ(x) = (1 + tanh(x/2)) / 2, which lets it do with one division.
#[inline(always)]
fn gate<S: Simd>(simd: S, filters: &mut [S::f32s], gates: &mut [S::f32s]) {
    for (filter, gate) in filters.iter_mut().zip(gates.iter_mut()) {
        let (a, b) = (tanh_ratio(simd, *filter), tanh_ratio(simd, simd.mul_f32s(*gate, simd.splat_f32s(0.5))));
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

struct Extend<'a, 'k>(&'a mut KernelStreams<'k>, &'a Block);

impl WithSimd for Extend<'_, '_> {
    type Output = Vec<f32>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f32> {
        let Self(streams, block) = self;
        streams.condition(simd, &block.features);
        let mut samples = vec![0.0; LANES * BLOCK];
        let (mut choice, mut deviate) = (Lanes::default(), Lanes::default());
        for index in 0..BLOCK {
            for lane in 0..LANES {
                choice.0[lane] = block.choices[lane * BLOCK + index];
                deviate.0[lane] = block.deviates[lane * BLOCK + index];
            }
            streams.predict(simd);
            streams.sample(simd, &choice, &deviate);
            for lane in 0..LANES {
                samples[lane * BLOCK + index] = streams.previous.0[lane];
            }
        }
        samples
    }
}

impl Streams for KernelStreams<'_> {
    fn extend(&mut self, block: &Block) -> candle_core::Result<Vec<f32>> {
        Ok(self.kernel.instructions.dispatch(Extend(self, block)))
    }

    fn reorder(&mut self, parents: &[usize]) -> candle_core::Result<()> {
        let moves: Vec<_> = parents.iter().copied().enumerate().filter(|(lane, parent)| lane != parent).collect();
        for values in self.rings.iter_mut().flatten().chain([&mut self.previous]) {
            for &(lane, parent) in &moves {
                values.0[lane % LANES] = values.0[parent % LANES];
            }
        }
        Ok(())
    }
}
