//! The hybrid method of Fierro et al. (2023): three branches along one time map, an envelope, and a mix.

mod analysis;
mod balance;
mod covariance;
mod envelope;
mod halo;
mod held;
mod hits;
mod image;
mod noise;
mod partials;
mod peaks;
mod sines;
mod track;
mod transients;

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::dsp::{Rate, Signal, widen};
use crate::error::ProcessError;
use crate::options::Routing;
use crate::stream::{Input, Job, Needs, Render};
use crate::time_map::{OutputTime, TimeMap};
use crate::wavenet::architecture::Architecture;
use crate::wavenet::generator::Generator;
pub use analysis::Analysis;
use envelope::Envelope;
use image::Image;
use noise::Noise;
use sines::Sines;

/// Output is made in pieces of about this length, which stay in a core's cache.
const PIECE: usize = 49_152;

#[derive(Clone)]
pub struct NetworkSettings {
    pub architecture: Architecture,
    pub generator: Arc<Generator>,
    pub beam: usize,
}

#[derive(Clone)]
pub enum NoiseSettings {
    Network(NetworkSettings),
    White,
    Morph,
}

#[derive(Clone)]
pub struct Settings {
    pub routing: Routing,
    pub noise: NoiseSettings,
    pub hold_onsets: bool,
    pub envelope: bool,
    /// Whether to give the channels of the sines, the transients and the noise in place of their sum.
    pub stems: bool,
}

/// Stretches channels that share their hits, phase turns and noise wherever they are related.
pub struct Hybrid {
    rate: Rate,
    stems: bool,
    piece: i64,
    analysis: Analysis,
    /// One for each layer of partials.
    sines: [Sines; 2],
    noise: Noise,
    envelope: Option<Envelope>,
    image: Option<Image>,
    /// The new noise, before its envelope.
    made: Signal,
    /// The sines and the noise: their sum, or for stems the channels of the one and then of the other.
    joined: Signal,
}

impl Hybrid {
    pub fn new(job: &Job, settings: &Settings) -> Self {
        let Job { rate, channels, input_start, seed, ref timing, .. } = *job;
        let envelope = settings.envelope.then(|| Envelope::new(rate));
        let image = (settings.envelope && channels == 2).then(|| Image::new(rate, timing));
        let joined_start = job.output_start - peaks::reach(rate) - image.as_ref().map_or(0, Image::reach);
        let made_start = joined_start - envelope.as_ref().map_or(0, Envelope::reach);
        // A piece's tables of the input grow with the channel pairs, and with how much input it covers.
        let share = timing.least_factor().min(1.0) / (channels as f64 / 4.0).max(1.0);
        Self {
            rate,
            stems: settings.stems,
            piece: (rate.scaled(PIECE) as f64 * share) as i64 + 1,
            analysis: Analysis::new(rate, channels, input_start, timing, settings.routing, settings.hold_onsets),
            sines: [(); 2].map(|()| Sines::new(rate, channels, timing.clone(), joined_start)),
            noise: Noise::new(&settings.noise, rate, channels, seed, [input_start, made_start]),
            envelope,
            image,
            made: Signal::empty(channels, made_start),
            joined: Signal::empty(channels * (1 + usize::from(settings.stems)), joined_start),
        }
    }

    /// How far past a range of the output `joined` is read, and `made`.
    fn margins(&self) -> [i64; 2] {
        let joined = peaks::reach(self.rate) + self.image.as_ref().map_or(0, Image::reach);
        [joined, joined + self.envelope.as_ref().map_or(0, Envelope::reach)]
    }

    /// How far past a position the branches look in the output, and beyond that in the input's parts.
    fn reach(&self) -> [i64; 2] {
        let ([output, input], [_, margin]) = (self.noise.reach(), self.margins());
        let image = self.image.as_ref().map_or(0, Image::input_reach);
        [output + margin, input.max(margin).max(image) + self.sines[0].reach()]
    }

    /// Extends `made` and `joined` as far as the output up to `until` needs them.
    fn stretch_branches(&mut self, until: i64) -> Result<(), ProcessError> {
        let [joined_until, made_until] = self.margins().map(|margin| until + margin);
        let Analysis { layers, maps, noise, .. } = &self.analysis;
        let (generated, ()) = rayon::join(
            || self.noise.advance(noise, maps, made_until),
            || {
                self.sines
                    .par_iter_mut()
                    .zip(layers)
                    .for_each(|(sines, layer)| sines.advance(layer, maps, joined_until))
            },
        );
        generated?;
        self.made.grow_exactly(made_until, self.piece, |range| self.noise.render(noise, maps, range));
        let mut next = Signal::empty(self.joined.width(), self.joined.end());
        next.grow_exactly(joined_until, self.piece, |range| self.join(range));
        self.joined.append(&next);
        Ok(())
    }

    fn join(&self, range: Range<i64>) -> Signal {
        let Analysis { maps, noise, residual, .. } = &self.analysis;
        let mut sines = self.sines[0].render(range.clone());
        sines.add_scaled(&self.sines[1].render(range.clone()), 1.0);
        let mut noise = Signal::beside(maps.iter().enumerate().map(|(channel, map)| match &self.envelope {
            Some(envelope) => envelope.reshape(&self.made, noise, channel, map, range.clone()),
            None => self.made.select(channel..channel + 1, range.clone()),
        }));
        for (channel, (made, map)) in noise.channels.iter_mut().zip(maps).enumerate() {
            held::held(self.rate, residual, channel, map, range.clone()).play_over(made);
        }
        if self.stems {
            return Signal::beside([sines, noise]);
        }
        noise.add_scaled(&sines, 1.0);
        noise
    }

    /// Restores the image and the crest, but not of what is played as it is, and adds the transients.
    fn finish(&self, input: &Signal, range: Range<i64>) -> Signal {
        let (Analysis { maps, events, residual, noise, .. }, channels) = (&self.analysis, input.width());
        let (wide, near) = (widen(&range, self.margins()[0]), widen(&range, peaks::reach(self.rate)));
        let shares =
            |(channel, map)| held::held(self.rate, residual, channel, map, wide.clone()).new_shares().collect();
        let new_shares = Signal { start: wide.start, channels: maps.iter().enumerate().map(shares).collect() };

        let mut parts = self.joined.slice(near.clone());
        if let Some(image) = &self.image {
            let mut new = self.joined.slice(wide.clone());
            new.multiply(&new_shares);
            let mut corrections = image.corrections(&new, input, noise, near);
            corrections.multiply(&new_shares);
            parts.add_scaled(&corrections, 1.0);
        }
        let transients = transients::relocate(self.rate, events, maps, parts.range());
        if self.stems {
            let noise = Signal { start: parts.start, channels: parts.channels.split_off(channels) };
            parts = Signal::beside([parts, transients, noise]);
        } else {
            parts.add_scaled(&transients, 1.0);
        }

        let gains = |(channel, map): (usize, &TimeMap)| {
            let mut whole = Signal::zeros(1, parts.range());
            for own in (channel..parts.width()).step_by(channels) {
                whole.add_scaled(&parts.select(own..own + 1, parts.range()), 1.0);
            }
            let is_new = |position: i64| new_shares.at(channel, position);
            peaks::gains(self.rate, &whole, (input, channel), map, is_new, range.clone())
        };
        let mut output = parts.slice(range.clone());
        output.multiply(&Signal { start: range.start, channels: maps.iter().enumerate().map(gains).collect() });
        output
    }
}

impl Render for Hybrid {
    fn needs(&self) -> Needs {
        let [output, input] = self.reach();
        Needs { output_ahead: output, input_ahead: input + self.analysis.lookahead(), batch: self.noise.batch() }
    }

    fn render(&mut self, input: &Input, range: Range<i64>) -> Result<(Signal, i64), ProcessError> {
        let ([output_reach, input_reach], timing) = (self.reach(), self.analysis.maps[0].timing().clone());
        let input_at = |position: i64| timing.input_at(OutputTime::at(position)).frame();
        self.analysis.advance(input, input_at(range.end + output_reach) + input_reach);
        self.stretch_branches(range.end)?;
        let mut output = Signal::empty(input.signal.width() * if self.stems { 3 } else { 1 }, range.start);
        output.grow_exactly(range.end, self.piece, |range| self.finish(input.signal, range));

        let behind = input_at(range.end - output_reach) - input_reach;
        let [joined_margin, made_margin] = self.margins();
        self.made.discard_before(self.joined.end() - (made_margin - joined_margin));
        self.joined.discard_before(range.end - joined_margin);
        self.sines.iter_mut().for_each(|sines| sines.discard_before(self.joined.end()));
        self.noise.discard_before(behind, self.made.end());
        Ok((output, self.analysis.discard_before(behind)))
    }
}
