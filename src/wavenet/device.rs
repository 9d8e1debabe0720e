//! How work may share a candle device.

use std::sync::{Mutex, PoisonError};

use candle_core::Device;
use rayon::prelude::*;

/// Does `count` jobs, and returns their results in order: side by side on a CPU, and else one after another.
///
/// A GPU serves one thread at a time, and that thread takes all its results to the host before the next one starts.
/// candle gives each thread a CUDA stream of its own behind one shared cuBLAS handle, which threads may not use at
/// once. `job` must not wait for other threads' jobs.
pub fn on_device<T: Send, E: Send>(
    device: &Device,
    count: usize,
    job: impl Fn(usize) -> Result<T, E> + Send + Sync,
) -> Result<Vec<T>, E> {
    static GPU: Mutex<()> = Mutex::new(());
    if device.is_cpu() {
        return (0..count).into_par_iter().map(job).collect();
    }
    let _turn = GPU.lock().unwrap_or_else(PoisonError::into_inner);
    (0..count).map(job).collect()
}
