//! The command, as its users run it.

mod controls;
mod download;
mod files;
mod film;
mod formats;
mod listening;
mod metadata;
mod originals;
mod picture;
mod safety;
mod sandbox;
#[allow(dead_code)]
#[path = "../common/signals.rs"]
mod signals;
mod studio;
mod timestamps;
mod together;
mod training;
