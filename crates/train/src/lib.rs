//! Preparing data and training a model.

pub mod checkpoint;
pub mod config;
pub mod data;
pub mod evaluate;
pub mod optimiser;
mod report;
pub mod run;
pub mod trainer;
mod validate;
