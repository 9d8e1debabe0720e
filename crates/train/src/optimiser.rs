//! Adam (Kingma and Ba 2015) with gradient clipping. candle's own keeps its moments private, so it cannot resume.

use candle_core::{Result, Tensor};
use dilato_candle::network::Weights;

const BETAS: [f64; 2] = [0.9, 0.99];
const EPSILON: f64 = 1e-8;

/// The running means of the gradients and of their squares.
#[derive(Clone)]
pub struct Adam {
    pub moments: [Weights; 2],
}

impl Adam {
    pub fn new(weights: &Weights) -> Result<Self> {
        let zeros = weights.iter().map(|(name, tensor)| Ok((name.clone(), tensor.zeros_like()?)));
        let zeros: Weights = zeros.collect::<Result<_>>()?;
        Ok(Self { moments: [zeros.clone(), zeros] })
    }

    /// Step number `step`, from zero. Each gradient is multiplied by `scale` first.
    pub fn update(
        &mut self,
        weights: &mut Weights,
        gradients: &Weights,
        scale: f64,
        rate: f64,
        step: u64,
    ) -> Result<()> {
        let unbias = BETAS.map(|beta| (1.0 - beta.powf(step as f64 + 1.0)).recip());
        for (name, gradient) in gradients {
            let gradient = (gradient * scale)?;
            let mean = ((&self.moments[0][name] * BETAS[0])? + (&gradient * (1.0 - BETAS[0]))?)?;
            let square = ((&self.moments[1][name] * BETAS[1])? + (gradient.sqr()? * (1.0 - BETAS[1]))?)?;
            let change = ((&mean * (rate * unbias[0]))? / ((&square * unbias[1])?.sqrt()? + EPSILON)?)?;
            weights.insert(name.clone(), (&weights[name] - change)?);
            self.moments[0].insert(name.clone(), mean);
            self.moments[1].insert(name.clone(), square);
        }
        Ok(())
    }
}

pub fn norm(gradients: &Weights) -> Result<f64> {
    let squares = gradients.values().map(|gradient| gradient.sqr()?.sum_all()).collect::<Result<Vec<_>>>()?;
    Ok(f64::from(Tensor::stack(&squares, 0)?.sum_all()?.to_scalar::<f32>()?).sqrt())
}
