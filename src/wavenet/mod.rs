//! The WaveNet that makes the noise anew.

pub mod architecture;
pub mod beam;
pub mod cached;
pub mod container;
pub mod device;
pub mod engine;
pub mod features;
pub mod gate;
pub mod generator;
pub mod joint;
pub mod kernel;
pub mod model;
pub mod mol;
pub mod network;
pub mod score;
pub mod subbands;
#[cfg(test)]
pub mod tests;
