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
//! There are two default features, and a program that only stretches needs neither. `cli` builds the `dilato` command
//! with its decoders, plots and trainer, and `candle` gives [`Engine::Candle`]. `cuda` and `metal` add a [`Device`].

#![warn(missing_docs)]

mod effect;
mod player;
mod stretcher;

#[cfg(feature = "candle")]
use dilato_candle::open_engine;
#[cfg(not(feature = "candle"))]
use dilato_core::kernel_only as open_engine;
pub use dilato_core::{
    Alignment, Controls, Device, Engine, Error, Gains, MapPoint, Method, Model, ModelError, Noise, Options, Passage,
    PitchCurve, ProcessError, Remote, Routing, SetupError, Source, Stereo, Synchroniser, Timing, decompose, find_hits,
};
pub use effect::Effect;
pub use player::Player;
pub use stretcher::{Stretcher, stretch, stretch_with_progress};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
