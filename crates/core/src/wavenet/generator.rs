//! What the noise branch needs of an engine: it spreads requests over its streams and the threads.

use std::sync::Arc;

use rayon::prelude::*;

use super::beam::{Request, search};
use super::kernel::{Kernel, KernelStreams, LANES};
use super::weights::PlainNetwork;
use crate::error::{ProcessError, SetupError};
use crate::options::Engine;

pub trait Generator: Send + Sync {
    /// How many requests it takes to leave nothing idle.
    fn capacity(&self, beam: usize) -> usize;

    /// The samples of each request, which must not depend on the other requests.
    fn generate(&self, requests: &[Request], beam: usize) -> Result<Vec<Vec<f32>>, ProcessError>;
}

/// Sets up the engine that the options name. The entry points take one, so that this crate needs no candle.
pub type OpenEngine = fn(&PlainNetwork, Engine) -> Result<Arc<dyn Generator>, SetupError>;

/// The `OpenEngine` of a program that has no candle.
pub fn kernel_only(network: &PlainNetwork, engine: Engine) -> Result<Arc<dyn Generator>, SetupError> {
    match engine {
        Engine::Kernel => Ok(Arc::new(Kernel::new(network))),
        Engine::Candle(_) => Err(SetupError::Unavailable("this build has no candle engine".into())),
    }
}

impl Generator for Kernel {
    fn capacity(&self, beam: usize) -> usize {
        LANES / beam * rayon::current_num_threads()
    }

    fn generate(&self, requests: &[Request], beam: usize) -> Result<Vec<Vec<f32>>, ProcessError> {
        let batches = requests.par_chunks(LANES / beam);
        let made: Result<Vec<_>, _> =
            batches.map(|batch| search(&mut KernelStreams::new(self), LANES, batch, beam)).collect();
        Ok(made?.into_iter().flatten().collect())
    }
}
