//! Finishes what the loom weaves, by making its bed anew.

use std::ops::Range;

use super::loom::Loom;
use super::material::Material;
use crate::dsp::{Rate, Signal};
use crate::error::ProcessError;
use crate::hybrid::{Envelope, Noise, NoiseSettings};
use crate::time_map::{TimeMap, Timing};

/// The bed is coloured in pieces of about this length, which stay in a core's cache.
const PIECE: usize = 49_152;
/// Weaving starts this much early, as the noise branch looks back too; with a network, three times as far.
const RUN_UP: usize = 8192;

pub struct Cloth {
    rate: Rate,
    loom: Loom,
    noise: Option<Noise>,
    /// Only a network's noise needs its level set again.
    envelope: Option<Envelope>,
    /// The new bed, before its envelope.
    made: Signal,
    /// The bed already has the output's time, so the noise branch follows it at 1x.
    maps: Vec<TimeMap>,
}

impl Cloth {
    pub fn new(rate: Rate, channels: usize, seed: u64, noise: Option<&NoiseSettings>, start: i64) -> Self {
        let loom_start =
            start - rate.scaled(RUN_UP) as i64 * if matches!(noise, Some(NoiseSettings::Network(_))) { 3 } else { 1 };
        let envelope = matches!(noise, Some(NoiseSettings::Network(_))).then(|| Envelope::new(rate));
        let start = start - envelope.as_ref().map_or(0, Envelope::reach);
        Self {
            envelope,
            made: Signal::empty(channels, start),
            rate,
            loom: Loom::new(rate, channels, seed, loom_start),
            noise: noise.map(|settings| Noise::new(settings, rate, channels, seed, [loom_start, start])),
            maps: (0..channels).map(|_| TimeMap::new(Timing::unchanged())).collect(),
        }
    }

    fn margin(&self) -> i64 {
        self.envelope.as_ref().map_or(0, Envelope::reach)
    }

    fn bed_reach(&self) -> i64 {
        self.noise.as_ref().map_or(0, |noise| noise.reach().iter().sum()) + self.margin()
    }

    /// How far past a position the pieces that it needs may start.
    pub fn reach(&self) -> i64 {
        self.bed_reach() + Loom::reach(self.rate)
    }

    pub fn batch(&self) -> Option<i64> {
        self.noise.as_ref().and_then(Noise::batch)
    }

    /// Where the next piece starts, if the output up to `until` needs one more.
    pub fn next_piece_for(&self, until: i64) -> Option<i64> {
        Some(self.loom.next_start()).filter(|&start| start < until + self.reach())
    }

    /// Adds one piece. `course` gives the mapped moment for a position of the output.
    pub fn weave(&mut self, material: &Material, course: &(impl Fn(i64) -> f64 + Sync)) {
        self.loom.weave(material, course);
    }

    /// The next range of the tones, the figures and the bed.
    pub fn cut(&mut self, range: Range<i64>) -> Result<[Signal; 3], ProcessError> {
        let (Loom { tones, figures, bed, .. }, behind) = (&self.loom, range.end - self.bed_reach());
        let mut parts = [tones, figures, bed].map(|part| part.slice(range.clone()));
        let (margin, piece) = (self.margin(), (self.rate.scaled(PIECE) / (bed.width() / 4).max(1)) as i64);
        if let Some(noise) = &mut self.noise {
            noise.advance(bed, &self.maps, range.end + margin)?;
            self.made.grow_exactly(range.end + margin, piece, |range| noise.render(bed, &self.maps, range));
            let reshaped = |range: Range<i64>| {
                Signal::beside(self.maps.iter().enumerate().map(|(channel, map)| match &self.envelope {
                    Some(envelope) => envelope.reshape(&self.made, bed, channel, map, range.clone()),
                    None => self.made.select(channel..channel + 1, range.clone()),
                }))
            };
            parts[2] = Signal::empty(bed.width(), range.start);
            parts[2].grow_exactly(range.end, piece, reshaped);
            noise.discard_before(behind, range.end);
            self.made.discard_before(range.end - margin);
        }
        self.loom.discard_before(behind);
        Ok(parts)
    }
}
