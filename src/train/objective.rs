//! The loss of a batch, and its gradient.

use candle_core::{Result, Tensor, Var};

use super::data::excerpt::Batch;
use crate::wavenet::architecture::Architecture;
use crate::wavenet::features::HOP;
use crate::wavenet::mol;
use crate::wavenet::network::{Network, Weights};

/// Frames at the start of a crop that only fill the receptive field, and are not scored.
pub fn warm_up_frames(architecture: &Architecture) -> usize {
    (architecture.receptive_field() - 1).div_ceil(HOP as usize)
}

/// The mean negative log likelihood, in nats a sample.
pub fn loss(network: &Network, batch: &Batch) -> Result<Tensor> {
    let parameters = network.forward(&batch.previous, &network.project(&batch.features)?)?;
    let each = mol::negative_log_likelihood(&parameters, &batch.samples, network.architecture.target)?;
    let (unscored, length) = (warm_up_frames(&network.architecture) * HOP as usize, batch.previous.dim(1)?);
    each.reshape(batch.previous.shape())?.narrow(1, unscored, length - unscored)?.mean_all()
}

/// The loss, and its gradient for every weight but the features' fixed statistics.
pub fn gradients(network: &Network, batch: &Batch) -> Result<(f64, Weights)> {
    let mut tracked = network.clone();
    for (_, tensor) in tracked.weights.iter_mut().filter(|(name, _)| !name.starts_with("features.")) {
        *tensor = Var::from_tensor(tensor)?.into_inner();
    }
    let loss = loss(&tracked, batch)?;
    let store = loss.backward()?;
    let trained = tracked.weights.iter().filter(|(_, tensor)| tensor.is_variable());
    let gradients = trained.filter_map(|(name, tensor)| Some((name.clone(), store.get(tensor)?.detach())));
    Ok((loss.to_dtype(candle_core::DType::F32)?.to_scalar::<f32>()?.into(), gradients.collect()))
}
