//! Live playing: the hybrid method under controls that move.
//!
//! The audio thread only copies finished blocks out of a `queue` (`outlet`, `timeline`). A `worker` thread decides
//! which block is next (`playback` for a player, `takes` for an effect), and its `renderer` makes it with the command's
//! own synthesis (`voice`). That reads `tile`s of analysed sound, which further threads prepare from the `tape` and
//! keep in a `tile_cache`.

mod blend;
mod controls;
mod effect;
mod follower;
mod locates;
mod outlet;
mod passage;
mod playback;
mod player;
pub mod priority;
mod queue;
mod recording;
mod renderer;
mod stored;
mod takes;
mod tape;
mod threads;
mod tile;
mod tile_cache;
mod timeline;
mod voice;
mod worker;

pub use controls::{Controls, Remote};
pub use effect::{Alignment, Effect};
pub use passage::Passage;
pub use player::Player;

use crate::dsp::Rate;
use crate::error::SetupError;
use crate::hybrid::Settings;
use crate::options::{Method, Options, Stereo};
use crate::texture::Scale;
use crate::wavenet::generator::OpenEngine;
use crate::{chain, limits};

/// The worker renders this many frames at a time, and then as many more as are crossfaded with the next block.
const BLOCK: usize = 1024;
const CROSSFADE: usize = 512;
/// Where controls come with no notice, the rendering is this far ahead, beyond one call's frames. It is most of the
/// time until they are heard.
const LEAD: usize = 2560;
const DEFAULT_TEXTURE_SECONDS: f64 = 1.0;

/// What stays the same while a sound plays.
#[derive(Clone)]
struct Setup {
    rate: Rate,
    channels: usize,
    seed: u64,
    settings: Settings,
    scale: Scale,
}

impl Setup {
    fn new(sample_rate: u32, channels: usize, options: &Options, open_engine: OpenEngine) -> Result<Self, SetupError> {
        limits::check_stream(sample_rate, channels)?;
        limits::check_options(options)?;
        if options.method != Method::Hybrid || options.stereo != Stereo::Linked {
            return Err(SetupError::Conflict("only the hybrid method with linked channels plays live".into()));
        }
        if options.room_tone {
            return Err(SetupError::Conflict("a room tone does not play live".into()));
        }
        let rate = Rate(sample_rate);
        let Options { routing, hold_onsets, envelope, seed, .. } = options.clone();
        let settings = Settings {
            routing,
            noise: chain::noise_settings(options, open_engine)?,
            hold_onsets,
            envelope,
            stems: true,
        };
        let scale = Scale::new(rate, options.texture.unwrap_or(DEFAULT_TEXTURE_SECONDS));
        Ok(Self { rate, channels, seed, settings, scale })
    }

    /// A size that is stated at 44.1 kHz.
    fn size(&self, size: usize) -> i64 {
        self.rate.scaled(size) as i64
    }
}
