//! The WaveNet that makes the noise anew: its weights, its conditioning, the CPU kernel and the beam search.

pub mod architecture;
pub mod beam;
pub mod container;
pub mod engine;
pub mod features;
pub mod generator;
pub mod joint;
pub mod kernel;
pub mod model;
pub mod mol;
pub mod score;
pub mod subbands;
pub mod weights;
