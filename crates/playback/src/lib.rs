//! What `dilato play`, the window and the plug-in share: a file as a sound to play, and the sound card.

#[cfg(feature = "card")]
pub mod card;
pub mod demo;
mod neighbours;
mod peaks;
mod sound;
mod speakers;
mod storage;

pub use neighbours::{hit_after, hit_before};
pub use peaks::Peaks;
pub use sound::{Progress, Sound};
pub use speakers::{Mixer, Order};
