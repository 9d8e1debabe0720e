//! Pictures, as PNG.

mod canvas;
pub mod charts;
mod panel;
pub mod sound;
