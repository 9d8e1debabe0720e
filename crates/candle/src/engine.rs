//! candle as an engine of the signal path.

use std::sync::Arc;

use dilato_core::wavenet::beam::{Request, search};
use dilato_core::wavenet::generator::Generator;
use dilato_core::wavenet::kernel::Kernel;
use dilato_core::wavenet::weights::PlainNetwork;
use dilato_core::{Engine, ProcessError, SetupError};

use crate::cached::{CandleStreams, engine_failure};
use crate::device::{on_device, open_device};
use crate::network::Network;

/// Enough rows to hide candle's cost for each operation.
const CPU_STREAMS: usize = 32;
const GPU_STREAMS: usize = 256;

/// The `OpenEngine` that has both the kernel and candle.
pub fn open_engine(plain: &PlainNetwork, engine: Engine) -> Result<Arc<dyn Generator>, SetupError> {
    let Engine::Candle(device) = engine else { return dilato_core::kernel_only(plain, engine) };
    let network = Network::from_plain(plain, &open_device(device)?);
    network.and_then(shared).map_err(|error| SetupError::Unavailable(error.to_string()))
}

/// The faster engine for a network where it is: the kernel on a CPU, and else candle.
pub fn generator_for(network: &Network) -> candle_core::Result<Arc<dyn Generator>> {
    if network.device().is_cpu() { Ok(Arc::new(Kernel::new(&network.to_plain()?))) } else { shared(network.clone()) }
}

fn shared(network: Network) -> candle_core::Result<Arc<dyn Generator>> {
    // Other threads will read the weights, on streams of their own.
    network.device().synchronize()?;
    Ok(Arc::new(network))
}

impl Generator for Network {
    fn streams(&self) -> usize {
        if self.device().is_cpu() { CPU_STREAMS } else { GPU_STREAMS }
    }

    fn batches_at_once(&self) -> usize {
        if self.device().is_cpu() { rayon::current_num_threads() } else { 1 }
    }

    fn run(&self, batches: &[Vec<&Request>]) -> Result<Vec<Vec<Vec<f32>>>, ProcessError> {
        on_device(self.device(), batches.len(), |index| {
            let mut streams = CandleStreams::new(self, self.streams()).map_err(engine_failure)?;
            search(&mut streams, self.streams(), &batches[index])
        })
    }
}
