#![allow(dead_code)]
#[macro_export]
macro_rules! tune {
    ($n:literal, $d:expr) => {{
        static V: std::sync::LazyLock<f32> =
            std::sync::LazyLock::new(|| std::env::var(concat!("T_", $n)).ok().map_or($d, |v| v.parse().unwrap()));
        *V
    }};
}
mod audio;
pub mod cli;
mod dsp;
mod error;
mod files;
mod hybrid;
mod limits;
mod options;
mod plot;
mod stn;
mod stream;
mod stretcher;
mod time_map;
mod train;
mod wavenet;

pub use error::{Error, ModelError, ProcessError, SetupError};
pub use options::{Device, Engine, Gains, Method, Noise, Options, Stereo, Synchroniser};
pub use stretcher::{Stretcher, stretch, stretch_with_progress};
pub use time_map::Timing;
pub use wavenet::model::Model;
