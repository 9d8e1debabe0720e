//! The parts of the window around the picture of the sound.

pub mod controls;
mod row;
pub mod toolbar;
pub mod transport;
pub mod welcome;
