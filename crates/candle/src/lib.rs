//! dilato's WaveNet in candle: the definition that training follows, its loss, and an engine for any device.

pub mod cached;
pub mod check;
mod device;
mod engine;
mod gate;
mod joint;
pub mod mol;
pub mod network;
pub mod objective;
#[cfg(test)]
mod tests;
mod weighting;

pub use device::{configure_threads, on_device, open_device, releasing};
pub use engine::{generator_for, open_engine};
