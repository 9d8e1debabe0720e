//! The dilated convolution's sum and its gated unit, tanh(filter) × σ(gate).
//!
//! candle's `conv1d` gives a wrong weight gradient for batches above one, so a layer is a matrix product
//! followed by this operation. On a CPU it is fused, because candle's `tanh` is not vectorised and each
//! `narrow` costs a copy in the backward pass.

use candle_core::{CpuStorage, CustomOp2, CustomOp3, DType, Layout, Result, Shape, Tensor, bail};
use dilato_core::dsp::vector::tanh_ratio;
use pulp::{Arch, Simd, WithSimd};

/// The geometry of one layer's input: crops of `length` rows each, laid end to end.
#[derive(Clone, Copy)]
pub struct Gate {
    pub channels: usize,
    pub length: usize,
    pub dilation: usize,
    /// Rows that share one row of the bias.
    pub rows_per_bias: usize,
}

impl Gate {
    /// `taps` has four groups of columns: the past filter and gate, then the present ones.
    pub fn apply(self, taps: &Tensor, bias: &Tensor) -> Result<Tensor> {
        if taps.device().is_cpu() && taps.dtype() == DType::F32 {
            taps.contiguous()?.apply_op2(&bias.contiguous()?, self)
        } else {
            self.compose(taps, bias)
        }
    }

    /// The same from candle's own operations, for any device.
    pub fn compose(self, taps: &Tensor, bias: &Tensor) -> Result<Tensor> {
        let rows = taps.dim(0)?;
        let both = 2 * self.channels;
        let past = taps.narrow(1, 0, both)?.reshape(((), self.length, both))?;
        let past = past.pad_with_zeros(1, self.dilation, 0)?.narrow(1, 0, self.length)?.reshape((rows, both))?;
        let sum = (past + taps.narrow(1, both, both)?)?.reshape(((), self.rows_per_bias, both))?;
        gated(&sum.broadcast_add(&bias.unsqueeze(1)?)?.reshape((rows, both))?)
    }
}

/// The gated unit on rows that hold the filter and then the gate.
pub fn gated(sum: &Tensor) -> Result<Tensor> {
    let channels = sum.dim(1)? / 2;
    let gate = (sum.narrow(1, channels, channels)? * 0.5)?.tanh()?.affine(0.5, 0.5)?;
    sum.narrow(1, 0, channels)?.tanh()? * gate
}

pub fn values<'a>(storage: &'a CpuStorage, layout: &Layout) -> Result<&'a [f32]> {
    let Some((start, end)) = layout.contiguous_offsets() else { bail!("a fused operation needs contiguous tensors") };
    Ok(&storage.as_slice::<f32>()?[start..end])
}

impl CustomOp2 for Gate {
    fn name(&self) -> &'static str {
        "gate"
    }

    fn cpu_fwd(&self, taps: &CpuStorage, at: &Layout, bias: &CpuStorage, on: &Layout) -> Result<(CpuStorage, Shape)> {
        let pass = Pass { gate: *self, taps: values(taps, at)?, bias: values(bias, on)?, gradient: None };
        Ok((CpuStorage::F32(Arch::new().dispatch(pass)), (at.dims()[0], self.channels).into()))
    }

    fn bwd(&self, taps: &Tensor, bias: &Tensor, _: &Tensor, grad: &Tensor) -> Result<(Option<Tensor>, Option<Tensor>)> {
        let both = taps.apply_op3_no_bwd(bias, &grad.contiguous()?, &Backward(*self))?;
        let part = |start: usize, like: &Tensor| both.narrow(0, start, like.elem_count())?.reshape(like.shape());
        Ok((Some(part(0, taps)?), Some(part(taps.elem_count(), bias)?)))
    }
}

/// Gives the gradient of the taps, followed by that of the bias.
struct Backward(Gate);

impl CustomOp3 for Backward {
    fn name(&self) -> &'static str {
        "gate-backward"
    }

    fn cpu_fwd(
        &self,
        taps: &CpuStorage,
        taps_layout: &Layout,
        bias: &CpuStorage,
        bias_layout: &Layout,
        gradient: &CpuStorage,
        gradient_layout: &Layout,
    ) -> Result<(CpuStorage, Shape)> {
        let (taps, bias) = (values(taps, taps_layout)?, values(bias, bias_layout)?);
        let out =
            Arch::new().dispatch(Pass { gate: self.0, taps, bias, gradient: Some(values(gradient, gradient_layout)?) });
        Ok((CpuStorage::F32(out), (taps.len() + bias.len()).into()))
    }
}

/// The forward pass or, given the output's gradient, the backward one.
struct Pass<'a> {
    gate: Gate,
    taps: &'a [f32],
    bias: &'a [f32],
    gradient: Option<&'a [f32]>,
}

impl WithSimd for Pass<'_> {
    type Output = Vec<f32>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f32> {
        let Gate { channels, length, dilation, rows_per_bias } = self.gate;
        let size = if self.gradient.is_some() { self.taps.len() + self.bias.len() } else { self.taps.len() / 4 };
        let mut output = vec![0.0; size];
        let (out, taps, bias) =
            (S::as_mut_simd_f32s(&mut output).0, S::as_simd_f32s(self.taps).0, S::as_simd_f32s(self.bias).0);
        let group = channels / S::F32_LANES;
        let (half, one) = (simd.splat_f32s(0.5), simd.splat_f32s(1.0));
        for row in 0..taps.len() / (4 * group) {
            let past = (row % length >= dilation).then(|| (row - dilation) * 4 * group);
            let present = (row * 4 + 2) * group;
            let biased = row / rows_per_bias * 2 * group;
            for column in 0..group {
                let columns = [column, group + column];
                let mut sums = [one; 2];
                for (sum, column) in sums.iter_mut().zip(columns) {
                    *sum = simd.add_f32s(taps[present + column], bias[biased + column]);
                    if let Some(past) = past {
                        *sum = simd.add_f32s(*sum, taps[past + column]);
                    }
                }
                let (filter, gate) = (tanh_ratio(simd, sums[0]), tanh_ratio(simd, simd.mul_f32s(sums[1], half)));
                let filter = simd.div_f32s(filter.0, filter.1);
                let gate = simd.mul_add_e_f32s(simd.div_f32s(gate.0, gate.1), half, half);
                let Some(gradient) = self.gradient else {
                    out[row * group + column] = simd.mul_f32s(filter, gate);
                    continue;
                };
                let through = simd.mul_f32s(S::as_simd_f32s(gradient).0[row * group + column], gate);
                let slopes = [
                    simd.sub_f32s(one, simd.mul_f32s(filter, filter)),
                    simd.mul_f32s(filter, simd.sub_f32s(one, gate)),
                ];
                for (slope, column) in slopes.into_iter().zip(columns) {
                    let gradient = simd.mul_f32s(through, slope);
                    out[present + column] = gradient;
                    if let Some(past) = past {
                        out[past + column] = gradient;
                    }
                    let total = &mut out[taps.len() + biased + column];
                    *total = simd.add_f32s(*total, gradient);
                }
            }
        }
        output
    }
}
