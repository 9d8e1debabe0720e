//! Finishes what the mixer has joined, by making its bed anew.

use std::ops::Range;

use super::material::Material;
use super::mixer::PieceMixer;
use super::piece::Bed;
use crate::dsp::{Rate, Signal};
use crate::error::ProcessError;
use crate::hybrid::{Noise, NoisePart, NoiseSettings, Reach, envelope, last_only};
use crate::time_map::{TimeMap, Timing};

/// The bed is coloured in pieces of about this length, which stay in a core's cache.
const PIECE: usize = 49_152;
/// Mixing starts this much early, as the noise branch looks back too; with a network, three times as far.
const RUN_UP: usize = 12_288;
/// The bed is described in chunks of this length: with a network, which looks far ahead anyway, and without one.
const CHUNKS: [usize; 2] = [49_152, 8192];

pub struct TextureRenderer {
    rate: Rate,
    mixer: PieceMixer,
    /// The pieces' bed with its description, and the branch that makes it anew.
    noise: Option<(NoisePart, Noise)>,
    /// The new bed, before its envelope.
    made: Signal,
    /// The bed already has the output's time, so the noise branch follows it at 1x.
    maps: Vec<TimeMap>,
}

impl TextureRenderer {
    pub fn new(rate: Rate, channels: usize, seed: u64, noise: Option<&NoiseSettings>, start: i64) -> Self {
        let has_network = matches!(noise, Some(NoiseSettings::Network(_)));
        let mixer_start = start - rate.scaled(RUN_UP) as i64 * if has_network { 3 } else { 1 };
        let start = start - envelope::reach(rate);
        let chunk = rate.scaled(CHUNKS[usize::from(!has_network)]) as i64;
        let noise = noise.map(|settings| {
            let bed = NoisePart::new(rate, settings, channels, mixer_start, chunk);
            (bed, Noise::new(settings, rate, channels, seed, start))
        });
        Self {
            made: Signal::empty(channels, start),
            rate,
            mixer: PieceMixer::new(
                rate,
                channels,
                seed,
                mixer_start,
                if noise.is_some() { Bed::Remade } else { Bed::Kept },
            ),
            noise,
            maps: (0..channels).map(|_| TimeMap::new(Timing::unchanged())).collect(),
        }
    }

    /// How far from a position the bed's description is read.
    fn bed_reach(&self) -> i64 {
        let Some((_, noise)) = &self.noise else { return 0 };
        let Reach { output, input } = noise.reach();
        ((output + envelope::reach(self.rate)).at_own_speed() + input).0
    }

    /// How far past a position the pieces that it needs may start.
    pub fn reach(&self) -> i64 {
        self.bed_reach()
            + self.noise.as_ref().map_or(0, |(bed, _)| bed.schedule().lookahead().0)
            + PieceMixer::reach(self.rate)
    }

    pub fn batch(&self) -> Option<i64> {
        self.noise.as_ref().and_then(|(_, noise)| noise.batch())
    }

    pub fn remakes_the_bed(&self) -> bool {
        self.noise.is_some()
    }

    /// Where the next piece starts.
    pub fn next_piece(&self) -> i64 {
        self.mixer.next_start()
    }

    /// The same, if the output up to `until` needs one more.
    pub fn next_piece_for(&self, until: i64) -> Option<i64> {
        Some(self.next_piece()).filter(|&start| start < until + self.reach())
    }

    /// Adds one piece. `course` gives the mapped moment for a position of the output.
    pub fn add_piece(&mut self, material: &Material, course: &(impl Fn(i64) -> f64 + Sync)) {
        self.mixer.add_piece(material, course);
    }

    /// Analyses one chunk of the bed for the output up to `until`, whose pieces are there. Returns false if that is done.
    pub fn prepare(&mut self, until: i64) -> bool {
        self.analyse_bed(until, 1)
    }

    /// Takes one stage of the bed's analysis about `most` further.
    fn analyse_bed(&mut self, until: i64, most: i64) -> bool {
        let until = until + self.bed_reach();
        let Some((bed, _)) = &mut self.noise else { return false };
        let needed = bed.signal.end()..bed.signal_needed_for(until);
        bed.signal.append(&self.mixer.bed.slice(needed));
        let work = last_only(bed.schedule().next(bed.schedule().goals(until), most));
        bed.add(bed.next_chunks(&self.maps, work));
        work.iter().any(Option::is_some)
    }

    /// The next range of the tones, the figures and the bed.
    pub fn cut(&mut self, range: Range<i64>) -> Result<[Signal; 3], ProcessError> {
        while self.analyse_bed(range.end, self.reach() + range.end - range.start) {}
        let PieceMixer { tones, figures, bed: joined, .. } = &self.mixer;
        let rate = self.rate;
        let reach = self.bed_reach();
        let mut parts = [tones, figures, joined].map(|part| part.slice(range.clone()));
        let margin = envelope::reach(rate);
        let piece = (rate.scaled(PIECE) / (joined.width() / 4).max(1)) as i64;
        if let Some((bed, noise)) = &mut self.noise {
            noise.advance(bed, &self.maps, range.end + margin)?;
            self.made.grow_exactly(range.end + margin, piece, |range| noise.render(bed, &self.maps, range));
            let reshaped = |range| envelope::reshape(rate, &self.made, bed, &self.maps, range);
            parts[2] = Signal::empty(joined.width(), range.start);
            parts[2].grow_exactly(range.end, piece, reshaped);
            noise.discard_before(range.end);
            bed.discard_before(range.end - reach);
            self.made.discard_before(range.end - margin);
        }
        self.mixer.discard_before(range.end);
        Ok(parts)
    }
}
