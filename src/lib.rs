//! Slows sound down 4 to 8 times, and far beyond, so that hits stay sharp and rain still sounds like rain.
//!
//! [`stretch`] takes a whole buffer, and [`Stretcher`] takes a stream in bounded memory. A [`Timing`] says how
//! far to stretch each moment, and [`Options`] holds everything else. [`Player`] and [`Effect`] run live, in an
//! audio callback. The library prints nothing and opens no file.
//!
//! ```
//! use dilato::{Options, Timing};
//!
//! let click: Vec<f32> = (0..22_050).map(|n| if n == 10_000 { 0.8 } else { 0.0 }).collect();
//! let slow = dilato::stretch(&click, 44_100, 1, &Timing::factor(8.0)?, &Options::default())?;
//! assert!((slow[80_000] - 0.8).abs() < 0.01);
//! # Ok::<(), dilato::Error>(())
//! ```
//!
//! The default method follows Fierro, Wright, Välimäki and Hämäläinen, *Extreme Audio Time Stretching Using
//! Neural Synthesis* (2023). It stretches the sines with a phase vocoder, moves the transients, and makes the noise
//! anew with a small built-in WaveNet. [`Method`] has the classic alternatives.
//!
//! The default feature, `cli`, builds the `dilato` command with its decoders, plots and trainer; a program that
//! only stretches should turn it off. `cuda` and `metal` add a [`Device`].

// With `cli`, the hidden modules would count as well.
#![cfg_attr(not(feature = "cli"), warn(missing_docs))]

mod blur;
mod chain;
mod classic;
mod decompose;
mod dsp;
mod error;
mod hybrid;
mod limits;
mod live;
mod options;
mod stn;
mod stream;
mod stretcher;
mod texture;
mod time_map;
mod wavenet;

#[cfg(feature = "cli")]
mod audio;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "cli")]
mod files;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod internal;
#[cfg(feature = "cli")]
mod listening;
#[cfg(feature = "cli")]
mod measure;
#[cfg(feature = "cli")]
mod plot;
#[cfg(feature = "cli")]
mod train;
#[cfg(feature = "cli")]
mod video;

pub use decompose::decompose;
pub use error::{Error, ModelError, ProcessError, SetupError};
pub use live::{Alignment, Controls, Effect, Player, Remote};
pub use options::{Device, Engine, Gains, Method, Noise, Options, Routing, Stereo, Synchroniser};
pub use stretcher::{Stretcher, stretch, stretch_with_progress};
pub use time_map::{MapPoint, PitchCurve, Timing};
pub use wavenet::model::Model;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
