#![allow(dead_code)]
mod audio;
pub mod cli;
mod dsp;
mod error;
mod files;
mod limits;
mod stn;
mod train;
mod wavenet;
