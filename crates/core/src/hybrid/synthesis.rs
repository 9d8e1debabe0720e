//! The output side, as a list of stages.
//!
//! 1. `advance`: the recording is carried along the timing, the sines follow it, and new noise is made and coloured.
//! 2. `join`: the noise gets its envelope, and the input's own is played over it in each hold.
//! 3. `mix`: the stereo image is restored, the transients are added, and all is blended with what is carried.
//! 4. `finish`: the crest is limited, and the parts at 1x are the input.

use std::cell::LazyCell;
use std::ops::Range;

use super::analysis::Parts;
use super::blend::Blend;
use super::carried::Carried;
use super::image::Image;
use super::noise::{Noise, envelope};
use super::reach::{OutputReach, Reach};
use super::sines::Sines;
use super::{Settings, crest, held, pulses};
use crate::dsp::{Rate, Signal, in_pieces, overlap, widen};
use crate::error::ProcessError;
use crate::render::Job;
use crate::time_map::{TimeMap, Timing};

/// Output is made in pieces of about this length, which stay in a core's cache.
const PIECE: usize = 65_536;
/// The network plans ahead by no more than this much input over all channels. More takes memory, and less idles lanes.
const PLANNED_INPUT: usize = 49_152;

/// While the timing may change at any moment, the sound is joined and made only this far ahead, and then again.
const HURRIED_FUTURES: [usize; 2] = [768, 2048];

/// How far past a range of the output the buffers of a `Synthesis` are made.
#[derive(Clone, Copy)]
struct Margins {
    mixed: OutputReach,
    joined: OutputReach,
    made: OutputReach,
}

pub struct Synthesis {
    rate: Rate,
    stems: bool,
    pub piece: i64,
    sines: Sines,
    carried: Carried,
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
    /// Whether the last two were made without their whole margins.
    is_provisional: bool,
    /// Where the timing last changed. What comes before that cannot be made again.
    bend: i64,
}

impl Synthesis {
    pub fn new(job: &Job, settings: &Settings) -> Self {
        let Job { rate, channels, seed, ref timing, .. } = *job;
        let envelope_reach = settings.envelope.then(|| envelope::reach(rate));
        let image = (settings.envelope && channels == 2).then(|| Image::new(rate, timing));
        let mixed_start = job.output_start - crest::reach(rate);
        let joined_start = mixed_start - image_reach(&image).output;
        let made_start = joined_start - envelope_reach.unwrap_or_default() - pulses::output_reach(rate);
        let carried = Carried::new(rate, timing, joined_start);
        let buffer = |parts: usize, start: i64| Signal::empty(parts * channels, start).part_of(start..i64::MAX);
        Self {
            rate,
            stems: settings.stems,
            piece: (rate.scaled(PIECE) / channels.div_ceil(4)) as i64,
            sines: Sines::new(rate, channels, timing.clone(), joined_start - pulses::output_reach(rate)),
            carried,
            noise: Noise::new(&settings.noise, rate, channels, seed, made_start),
            envelope_reach,
            image,
            made: buffer(1, made_start),
            joined: buffer(if settings.stems { 2 } else { 1 }, joined_start),
            mixed: buffer(if settings.stems { 3 } else { 1 }, mixed_start),
            is_provisional: false,
            bend: i64::MIN,
        }
    }

    /// Lets the network work in full batches. The parts must be kept for what is planned, so a quick timing plans less.
    pub fn planning_ahead(self, timing: &Timing) -> Self {
        let most = self.rate.scaled(PLANNED_INPUT) as f64 * timing.least_factor().min(1e3) / self.made.width() as f64;
        Self { noise: self.noise.planning_ahead(OutputReach(most as i64)), ..self }
    }

    /// How far `join` reads the new noise.
    fn made_reach(&self) -> OutputReach {
        self.envelope_reach.unwrap_or_default() + pulses::output_reach(self.rate)
    }

    /// Those that `finish` needs.
    fn margins(&self) -> Margins {
        let mixed = crest::reach(self.rate);
        let joined = mixed + image_reach(&self.image).output;
        Margins { mixed, joined, made: joined + self.made_reach() }
    }

    /// How far past a position the branches look.
    pub fn reach(&self) -> Reach {
        let noise = self.noise.reach();
        let windows = noise.input.max(crest::reach(self.rate).at_own_speed()).max(image_reach(&self.image).input);
        let windows = windows.max(self.carried.reach().input);
        Reach { output: noise.output + self.margins().made, input: windows + self.sines.reach() }
    }

    /// How far before a position they look, if they make it again.
    pub fn reach_behind(&self) -> Reach {
        let noise = self.made_reach() + self.noise.colour_reach();
        Reach { output: noise.max(crest::reach(self.rate)).max(image_reach(&self.image).output), ..self.reach() }
    }

    pub fn batch(&self) -> Option<i64> {
        self.noise.batch()
    }

    pub fn width(&self) -> usize {
        self.mixed.width()
    }

    pub fn bend(&self) -> i64 {
        self.bend
    }

    /// Whether `finish` is valid up to `until`, with its whole margins.
    pub fn is_complete(&self, until: i64) -> bool {
        !self.is_provisional && self.mixed.end() >= until + self.margins().mixed
    }

    /// Makes `finish` valid for `range`.
    pub fn complete(&mut self, parts: Parts, range: Range<i64>) -> Result<(), ProcessError> {
        self.take_back(range.start, false);
        self.advance(parts, range.end, self.margins())
    }

    /// The same for a timing that will not change. Before the first range there are margins to fill, which at a small
    /// factor take many times its input, so it goes in steps no longer than that range.
    pub fn catch_up(&mut self, parts: Parts, range: &Range<i64>) -> Result<(), ProcessError> {
        const SHORTEST_STEP: i64 = 1024;
        let (margins, step) = (self.margins(), (range.end - range.start).max(SHORTEST_STEP));
        let steps = ((range.end + margins.joined - self.joined.end()) / step).max(1);
        for steps_left in (0..steps).rev() {
            self.advance(parts, range.end - steps_left * step, margins)?;
            self.sines.discard_before(self.joined.end() - pulses::output_reach(self.rate));
            self.carried.discard_before(self.mixed.end());
        }
        Ok(())
    }

    /// Makes `finish` give a sound for `range` with little work. What lies past its short margins counts as silence.
    pub fn hurry(&mut self, parts: Parts, range: Range<i64>) -> Result<(), ProcessError> {
        let [joined, made] = HURRIED_FUTURES.map(|future| OutputReach(self.rate.scaled(future) as i64));
        self.take_back(range.start, true);
        self.advance(parts, range.end, Margins { mixed: OutputReach(0), joined, made })
    }

    /// Takes back what is provisional from `position` on, and says whether what comes next will be.
    fn take_back(&mut self, position: i64, is_provisional: bool) {
        if std::mem::replace(&mut self.is_provisional, is_provisional) {
            self.joined.truncate(position.max(self.bend));
            self.mixed.truncate(position.max(self.bend));
        }
        let end = if is_provisional { i64::MIN } else { i64::MAX };
        for buffer in [&mut self.made, &mut self.joined, &mut self.mixed] {
            buffer.whole.iter_mut().for_each(|whole| whole.end = end);
        }
    }

    /// Extends all buffers past `until`.
    fn advance(&mut self, parts: Parts, until: i64, margins: Margins) -> Result<(), ProcessError> {
        let (joined_until, made_until) = (until + margins.joined, until + margins.made);
        let Parts { maps, noise, .. } = parts;
        let (generated, ()) = rayon::join(
            || self.noise.advance(noise, maps, made_until),
            || {
                // The last step of the sines ends a little later.
                let carried_until = joined_until + pulses::output_reach(self.rate) + self.carried.reach().output;
                self.carried.advance(&parts, &mut self.sines, self.stems, carried_until);
                self.sines.advance(&parts, &self.carried, joined_until + pulses::output_reach(self.rate));
            },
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

    /// Forgets what no output from `position` on needs.
    pub fn discard_before(&mut self, position: i64) {
        self.made.discard_before(position - self.made_reach());
        self.joined.discard_before(position - image_reach(&self.image).output);
        self.mixed.discard_before(position - crest::reach(self.rate));
        self.sines.discard_before(position - pulses::output_reach(self.rate));
        self.carried.discard_before(position);
        self.noise.discard_before(position);
    }

    /// Goes on from `position` along maps that have changed from there on. The excitation that is made stays.
    pub fn retime(&mut self, maps: &[TimeMap], position: i64) {
        (self.bend, self.is_provisional) = (position, true);
        self.made.truncate(position);
        self.sines.retime(maps, position);
        self.carried.retime(maps[0].timing(), position);
        self.image.iter_mut().for_each(|image| *image = Image::new(self.rate, maps[0].timing()));
    }

    /// Keeps the parts apart in all that is still to be read. What is past counts as sines, since only its sum matters.
    pub fn keep_parts_apart(&mut self) {
        if !std::mem::replace(&mut self.stems, true) {
            self.joined.pad_to(2 * self.made.width());
            self.mixed.pad_to(3 * self.made.width());
            self.carried.keep_parts_apart();
            self.is_provisional = true;
        }
    }

    /// The new noise at its levels, and with its pulses.
    fn shaped_noise(&self, parts: Parts, range: Range<i64>) -> Signal {
        let wide = widen(&range, pulses::output_reach(self.rate));
        let even = match self.envelope_reach {
            _ if !self.noise.is_heard() => return self.made.slice(range),
            Some(_) => envelope::reshape(self.rate, &self.made, parts.noise, parts.maps, wide),
            None => self.made.slice(wide),
        };
        Signal::beside(parts.pulses.iter().enumerate().map(|(channel, pulses)| {
            pulses.put_back(self.rate, (&even, channel), range.clone(), |at| self.sines.in_step_with(channel, at))
        }))
    }

    fn join(&self, parts: Parts, range: Range<i64>) -> Signal {
        let mut noise = self.shaped_noise(parts, range.clone());
        let blend = Blend::new(self.rate, parts.maps, range.clone());
        let mut sines = match &blend {
            Some(blend) if blend.model.is_silent(range.clone()) => Signal::zeros(parts.maps.len(), range),
            _ => self.sines.render(range),
        };
        if let Some(Blend { noise: gains, model, .. }) = blend {
            noise.multiply(&gains);
            sines.multiply(&model);
        }
        held::play_over(self.rate, &parts, &mut noise);
        if self.stems {
            return Signal::beside([sines, noise]);
        }
        noise.add_scaled(&sines, 1.0);
        noise
    }

    fn mix(&self, parts: Parts, range: Range<i64>) -> Signal {
        let blend = Blend::new(self.rate, parts.maps, range.clone());
        let mut transients = parts.events.relocated(parts.maps, range.clone());
        blend.iter().for_each(|blend| transients.multiply(&blend.model));
        let mut sound = self.restore_image(parts, range.clone());
        if self.stems {
            let noise = Signal::new(sound.start, sound.channels.split_off(parts.maps.len()));
            sound = Signal::beside([sound, transients, noise]);
        } else {
            sound.add_scaled(&transients, 1.0);
        }
        if let Some((blend, mut carried)) = blend.zip(self.carried.render(range, sound.width())) {
            carried.multiply(&blend.carried);
            sound.add_scaled(&carried, 1.0);
        }
        sound
    }

    /// It does not touch what is played as it is.
    fn restore_image(&self, parts: Parts, range: Range<i64>) -> Signal {
        let mut sound = self.joined.slice(range.clone());
        if let Some(image) =
            self.image.as_ref().filter(|image| !self.joined.is_silent(widen(&range, image.reach().output)))
        {
            let wide = widen(&range, image.reach().output);
            let shares = parts.maps.iter().map(|map| held::stretched_shares(self.rate, map, wide.clone()));
            let new_shares = Signal::new(wide.start, shares.collect());
            let mut new = self.joined.slice(wide);
            new.multiply(&new_shares);
            let mut corrections = image.corrections(&new, parts.images, range);
            corrections.multiply(&new_shares);
            sound.add_scaled(&corrections, 1.0);
        }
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
            let new_shares =
                LazyCell::new(|| Signal::mono(wide.start, held::stretched_shares(self.rate, map, wide.clone())));
            crest::gains(self.rate, &sum, (parts.input, channel), map, |at| new_shares.at(0, at), range.clone())
        };
        let mut output = self.mixed.slice(range.clone());
        output.multiply(&Signal::new(range.start, parts.maps.iter().enumerate().map(gains).collect()));
        // The parts add up to the input there, but for rounding.
        for (part, shift) in held::unstretched(parts.maps[0].timing(), &range).filter(|_| !self.stems) {
            let part = overlap(&part, &range);
            output.overwrite(&Signal { start: part.start, ..parts.input.slice(part.start - shift..part.end - shift) });
        }
        output
    }
}

fn image_reach(image: &Option<Image>) -> Reach {
    image.as_ref().map(Image::reach).unwrap_or_default()
}
