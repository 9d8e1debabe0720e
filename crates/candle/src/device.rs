//! Opens a candle device, and shares work out on it.

use std::sync::{Mutex, PoisonError};

use candle_core::Device;
use dilato_core::SetupError;
use rayon::prelude::*;

pub fn open_device(device: dilato_core::Device) -> Result<Device, SetupError> {
    let (feature, built, open): (_, _, fn(usize) -> _) = match device {
        dilato_core::Device::Cuda => ("cuda", cfg!(feature = "cuda"), Device::new_cuda),
        dilato_core::Device::Metal => ("metal", cfg!(feature = "metal"), Device::new_metal),
        _ => return Ok(Device::Cpu),
    };
    if !built {
        return Err(SetupError::Unavailable(format!(
            "this build has no {feature} support; build with `--features {feature}`"
        )));
    }
    let cannot_open = |cause: String| SetupError::Unavailable(format!("cannot open the {feature} device: {cause}"));
    #[cfg(feature = "metal")]
    if device == dilato_core::Device::Metal {
        check_metal().map_err(|cause| cannot_open(cause.into()))?;
    }
    releasing(|| open(0)).map_err(|error| cannot_open(error.to_string()))
}

/// candle panics in both of these cases.
#[cfg(feature = "metal")]
fn check_metal() -> Result<(), &'static str> {
    // It uses residency sets.
    if !objc2::available!(macos = 15.0, ios = 18.0) {
        return Err("it needs macOS 15 or later");
    }
    if objc2_metal::MTLCopyAllDevices().is_empty() { Err("this computer has none") } else { Ok(()) }
}

/// Frees what Metal's calls leave behind once `work` is over. Without this, every operation of candle's leaks.
pub fn releasing<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(feature = "metal")]
    return objc2::rc::autoreleasepool(|_| work());
    #[cfg(not(feature = "metal"))]
    work()
}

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
    (0..count).map(|index| releasing(|| job(index))).collect()
}

/// Gives rayon so many threads, or else every core, and candle none of its own.
///
/// We run one shard of work a core. candle's pool would spin beside them, and it can only be turned off
/// through the environment. Without that, training runs at less than half the speed.
///
/// # Safety
/// This changes the environment, so no other thread may be running.
pub unsafe fn configure_threads(threads: Option<usize>) {
    let asked = std::env::var("RAYON_NUM_THREADS").ok().and_then(|text| text.parse().ok()).filter(|&count| count > 0);
    let threads = threads.or(asked).unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    for name in ["RAYON_NUM_THREADS", "CANDLE_NUM_THREADS"] {
        // SAFETY: the caller has no other threads.
        unsafe { std::env::set_var(name, "1") };
    }
    // This fails only if the pool exists already.
    let _ = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
}
