//! The output side, as a list of stages.
//!
//! 1. `advance`: the sines run along the time maps, and new noise is made and coloured.
//! 2. `join`: the noise gets its envelope, and the input's own is played over it in each hold.
//! 3. `mix`: the stereo image is restored, and the transients are added.
//! 4. `finish`: the crest is limited.

use std::cell::LazyCell;
use std::ops::Range;

use super::analysis::Parts;
use super::image::Image;
use super::noise::{ConditioningTrack, Noise, envelope};
use super::reach::{InputReach, OutputReach, Reach, Starts};
use super::sines::Sines;
use super::{Settings, crest, held};
use crate::dsp::kept::UNBOUNDED;
use crate::dsp::{Rate, Signal, in_pieces, widen};
use crate::error::ProcessError;
use crate::stream::Job;
use crate::time_map::{TimeMap, Timing};

/// Output is made in pieces of about this length, which stay in a core's cache.
const PIECE: usize = 65_536;
/// The network plans ahead by no more than this much input over all channels. More takes memory, and less idles lanes.
const PLANNED_INPUT: usize = 49_152;

/// How far past a range of the output the buffers of a `Synthesis` are made.
#[derive(Clone, Copy)]
pub struct Margins {
    pub mixed: OutputReach,
    pub joined: OutputReach,
    pub made: OutputReach,
}

pub struct Synthesis {
    rate: Rate,
    stems: bool,
    /// Whether what has been made may be taken back, so that each buffer is read again from the output's position.
    is_live: bool,
    pub piece: i64,
    sines: Sines,
    noise: Noise,
    /// How far the envelope reads the new noise, if there is one.
    envelope_reach: Option<OutputReach>,
    image: Option<Image>,
    /// The new noise, before its envelope.
    made: Signal,
    /// The sines and the noise: their sum, or for stems the channels of the one and then of the other.
    joined: Signal,
    /// The same with the transients, whose channels lie between the two for stems.
    mixed: Signal,
}

impl Synthesis {
    pub fn new(job: &Job, settings: &Settings) -> Self {
        let Job { rate, channels, input_start, seed, ref timing, .. } = *job;
        let envelope_reach = settings.envelope.then(|| envelope::reach(rate));
        let image = (settings.envelope && channels == 2).then(|| Image::new(rate, timing));
        let mixed_start = job.output_start - crest::reach(rate);
        let joined_start = mixed_start - image_reach(&image).output;
        let made_start = joined_start - envelope_reach.unwrap_or_default();
        Self {
            rate,
            stems: settings.stems,
            is_live: false,
            piece: (rate.scaled(PIECE) / channels.div_ceil(4)) as i64,
            sines: Sines::new(rate, channels, timing.clone(), joined_start),
            noise: Noise::new(&settings.noise, rate, channels, seed, Starts { input: input_start, output: made_start }),
            envelope_reach,
            image,
            made: Signal::empty(channels, made_start).part_of(UNBOUNDED),
            joined: Signal::empty(channels * (1 + usize::from(settings.stems)), joined_start).part_of(UNBOUNDED),
            mixed: Signal::empty(channels * if settings.stems { 3 } else { 1 }, mixed_start).part_of(UNBOUNDED),
        }
    }

    /// For live playing, which cannot wait for the `margins`. What lies past the ones that it gives counts as silence.
    pub fn with_short_margins(mut self) -> Self {
        (self.made.whole, self.joined.whole, self.mixed.whole) = (None, None, None);
        Self { is_live: true, ..self }
    }

    /// For a stream, whose timing is known. The parts must be kept for what is planned, so a quick one plans less.
    pub fn planning_ahead(self, timing: &Timing) -> Self {
        let most = self.rate.scaled(PLANNED_INPUT) as f64 * timing.least_factor().min(1e3) / self.made.width() as f64;
        Self { noise: self.noise.planning_ahead(OutputReach(most as i64)), ..self }
    }

    /// Those that `finish` needs.
    pub fn margins(&self) -> Margins {
        let mixed = crest::reach(self.rate);
        let joined = mixed + image_reach(&self.image).output;
        Margins { mixed, joined, made: joined + self.envelope_reach.unwrap_or_default() }
    }

    /// How far past a position the branches look.
    pub fn reach(&self) -> Reach {
        let noise = self.noise.reach();
        let input = (noise.input + self.sines.reach()).max(self.window_reach());
        Reach { output: noise.output + self.margins().made, input }
    }

    /// How far before the end of the output so far they will look again. The earlier stages are further on.
    pub fn reach_behind(&self) -> OutputReach {
        self.margins().mixed
    }

    /// How far from a position they look in the input, for all but the network's conditioning.
    pub fn window_reach(&self) -> InputReach {
        let crest = crest::reach(self.rate).at_own_speed();
        self.noise.window_reach().max(crest).max(image_reach(&self.image).input) + self.sines.reach()
    }

    /// The earliest noise that the network's conditioning will still be made from.
    pub fn noise_needed_from(&self) -> i64 {
        self.noise.needed_from()
    }

    pub fn batch(&self) -> Option<i64> {
        self.noise.batch()
    }

    /// Extends all buffers past `until`.
    pub fn advance(&mut self, parts: Parts, until: i64, margins: Margins) -> Result<(), ProcessError> {
        let (joined_until, made_until) = (until + margins.joined, until + margins.made);
        let Parts { partials, maps, noise, .. } = parts;
        let (generated, ()) = rayon::join(
            || self.noise.advance(noise, maps, made_until),
            || self.sines.advance(partials, maps, joined_until),
        );
        generated?;
        self.made.grow_exactly(made_until, self.piece, |range| self.noise.render(noise, maps, range));
        for piece in in_pieces(self.joined.end()..joined_until, self.piece, |range| self.join(parts, range)) {
            self.joined.append(&piece);
        }
        for piece in in_pieces(self.mixed.end()..until + margins.mixed, self.piece, |range| self.mix(parts, range)) {
            self.mixed.append(&piece);
        }
        Ok(())
    }

    /// Makes `finish` valid for `range`. Before the first there are margins to fill, which at a small factor take many
    /// times its input, so it goes in steps no longer than that range.
    pub fn catch_up(&mut self, parts: Parts, range: &Range<i64>) -> Result<(), ProcessError> {
        const SHORTEST_STEP: i64 = 1024;
        let (margins, step) = (self.margins(), (range.end - range.start).max(SHORTEST_STEP));
        let steps = ((range.end + margins.joined - self.joined.end()) / step).max(1);
        for steps_left in (0..steps).rev() {
            self.advance(parts, range.end - steps_left * step, margins)?;
            self.sines.discard_before(self.joined.end());
        }
        Ok(())
    }

    /// Forgets what no output from `output` on needs. `input` is the earliest that it reads of the parts.
    pub fn discard_before(&mut self, input: i64, output: i64) {
        let margins = self.margins();
        // Each buffer is read from where the next one ends, less the reach of the stage between them.
        let ahead = |next: &Signal| if self.is_live { output - margins.mixed } else { next.end() };
        self.made.discard_before(ahead(&self.joined) - self.envelope_reach.unwrap_or_default());
        self.joined.discard_before(ahead(&self.mixed) - image_reach(&self.image).output);
        self.mixed.discard_before(output - margins.mixed);
        self.sines.discard_before(output);
        self.noise.discard_before(input, if self.is_live { output } else { self.made.end() });
    }

    /// Gives the network conditioning that was made elsewhere, in place of one that it reads off the parts.
    pub fn follow(&mut self, conditioning: &ConditioningTrack) {
        self.noise.follow(conditioning);
    }

    /// Takes back what was joined from `position` on, so that it is joined again with more of its future known.
    pub fn take_back(&mut self, position: i64) {
        self.joined.truncate(position);
        self.mixed.truncate(position);
    }

    /// Goes on from `position` along maps that have changed from there on.
    pub fn retime(&mut self, maps: &[TimeMap], position: i64) {
        self.made.truncate(position);
        self.sines.retime(maps, position);
        self.image.iter_mut().for_each(|image| *image = Image::new(self.rate, maps[0].timing()));
    }

    /// Nothing before `position` will be asked for, so the network need not make it.
    pub fn skip_to(&mut self, position: i64) {
        self.noise.skip_to(position);
    }

    /// Starts again at `position`, along any other timing. Only the excitation goes on.
    pub fn restart(&mut self, timing: &Timing, position: i64) {
        self.made.restart_at(position);
        self.joined.restart_at(position);
        self.mixed.restart_at(position);
        self.sines = Sines::new(self.rate, self.made.width(), timing.clone(), position);
        self.image.iter_mut().for_each(|image| *image = Image::new(self.rate, timing));
    }

    fn join(&self, parts: Parts, range: Range<i64>) -> Signal {
        let mut noise = match self.envelope_reach {
            Some(_) => envelope::reshape(self.rate, &self.made, parts.noise, parts.maps, range.clone()),
            None => self.made.slice(range.clone()),
        };
        held::play_over(self.rate, &parts, &mut noise);
        let sines = self.sines.render(range);
        if self.stems {
            return Signal::beside([sines, noise]);
        }
        noise.add_scaled(&sines, 1.0);
        noise
    }

    fn mix(&self, parts: Parts, range: Range<i64>) -> Signal {
        self.add_transients(parts, self.restore_image(parts, range))
    }

    /// It does not touch what is played as it is.
    fn restore_image(&self, parts: Parts, range: Range<i64>) -> Signal {
        let mut sound = self.joined.slice(range.clone());
        if let Some(image) = &self.image {
            let wide = widen(&range, image.reach().output);
            let shares = parts.maps.iter().map(|map| held::new_shares(self.rate, map, wide.clone()));
            let new_shares = Signal::new(wide.start, shares.collect());
            let mut new = self.joined.slice(wide);
            new.multiply(&new_shares);
            let mut corrections = image.corrections(&new, parts.images, range);
            corrections.multiply(&new_shares);
            sound.add_scaled(&corrections, 1.0);
        }
        sound
    }

    fn add_transients(&self, parts: Parts, mut sound: Signal) -> Signal {
        let transients = parts.events.relocated(parts.maps, sound.range());
        if self.stems {
            let noise = Signal::new(sound.start, sound.channels.split_off(parts.maps.len()));
            return Signal::beside([sound, transients, noise]);
        }
        sound.add_scaled(&transients, 1.0);
        sound
    }

    /// `range` of the output, with its crest limited. Stems get the gains of their sum.
    pub fn finish(&self, parts: Parts, range: Range<i64>) -> Signal {
        let wide = widen(&range, crest::reach(self.rate));
        let gains = |(channel, map): (usize, &TimeMap)| {
            let mut sum = self.mixed.select(channel..channel + 1, wide.clone());
            for stem in (channel..self.mixed.width()).step_by(parts.maps.len()).skip(1) {
                sum.add_scaled(&self.mixed.select(stem..stem + 1, wide.clone()), 1.0);
            }
            let new_shares = LazyCell::new(|| Signal::mono(wide.start, held::new_shares(self.rate, map, wide.clone())));
            crest::gains(self.rate, &sum, (parts.input, channel), map, |at| new_shares.at(0, at), range.clone())
        };
        let mut output = self.mixed.slice(range.clone());
        output.multiply(&Signal::new(range.start, parts.maps.iter().enumerate().map(gains).collect()));
        output
    }
}

fn image_reach(image: &Option<Image>) -> Reach {
    image.as_ref().map(Image::reach).unwrap_or_default()
}
