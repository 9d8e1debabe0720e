//! A window onto a long multichannel signal, addressed by absolute position.

use std::ops::Range;

use rayon::prelude::*;

/// Planar samples that start at an absolute position. Everything outside reads as zero.
///
/// Stages compute a range as a pure function of absolute positions. That is what keeps the output
/// independent of block sizes and thread counts.
#[derive(Clone, Debug, PartialEq)]
pub struct Signal {
    pub start: i64,
    pub channels: Vec<Vec<f32>>,
}

impl Signal {
    pub fn empty(channels: usize, start: i64) -> Self {
        Self::zeros(channels, start..start)
    }

    pub fn zeros(channels: usize, range: Range<i64>) -> Self {
        Self { start: range.start, channels: vec![vec![0.0; span(&range)]; channels] }
    }

    pub fn mono(start: i64, samples: Vec<f32>) -> Self {
        Self { start, channels: vec![samples] }
    }

    pub fn from_interleaved(samples: &[f32], channels: usize) -> Self {
        let mut signal = Self::empty(channels, 0);
        signal.push_interleaved(samples);
        signal
    }

    pub fn width(&self) -> usize {
        self.channels.len()
    }

    pub fn frames(&self) -> usize {
        self.channels[0].len()
    }

    pub fn end(&self) -> i64 {
        self.start + self.frames() as i64
    }

    pub fn range(&self) -> Range<i64> {
        self.start..self.end()
    }

    pub fn at(&self, channel: usize, position: i64) -> f32 {
        let index = usize::try_from(position - self.start).ok();
        index.and_then(|index| self.channels[channel].get(index)).copied().unwrap_or(0.0)
    }

    /// The stored part of `range`, and its offset within `range`.
    pub fn stored(&self, channel: usize, range: Range<i64>) -> (usize, &[f32]) {
        let (offset, indices) = self.locate(range);
        (offset, &self.channels[channel][indices])
    }

    pub fn stored_mut(&mut self, channel: usize, range: Range<i64>) -> (usize, &mut [f32]) {
        let (offset, indices) = self.locate(range);
        (offset, &mut self.channels[channel][indices])
    }

    fn locate(&self, range: Range<i64>) -> (usize, Range<usize>) {
        let (from, to) = (range.start.max(self.start), range.end.min(self.end()));
        if from >= to {
            return (0, 0..0);
        }
        ((from - range.start) as usize, (from - self.start) as usize..(to - self.start) as usize)
    }

    pub fn read(&self, channel: usize, range: Range<i64>) -> Vec<f32> {
        let mut samples = vec![0.0; span(&range)];
        let (offset, stored) = self.stored(channel, range);
        samples[offset..][..stored.len()].copy_from_slice(stored);
        samples
    }

    pub fn slice(&self, range: Range<i64>) -> Self {
        Self { start: range.start, channels: (0..self.width()).map(|c| self.read(c, range.clone())).collect() }
    }

    pub fn is_silent(&self, channel: usize, range: Range<i64>) -> bool {
        self.stored(channel, range).1.iter().all(|&x| x == 0.0)
    }

    /// Adds `gain` times `other` where the two overlap.
    pub fn add_scaled(&mut self, other: &Self, gain: f32) {
        let range = self.range();
        for (channel, target) in self.channels.iter_mut().enumerate() {
            let (offset, source) = other.stored(channel, range.clone());
            target[offset..].iter_mut().zip(source).for_each(|(t, s)| *t += gain * s);
        }
    }

    pub fn append(&mut self, next: &Self) {
        debug_assert_eq!(self.end(), next.start);
        self.channels.iter_mut().zip(&next.channels).for_each(|(own, more)| own.extend_from_slice(more));
    }

    pub fn push_interleaved(&mut self, samples: &[f32]) {
        let width = self.width();
        for (channel, own) in self.channels.iter_mut().enumerate() {
            own.extend(samples.iter().skip(channel).step_by(width));
        }
    }

    pub fn interleaved(&self) -> Vec<f32> {
        let width = self.width();
        let mut samples = vec![0.0; width * self.frames()];
        for (channel, own) in self.channels.iter().enumerate() {
            samples.iter_mut().skip(channel).step_by(width).zip(own).for_each(|(t, s)| *t = *s);
        }
        samples
    }

    pub fn discard_before(&mut self, position: i64) {
        let count = position.saturating_sub(self.start).clamp(0, self.frames() as i64);
        self.channels.iter_mut().for_each(|own| drop(own.drain(..count as usize)));
        self.start += count;
    }

    /// Appends every whole chunk that ends by `limit`, computed in parallel.
    pub fn grow(&mut self, limit: i64, chunk: i64, compute: impl Fn(Range<i64>) -> Self + Sync + Send) {
        for piece in in_chunks(self.end(), limit, chunk, compute) {
            self.append(&piece);
        }
    }
}

/// Maps, in parallel, the whole chunks that fit between `start` and `limit`.
pub fn in_chunks<T: Send>(start: i64, limit: i64, chunk: i64, work: impl Fn(Range<i64>) -> T + Sync + Send) -> Vec<T> {
    let count = (limit - start).max(0) / chunk;
    (0..count).into_par_iter().map(|k| work(start + k * chunk..start + (k + 1) * chunk)).collect()
}

pub fn span(range: &Range<i64>) -> usize {
    (range.end - range.start).max(0) as usize
}

pub fn widen(range: &Range<i64>, margin: i64) -> Range<i64> {
    range.start - margin..range.end + margin
}

/// The first multiple of `step` at or after `position`.
pub fn round_up(position: i64, step: i64) -> i64 {
    (position + step - 1).div_euclid(step) * step
}
