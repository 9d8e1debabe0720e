//! Finds the tones of one channel, steady or moving, as a list of partials every 6 ms.
//!
//! `view` takes spectra at several window lengths, with and without the `glide` of the pitch undone, and
//! `harmonics` two along the sound's period. In each band, `resolution` picks the view with most `merit`, and `peaks`
//! reads it. `evidence` then keeps the peaks that the paper's first stage calls sines, and those that stand out for
//! longer than noise would.

mod evidence;
mod glide;
mod harmonics;
mod links;
mod merit;
mod peaks;
mod resolution;
#[cfg(test)]
mod tests;
mod view;

use std::collections::VecDeque;
use std::ops::Range;

use evidence::{CONTEXT_FRAMES, Candidate};
pub use links::links;
use resolution::Chooser;

use crate::dsp::kept::check_read;
use crate::dsp::vector::fast_cycles;
use crate::dsp::{Complex, Rate, Signal, in_chunks, widen};
use crate::hybrid::period::Periods;
use crate::hybrid::reach::InputReach;
use crate::options::Routing;
use crate::stn::{Extractor, SineMask};
use crate::time_map::TimeMap;

const HOP: usize = 256;
/// The paper's mask then has 32 frames, which fill its vectors.
const CHUNK_FRAMES: i64 = 124;
/// A partial is a harmonic within half of a bin and this share of its frequency, and never further off than a share of
/// the pitch.
const PITCH_ERROR: f32 = 0.01;
const MAX_MISTUNING: f32 = 0.15;

/// One sinusoid at one moment. Frequencies are in cycles a sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Partial {
    pub frequency: f32,
    /// The amplitude and the phase of the cosine.
    pub value: Complex,
    /// The width of a bin in the spectrum that it was read from, which is how well its frequency is known.
    pub resolution: f32,
    /// The share by which its frequency grows in a sample, where that is known.
    pub glide: f32,
    /// From 0 to 1: how far beyond doubt it is a tone.
    pub clarity: f32,
    /// Its number, if it was read as a harmonic of the sound's period, and else zero.
    pub harmonic: u16,
}

impl Partial {
    pub fn amplitude(&self) -> f32 {
        self.value.norm_sqr().sqrt()
    }

    /// The phase in cycles.
    pub fn phase(&self) -> f64 {
        f64::from(fast_cycles(self.value))
    }

    /// The nearest bin in a spectrum of `size` samples.
    pub fn bin(&self, size: usize) -> usize {
        ((self.frequency * size as f32 + 0.5) as usize).min(size / 2)
    }

    /// Its number among the harmonics of `pitch`, if it is one.
    pub fn number_in(&self, pitch: f32) -> Option<f32> {
        let number =
            if self.harmonic > 0 { self.harmonic.into() } else { (self.frequency / pitch + 0.5) as u32 as f32 };
        let tolerance = (0.5 * self.resolution + PITCH_ERROR * self.frequency).min(MAX_MISTUNING * pitch);
        (self.harmonic > 0 || number > 0.0 && (self.frequency - number * pitch).abs() < tolerance).then_some(number)
    }

    fn frequency_after(&self, samples: f32) -> f32 {
        self.frequency * (1.0 + self.glide * samples)
    }
}

/// Samples between frames. Frame `m` describes sample `m * hop`.
pub fn hop(rate: Rate) -> i64 {
    rate.scaled(HOP) as i64
}

/// The `resolution` of the longest window, in which only steady tones are sharp.
pub fn finest_resolution(rate: Rate) -> f32 {
    (rate.scaled(view::LONGEST) as f32).recip()
}

/// What says where the windows of one channel go.
#[derive(Clone, Copy)]
pub struct Landmarks<'a> {
    pub map: &'a TimeMap,
    pub periods: &'a Periods,
}

/// Frames of partials, addressed by absolute frame number.
pub struct Partials {
    first: i64,
    frames: VecDeque<Box<[Partial]>>,
    /// As for a `Signal`.
    whole: Option<Range<i64>>,
}

impl Partials {
    pub fn new(first: i64) -> Self {
        Self { first, frames: VecDeque::new(), whole: Some(first..i64::MAX) }
    }

    /// Says that there are none after the last frame.
    pub fn close(&mut self) {
        self.whole.iter_mut().for_each(|whole| whole.end = self.first + self.frames.len() as i64);
    }

    /// Empty outside the frames that are kept.
    pub fn frame(&self, frame: i64) -> &[Partial] {
        check_read(&(frame..frame + 1), &(self.first..self.first + self.frames.len() as i64), self.whole.as_ref());
        usize::try_from(frame - self.first).ok().and_then(|index| self.frames.get(index)).map_or(&[], |frame| frame)
    }

    pub fn extend(&mut self, frames: impl IntoIterator<Item = Vec<Partial>>) {
        self.frames.extend(frames.into_iter().map(Vec::into_boxed_slice));
    }

    pub fn discard_before(&mut self, frame: i64) {
        let count = (frame - self.first).clamp(0, self.frames.len() as i64);
        self.frames.drain(..count as usize);
        self.first += count;
    }
}

/// Finds the partials of one channel of a stream, which trail its input.
pub struct Finder {
    pub partials: Partials,
    rate: Rate,
    routing: Routing,
    /// The frame after the last of `candidates`, which are those that later decisions still look at.
    seen: i64,
    candidates: Vec<Vec<Candidate>>,
    /// Nothing is looked for from this frame on.
    end: i64,
}

impl Finder {
    pub fn new(rate: Rate, routing: Routing, start: i64) -> Self {
        let seen = start.div_euclid(hop(rate));
        let candidates = vec![Vec::new(); 2 * CONTEXT_FRAMES as usize];
        Self { partials: Partials::new(seen - CONTEXT_FRAMES), rate, routing, seen, candidates, end: i64::MAX }
    }

    pub fn stop_at(&mut self, position: i64) {
        self.end = position.div_euclid(hop(self.rate)) + 1;
    }

    /// How far from a frame the input is read, and its hits must be known.
    fn reach(rate: Rate) -> InputReach {
        InputReach(Extractor::sines(rate).reach()).max(resolution::reach(rate))
    }

    /// How far past a position the input and its hits must be known for `advance` to reach it.
    pub fn lookahead(rate: Rate) -> InputReach {
        InputReach((CHUNK_FRAMES + CONTEXT_FRAMES + 2) * hop(rate)) + Self::reach(rate)
    }

    /// The earliest input that `advance` will still read.
    pub fn input_needed_from(&self) -> i64 {
        self.seen * hop(self.rate) - Self::reach(self.rate)
    }

    /// Finds the frames up to the first one after `until`.
    pub fn advance(&mut self, input: &Signal, channel: usize, landmarks: Landmarks, until: i64) {
        let hop = hop(self.rate);
        let (chunk, context) = (CHUNK_FRAMES as usize, CONTEXT_FRAMES as usize);
        let wanted = until.div_euclid(hop) + 2 + CONTEXT_FRAMES;
        let found = in_chunks(self.seen, wanted, CHUNK_FRAMES, |frames| self.find(input, channel, landmarks, frames));
        let count = found.len() * chunk;
        self.candidates.extend(found.into_iter().flatten());
        let judged = in_chunks(0, count as i64, CHUNK_FRAMES, |frames| {
            let seen = &self.candidates[frames.start as usize..][..chunk + 2 * context];
            evidence::tones(self.rate, seen, self.routing).drain(context..context + chunk).collect::<Vec<_>>()
        });
        self.partials.extend(judged.into_iter().flatten());
        self.candidates.drain(..count);
        self.seen += count as i64;
    }

    fn find(&self, input: &Signal, channel: usize, landmarks: Landmarks, frames: Range<i64>) -> Vec<Vec<Candidate>> {
        let hop = hop(self.rate);
        let frames = frames.start..frames.end.min(self.end);
        let samples = frames.start * hop..frames.end * hop;
        let sound = input.excerpt(channel, widen(&samples, Self::reach(self.rate)));
        if frames.is_empty() || sound.is_silent(sound.range()) {
            return vec![Vec::new(); CHUNK_FRAMES as usize];
        }
        let mut steady = SineMask::new(self.rate, &sound, samples);
        let mut chooser = Chooser::new(self.rate, self.routing, &sound, landmarks, frames.start);
        let found = frames.map(|frame| evidence::candidates(&chooser.peaks(frame), steady.at(frame * hop)));
        found.chain(std::iter::repeat_with(Vec::new)).take(CHUNK_FRAMES as usize).collect()
    }
}
