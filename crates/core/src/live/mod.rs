//! Live playing: the renderer under controls that move.
//!
//! A `deck` plays a `tape` a block at a time, as one `pass` of the renderer after another. It has no thread or clock
//! either. Its drivers say when: `playback` for a player, and `takes` for an effect. A `worker` thread runs them, and the
//! audio thread only copies finished blocks out of a `queue` (`outlet`, `timeline`).

mod blend;
mod controls;
mod deck;
mod effect;
mod locates;
mod outlet;
mod pass;
mod passage;
mod playback;
mod player;
pub mod priority;
mod queue;
mod recording;
mod stored;
mod takes;
mod tape;
mod timeline;
mod wish;
mod worker;

pub use controls::{Controls, Remote};
pub use effect::{Alignment, Effect};
pub use passage::Passage;
pub use player::Player;
pub use worker::Work;

use crate::error::SetupError;
use crate::options::{Method, Options, Stereo};
use crate::render::{Setup, Workload};
use crate::wavenet::generator::OpenEngine;

/// The deck renders this many frames at a time, and then as many more as are crossfaded with the next block.
const BLOCK: usize = 1024;
const CROSSFADE: usize = 512;
/// Where controls come with no notice, the rendering is this far ahead, beyond one call's frames. It is most of the
/// time until they are heard.
const LEAD: usize = 2560;

fn setup(sample_rate: u32, channels: usize, options: &Options, open_engine: OpenEngine) -> Result<Setup, SetupError> {
    let setup = Setup::new(sample_rate, channels, options, Workload::Blocks, open_engine)?;
    if options.method != Method::Hybrid || options.stereo != Stereo::Linked {
        return Err(SetupError::Conflict("only the hybrid method with linked channels plays live".into()));
    }
    if options.room_tone {
        return Err(SetupError::Conflict("a room tone does not play live".into()));
    }
    Ok(setup)
}
