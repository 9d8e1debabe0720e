//! The hybrid method of Fierro et al. (2023): three branches along one time map, an envelope, and a mix.

mod analysis;
mod balance;
mod blend;
mod carried;
mod covariance;
mod crest;
mod description;
mod guidance;
mod held;
pub(crate) mod hits;
mod image;
mod layer;
mod noise;
mod noise_part;
mod partials;
mod period;
mod pulses;
mod reach;
mod schedule;
mod search;
mod sines;
mod sketch;
mod synthesis;
#[cfg(test)]
mod test_sounds;
mod tones;
mod train;
mod transients;

use std::ops::Range;
use std::sync::Arc;

pub use analysis::{Analysis, Parts};
use description::Estimate;
pub use layer::Hybrid;
pub use noise::{Noise, envelope};
pub use noise_part::NoisePart;
pub use period::Periods;
pub use pulses::Pulses;
pub use reach::Reach;
pub use schedule::last_only;

use crate::dsp::Signal;
use crate::options::Routing;
use crate::wavenet::architecture::Architecture;
use crate::wavenet::generator::Generator;

#[derive(Clone)]
pub struct NetworkSettings {
    pub architecture: Architecture,
    pub generator: Arc<dyn Generator>,
    pub beam: usize,
}

#[derive(Clone)]
pub enum NoiseSettings {
    Network(NetworkSettings),
    White,
    Morph,
    /// None is made, and none is described.
    Unheard,
}

impl NoiseSettings {
    fn network(&self) -> Option<&NetworkSettings> {
        if let Self::Network(network) = self { Some(network) } else { None }
    }

    fn estimate(&self) -> Option<Estimate> {
        match self {
            Self::Unheard => None,
            Self::Morph => Some(Estimate::Raw),
            Self::Network(_) | Self::White => Some(Estimate::ByEvidence),
        }
    }
}

#[derive(Clone)]
pub struct Settings {
    pub routing: Routing,
    pub noise: NoiseSettings,
    pub hold_onsets: bool,
    pub envelope: bool,
    /// Whether to give the channels of the sines, the transients and the noise in place of their sum.
    pub stems: bool,
    /// Whether the input runs backwards, so that its hits are where it falls.
    pub is_reversed: bool,
}

/// The excitation of `range` of a mono noise at 44.1 kHz, by the stretcher's own onsets and description.
pub fn excitation_of(sound: &Signal, range: Range<i64>) -> Signal {
    use crate::dsp::{Rate, round_up, widen};
    let rate = Rate::REFERENCE;
    let mut map = crate::time_map::TimeMap::new(crate::Timing::unchanged());
    let (hop, margin) = (description::spectrum::hop(rate), 2 * description::spectrum::window(rate) as i64);
    // Onsets are only found from position 0 on.
    let shift = round_up(2 * margin - range.start, hop);
    let sound = Signal { start: sound.start + shift, ..sound.clone() };
    let shifted_range = range.start + shift..range.end + shift;
    let described = round_up(shifted_range.start - margin, hop)..round_up(shifted_range.end + margin, hop);
    hits::find(rate, &sound, i64::MAX, described.clone()).remove(0).into_iter().for_each(|onset| map.add(onset, false));
    let seen = sound.slice(widen(&described, margin));
    let description = description::Description::new(rate, Estimate::ByEvidence, &seen, &map, described);
    Signal { start: range.start, ..noise::excitation::whiten(rate, (&sound, 0), &description, &map, shifted_range) }
}
