//! Cached generation in candle, on any device.

use std::collections::VecDeque;

use candle_core::{DType, Result, Tensor};
use dilato_core::ProcessError;
use dilato_core::wavenet::engine::{Block, Streams};
use dilato_core::wavenet::subbands;

use super::device::releasing;
use super::gate::gated;
use super::network::Network;

/// All streams are rows of one batch, and the host is visited once a block.
pub struct CandleStreams<'a> {
    network: &'a Network,
    previous: Tensor,
    /// With several bands, the matrix that turns them into samples.
    synthesis: Option<Tensor>,
    /// For each layer, the past taps that the next `dilation` steps will use (Paine et al. 2016).
    queues: Vec<VecDeque<Tensor>>,
}

impl<'a> CandleStreams<'a> {
    pub fn new(network: &'a Network, streams: usize) -> Result<Self> {
        let zeros = |width: usize| Tensor::zeros((streams, width), DType::F32, network.device());
        let silence = zeros(2 * network.architecture.channels)?;
        let queues = network.architecture.dilations().map(|dilation| vec![silence.clone(); dilation].into()).collect();
        let bands = network.architecture.bands;
        let synthesis = (bands > 1).then(|| Tensor::new(subbands::synthesis(bands), network.device())).transpose()?;
        Ok(Self { network, previous: zeros(bands)?, synthesis, queues })
    }

    fn next_block(&mut self, block: &Block) -> Result<Vec<f32>> {
        let network = self.network;
        let streams = self.previous.dim(0)?;
        let upload = |values: &[f32]| Tensor::from_slice(values, (streams, values.len() / streams), network.device());
        let steps = network.architecture.frame_steps();
        let by_step = |values: &[f32]| upload(values)?.reshape((streams, steps, ()))?.transpose(0, 1)?.contiguous();
        let biases = network.biases(&network.project(&upload(&block.features)?)?)?;
        let (choices, deviates) = (by_step(&block.choices)?, by_step(&block.deviates)?);
        let both = 2 * network.architecture.channels;
        let mut samples = Vec::with_capacity(steps);
        for index in 0..steps {
            let parameters = network.run(&self.previous, &biases[self.queues.len()], |layer, taps| {
                let queue = &mut self.queues[layer];
                let sum = ((taps.narrow(1, both, both)? + &biases[layer])? + &queue[0])?;
                queue[0] = taps.narrow(1, 0, both)?.contiguous()?;
                queue.rotate_left(1);
                gated(&sum)
            })?;
            let step = network.sample(&parameters, &choices.get(index)?, &deviates.get(index)?)?;
            samples.push(match &self.synthesis {
                Some(synthesis) => Tensor::cat(&[&step, &self.previous], 1)?.matmul(synthesis)?,
                None => step.clone(),
            });
            self.previous = step;
        }
        Tensor::cat(&samples, 1)?.flatten_all()?.to_vec1()
    }

    fn copy_rows(&mut self, parents: &[usize]) -> Result<()> {
        let parents = Tensor::from_iter(parents.iter().map(|&parent| parent as u32), self.network.device())?;
        for rows in self.queues.iter_mut().flatten().chain([&mut self.previous]) {
            *rows = rows.index_select(&parents, 0)?;
        }
        Ok(())
    }
}

impl Streams for CandleStreams<'_> {
    fn bands(&self) -> usize {
        self.network.architecture.bands
    }

    fn extend(&mut self, block: &Block) -> std::result::Result<Vec<f32>, ProcessError> {
        releasing(|| self.next_block(block)).map_err(engine_failure)
    }

    fn reorder(&mut self, parents: &[usize]) -> std::result::Result<(), ProcessError> {
        releasing(|| self.copy_rows(parents)).map_err(engine_failure)
    }
}

pub(crate) fn engine_failure(error: candle_core::Error) -> ProcessError {
    ProcessError::Engine(format!("the network failed: {error}"))
}
