//! The loss of a batch, and its gradient.

use candle_core::{Context, Result, Tensor, Var};
use dilato_core::wavenet::architecture::Architecture;
use dilato_core::wavenet::features::{HOP, Target};

use crate::network::{Network, Weights};
use crate::{joint, mol, weighting};

/// Crops as tensors.
pub struct Batch {
    /// (crops, values): for each step, the one before it.
    pub previous: Tensor,
    /// A row for each step to predict.
    pub steps: Tensor,
    /// A row for each frame of each crop.
    pub features: Tensor,
}

/// Frames at the start of a crop that fill the receptive field.
pub fn warm_up_frames(architecture: &Architecture) -> usize {
    (architecture.receptive_field() - 1).div_ceil(HOP as usize)
}

/// The mean negative log likelihood, in nats a sample, once the receptive field is full.
pub fn loss(network: &Network, batch: &Batch) -> Result<Tensor> {
    loss_after(&network.architecture, batch, &predict(network, batch)?, warm_up_frames(&network.architecture))
}

/// Every segment of a stretch starts with no past. A network that makes the waveform must learn that too: it takes its
/// level partly from its past, so one wild start would last for the whole segment.
pub(crate) fn training_loss(architecture: &Architecture, batch: &Batch, parameters: &Tensor) -> Result<Tensor> {
    let unscored_frames = match architecture.target {
        Target::Excitation => warm_up_frames(architecture),
        Target::Waveform => 0,
    };
    loss_after(architecture, batch, parameters, unscored_frames)
}

pub(crate) fn predict(network: &Network, batch: &Batch) -> Result<Tensor> {
    network.forward(&batch.previous, &network.project(&batch.features)?)
}

fn loss_after(
    architecture: &Architecture,
    batch: &Batch,
    parameters: &Tensor,
    unscored_frames: usize,
) -> Result<Tensor> {
    let crops = batch.previous.dim(0)?;
    let each = match architecture.bands {
        1 => mol::negative_log_likelihood(parameters, &batch.steps, architecture.target)?,
        _ => joint::negative_log_likelihood(parameters, &batch.steps)?,
    };
    let unscored = unscored_frames * architecture.frame_steps();
    let length = each.dim(0)? / crops;
    each.reshape((crops, length))?.narrow(1, unscored, length - unscored)?.mean_all()
}

/// The loss, and its gradient for every weight but the features' fixed statistics. Only the gradient of a network that
/// makes the waveform can be weighted.
pub fn gradients(network: &Network, batch: &Batch, is_weighted: bool) -> Result<(f64, Weights)> {
    let mut tracked = network.clone();
    for (_, tensor) in tracked.weights.iter_mut().filter(|(name, _)| !name.starts_with("features.")) {
        *tensor = Var::from_tensor(tensor)?.into_inner();
    }
    let parameters = predict(&tracked, batch)?;
    let (loss, store) = if is_weighted {
        let (loss, slopes) = weighted_slopes(&network.architecture, batch, &parameters)?;
        (loss, (parameters * slopes)?.sum_all()?.backward()?)
    } else {
        let loss = training_loss(&network.architecture, batch, &parameters)?;
        (loss.detach(), loss.backward()?)
    };
    let trained = tracked.weights.iter().filter(|(_, tensor)| tensor.is_variable());
    let gradients = trained.filter_map(|(name, tensor)| Some((name.clone(), store.get(tensor)?.detach())));
    Ok((loss.to_dtype(candle_core::DType::F32)?.to_scalar::<f32>()?.into(), gradients.collect()))
}

/// The loss, and its weighted gradient for the mixtures' parameters.
fn weighted_slopes(architecture: &Architecture, batch: &Batch, parameters: &Tensor) -> Result<(Tensor, Tensor)> {
    let free = Var::from_tensor(&parameters.detach())?.into_inner();
    let loss = training_loss(architecture, batch, &free)?;
    let of_each_crop = |tensor: &Tensor| tensor.reshape((batch.previous.dim(0)?, ()))?.to_vec2::<f32>();
    let mut slopes = of_each_crop(loss.backward()?.get(&free).context("the loss has no gradient")?)?;
    for (slopes, parameters) in slopes.iter_mut().zip(of_each_crop(&free)?) {
        weighting::weight(slopes, &parameters, free.dim(0)?);
    }
    Ok((loss.detach(), Tensor::from_vec(slopes.concat(), free.shape(), free.device())?))
}

#[cfg(test)]
mod tests {
    use dilato_core::wavenet::features::Conditioning;

    use super::*;
    use crate::check::{gradient_error, random_batch};
    use crate::tests::small_network;

    /// The gradient comes from the trainer's own 32-bit path.
    #[test]
    fn gradients_match_finite_differences() {
        for bands in [1, 4] {
            let network = small_network(Target::Excitation, Conditioning::Texture, bands);
            let batch = random_batch(&network, network.device()).unwrap();
            let (_, gradients) = gradients(&network, &batch, false).unwrap();
            assert_eq!(gradients.len(), network.weights.len() - 2);
            let error = gradient_error(&network, &batch, &gradients).unwrap();
            assert!(error < 0.01, "{bands}: {error}");
        }
    }
}
