//! dilato's signal path. It prints nothing, opens no file and needs no candle.
//!
//! Programs should depend on the `dilato` crate. The modules here are public for dilato's other crates, and any of them
//! may change. So may the methods that are hidden from these pages.

pub mod blur;
pub mod classic;
mod decompose;
pub mod dsp;
mod error;
mod hits;
pub mod hybrid;
pub mod limits;
pub mod live;
pub mod options;
pub mod render;
pub mod source;
pub mod stn;
mod stream;
mod texture;
pub mod time_map;
pub mod wavenet;

pub use decompose::decompose;
pub use error::{Error, ModelError, ProcessError, SetupError};
pub use hits::find_hits;
pub use live::{Alignment, Controls, Effect, Passage, Player, Remote};
pub use options::{Device, Engine, Gains, Method, Noise, Options, Routing, Stereo, Synchroniser};
pub use source::Source;
pub use stream::{Stretcher, stretch};
pub use time_map::{MapPoint, PitchCurve, Timing};
pub use wavenet::generator::{OpenEngine, kernel_only};
pub use wavenet::model::Model;
