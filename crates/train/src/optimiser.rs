//! Adam (Kingma and Ba 2015), and Muon (Jordan et al. 2024). candle's own Adam keeps its moments private, so it cannot
//! resume.

use candle_core::{Result, Tensor};
use dilato_candle::network::Weights;
use serde::{Deserialize, Serialize};

const BETAS: [f64; 2] = [0.9, 0.99];
const EPSILON: f64 = 1e-8;
/// The root mean square of a typical step of Adam's, over its rate. Muon's steps get it too, so that one rate serves both.
const ADAM_STEP: f64 = 0.2;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Rule {
    #[default]
    Adam,
    /// For the matrices between the input and the output. Those and the conditioning stay with Adam.
    Muon,
}

/// The running means of the gradients and of their squares.
#[derive(Clone)]
pub struct Optimiser {
    pub moments: [Weights; 2],
}

impl Optimiser {
    pub fn new(weights: &Weights) -> Result<Self> {
        let zeros = weights.iter().map(|(name, tensor)| Ok((name.clone(), tensor.zeros_like()?)));
        let zeros: Weights = zeros.collect::<Result<_>>()?;
        Ok(Self { moments: [zeros.clone(), zeros] })
    }

    /// Step number `step`, from zero. Each gradient is multiplied by `scale` first.
    pub fn update(
        &mut self,
        rule: Rule,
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
            let is_hidden = name.starts_with("layer") || name == "head.hidden.weight";
            let change = if rule == Rule::Muon && is_hidden {
                let (rows, columns) = mean.dims2()?;
                (orthogonalised(&mean)? * (rate * ADAM_STEP * (rows.max(columns) as f64).sqrt()))?
            } else {
                ((&mean * (rate * unbias[0]))? / ((&square * unbias[1])?.sqrt()? + EPSILON)?)?
            };
            weights.insert(name.clone(), (&weights[name] - change)?);
            self.moments[0].insert(name.clone(), mean);
            self.moments[1].insert(name.clone(), square);
        }
        Ok(())
    }
}

/// Brings every singular value near to one, by Newton-Schulz steps with Muon's published coefficients.
fn orthogonalised(matrix: &Tensor) -> Result<Tensor> {
    const STEPS: usize = 5;
    const COEFFICIENTS: [f64; 3] = [3.4445, -4.7750, 2.0315];
    let (rows, columns) = matrix.dims2()?;
    if rows > columns {
        return orthogonalised(&matrix.t()?.contiguous()?)?.t()?.contiguous();
    }
    let mut matrix = matrix.broadcast_div(&(matrix.sqr()?.sum_all()?.sqrt()? + EPSILON)?)?;
    for _ in 0..STEPS {
        let gram = matrix.matmul(&matrix.t()?)?;
        let higher_terms = ((&gram * COEFFICIENTS[1])? + (gram.matmul(&gram)? * COEFFICIENTS[2])?)?;
        matrix = ((&matrix * COEFFICIENTS[0])? + higher_terms.matmul(&matrix)?)?;
    }
    Ok(matrix)
}

pub fn norm(gradients: &Weights) -> Result<f64> {
    let squares = gradients.values().map(|gradient| gradient.sqr()?.sum_all()).collect::<Result<Vec<_>>>()?;
    Ok(f64::from(Tensor::stack(&squares, 0)?.sum_all()?.to_scalar::<f32>()?).sqrt())
}

#[cfg(test)]
mod tests {
    use candle_core::Device;

    use super::*;

    #[test]
    fn singular_values_fifty_times_apart_both_come_near_to_one() {
        let matrix = Tensor::new(&[[0f32, 5.0], [-0.1, 0.0], [0.0, 0.0]], &Device::Cpu).unwrap();
        let values: Vec<f32> = orthogonalised(&matrix).unwrap().flatten_all().unwrap().to_vec1().unwrap();
        let wanted = [0.0, 1.0, -1.0, 0.0, 0.0, 0.0];
        assert!(
            values.iter().zip(wanted).all(|(value, wanted)| (value - wanted).abs() <= 0.35 * wanted.abs()),
            "{values:?}"
        );
    }
}
