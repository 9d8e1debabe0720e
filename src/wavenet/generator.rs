//! Spreads requests over an engine's streams and the threads.

use candle_core::{Device, Result};

use super::beam::{Request, search};
use super::cached::CandleStreams;
use super::device::on_device;
use super::kernel::{Kernel, KernelStreams, LANES};
use super::network::Network;

/// Enough rows to hide candle's cost for each operation.
const CANDLE_CPU_STREAMS: usize = 32;
const DEVICE_STREAMS: usize = 256;

pub enum Generator {
    Kernel(Box<Kernel>),
    Candle(Network),
}

impl Generator {
    /// candle on the given device, or else the CPU kernel.
    pub fn new(network: &Network, candle: Option<&Device>) -> Result<Self> {
        Ok(match candle {
            Some(device) => {
                let network = network.to_device(device)?;
                // Other threads will read the weights, on streams of their own.
                device.synchronize()?;
                Self::Candle(network)
            }
            None => Self::Kernel(Box::new(Kernel::new(network)?)),
        })
    }

    /// The streams in one batch, and how many batches run at once.
    fn shape(&self) -> (usize, usize) {
        match self {
            Self::Kernel(_) => (LANES, rayon::current_num_threads()),
            Self::Candle(network) if network.device().is_cpu() => (CANDLE_CPU_STREAMS, rayon::current_num_threads()),
            Self::Candle(_) => (DEVICE_STREAMS, 1),
        }
    }

    /// How many requests it takes to leave nothing idle.
    pub fn capacity(&self, beam: usize) -> usize {
        let (streams, batches) = self.shape();
        streams / beam * batches
    }

    /// A request's samples do not depend on the others, since every batch has the same shape.
    pub fn generate(&self, requests: &[Request], beam: usize) -> Result<Vec<Vec<f32>>> {
        let count = self.shape().0;
        let batches: Vec<&[Request]> = requests.chunks(count / beam).collect();
        let device = if let Self::Candle(network) = self { network.device() } else { &Device::Cpu };
        let made = on_device(device, batches.len(), |index| match self {
            Self::Kernel(kernel) => search(&mut KernelStreams::new(kernel), count, batches[index], beam),
            Self::Candle(network) => search(&mut CandleStreams::new(network, count)?, count, batches[index], beam),
        });
        Ok(made?.into_iter().flatten().collect())
    }
}
