//! The WaveNet that makes the noise anew.

pub mod architecture;
pub mod container;
pub mod features;
pub mod gate;
pub mod model;
pub mod mol;
pub mod network;
