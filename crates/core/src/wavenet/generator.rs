//! What the noise branch needs of an engine: it spreads requests over its streams and the threads.

use std::sync::Arc;

use rayon::prelude::*;

use super::beam::{Request, pack, search};
use super::kernel::{Kernel, KernelStreams, LANES};
use super::weights::PlainNetwork;
use crate::error::{ProcessError, SetupError};
use crate::options::Engine;

pub trait Generator: Send + Sync {
    /// The streams of a batch. One that is not full costs as much.
    fn streams(&self) -> usize;

    /// How many batches run side by side.
    fn batches_at_once(&self) -> usize;

    /// The samples of each request of each batch, which must not depend on the other requests.
    fn run(&self, batches: &[Vec<&Request>]) -> Result<Vec<Vec<Vec<f32>>>, ProcessError>;

    /// The samples of each request.
    fn generate(&self, requests: &[Request]) -> Result<Vec<Vec<f32>>, ProcessError> {
        let packed = pack(requests, self.streams());
        let batch = |indices: &Vec<usize>| indices.iter().map(|&index| &requests[index]).collect();
        let made = self.run(&Vec::from_iter(packed.iter().map(batch)))?;
        let mut in_order = vec![Vec::new(); requests.len()];
        packed.into_iter().flatten().zip(made.into_iter().flatten()).for_each(|(index, made)| in_order[index] = made);
        Ok(in_order)
    }
}

/// Sets up the engine that the options name. The entry points take one, so that this crate needs no candle.
pub type OpenEngine = fn(&PlainNetwork, Engine) -> Result<Arc<dyn Generator>, SetupError>;

/// The `OpenEngine` of a program that has no candle.
pub fn kernel_only(network: &PlainNetwork, engine: Engine) -> Result<Arc<dyn Generator>, SetupError> {
    match engine {
        Engine::Kernel => Ok(Arc::new(Kernel::new(network))),
        Engine::Candle(_) => Err(SetupError::Unavailable(
            "this build has no candle engine; build it with the Cargo feature `candle`".into(),
        )),
    }
}

impl Generator for Kernel {
    fn streams(&self) -> usize {
        LANES
    }

    fn batches_at_once(&self) -> usize {
        rayon::current_num_threads()
    }

    fn run(&self, batches: &[Vec<&Request>]) -> Result<Vec<Vec<Vec<f32>>>, ProcessError> {
        batches.par_iter().map(|batch| search(&mut KernelStreams::new(self), LANES, batch)).collect()
    }
}
