//! A window onto a long multichannel signal, addressed by absolute position.

use std::ops::Range;

use rayon::prelude::*;

use super::kept::check_read;

/// Planar samples that start at an absolute position. Everything outside reads as zero.
///
/// Stages compute a range as a pure function of absolute positions. That is what keeps the output
/// independent of block sizes and thread counts.
#[derive(Clone, Debug, PartialEq)]
pub struct Signal {
    pub start: i64,
    pub channels: Vec<Vec<f32>>,
    /// Where the sound lies that this is the kept part of. Reading the rest of that is a fault; see `kept`.
    pub whole: Option<Range<i64>>,
}

impl Signal {
    pub fn new(start: i64, channels: Vec<Vec<f32>>) -> Self {
        Self { start, channels, whole: None }
    }

    pub fn part_of(self, whole: Range<i64>) -> Self {
        Self { whole: Some(whole), ..self }
    }

    /// A copy of `range` of one channel, for a stage that must read no further.
    #[track_caller]
    pub fn excerpt(&self, channel: usize, range: Range<i64>) -> Self {
        Self::mono(range.start, self.read(channel, range)).part_of(self.whole.clone().unwrap_or(self.range()))
    }

    pub fn empty(channels: usize, start: i64) -> Self {
        Self::zeros(channels, start..start)
    }

    pub fn zeros(channels: usize, range: Range<i64>) -> Self {
        Self::new(range.start, (0..channels).map(|_| vec![0.0; span(&range)]).collect())
    }

    pub fn mono(start: i64, samples: Vec<f32>) -> Self {
        Self::new(start, vec![samples])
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
        check_read(&(position..position + 1), &self.range(), self.whole.as_ref());
        let index = usize::try_from(position - self.start).ok();
        index.and_then(|index| self.channels[channel].get(index)).copied().unwrap_or(0.0)
    }

    /// The stored part of `range`, and its offset within `range`.
    pub fn stored(&self, channel: usize, range: Range<i64>) -> (usize, &[f32]) {
        check_read(&range, &self.range(), self.whole.as_ref());
        let (offset, indices) = self.locate(range);
        (offset, &self.channels[channel][indices])
    }

    /// The sum of stems that lie side by side, each with so many channels.
    pub fn mixed_to(&self, channels: usize) -> Self {
        let mut mix = self.select(0..channels, self.range());
        for first in (channels..self.width()).step_by(channels) {
            mix.add_scaled(&self.select(first..first + channels, self.range()), 1.0);
        }
        mix
    }

    pub fn stored_mut(&mut self, channel: usize, range: Range<i64>) -> (usize, &mut [f32]) {
        let (offset, indices) = self.locate(range);
        (offset, &mut self.channels[channel][indices])
    }

    fn locate(&self, range: Range<i64>) -> (usize, Range<usize>) {
        let from = range.start.max(self.start);
        let to = range.end.min(self.end());
        if from >= to {
            return (0, 0..0);
        }
        ((from - range.start) as usize, (from - self.start) as usize..(to - self.start) as usize)
    }

    pub fn read(&self, channel: usize, range: Range<i64>) -> Vec<f32> {
        let length = span(&range);
        let (offset, stored) = self.stored(channel, range);
        let mut samples = Vec::with_capacity(length);
        samples.resize(offset, 0.0);
        samples.extend_from_slice(stored);
        samples.resize(length, 0.0);
        samples
    }

    pub fn slice(&self, range: Range<i64>) -> Self {
        self.select(0..self.width(), range)
    }

    pub fn is_silent(&self, range: Range<i64>) -> bool {
        (0..self.width()).all(|channel| self.stored(channel, range.clone()).1.iter().all(|&x| x == 0.0))
    }

    /// The given channels alone.
    pub fn select(&self, channels: Range<usize>, range: Range<i64>) -> Self {
        Self::new(range.start, channels.map(|channel| self.read(channel, range.clone())).collect())
    }

    /// `range` of a signal that is `part` of this one, and goes on past both ends as its mirror image.
    pub fn mirrored(&self, part: Range<i64>, range: Range<i64>) -> Self {
        let channel = |channel: usize| {
            let mut cycle = self.read(channel, part.clone());
            cycle.extend_from_within(..);
            cycle[span(&part)..].reverse();
            cycle.rotate_left((range.start - part.start).rem_euclid(2 * span(&part) as i64) as usize);
            let mut samples = cycle.repeat(span(&range).div_ceil(cycle.len()));
            samples.truncate(span(&range));
            samples
        };
        Self::new(range.start, (0..self.width()).map(channel).collect())
    }

    /// The same range, with its samples in the opposite order.
    pub fn reversed(mut self) -> Self {
        self.channels.iter_mut().for_each(|samples| samples.reverse());
        self
    }

    /// Places the channels of several signals over one range side by side.
    pub fn beside(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut all = Self::new(0, Vec::new());
        for part in parts {
            all.start = part.start;
            all.channels.extend(part.channels);
        }
        all
    }

    /// Multiplies the stored part of `range` by a gain for each position.
    pub fn shape(&mut self, range: Range<i64>, gain: impl Fn(i64) -> f32) {
        for channel in 0..self.width() {
            let (offset, samples) = self.stored_mut(channel, range.clone());
            samples.iter_mut().zip(range.start + offset as i64..).for_each(|(x, position)| *x *= gain(position));
        }
    }

    /// Multiplies by `gains`, which cover this signal's range. Their channels are used in rotation.
    pub fn multiply(&mut self, gains: &Self) {
        let range = self.range();
        for (samples, channel) in self.channels.iter_mut().zip((0..gains.width()).cycle()) {
            super::vector::multiply(samples, gains.stored(channel, range.clone()).1);
        }
    }

    /// Adds `gain` times `other` where the two overlap.
    pub fn add_scaled(&mut self, other: &Self, gain: f32) {
        let range = self.range();
        for (channel, target) in self.channels.iter_mut().enumerate() {
            let (offset, source) = other.stored(channel, range.clone());
            super::vector::add_scaled(&mut target[offset..], source, gain);
        }
    }

    /// Takes the samples of `other` where the two overlap.
    pub fn overwrite(&mut self, other: &Self) {
        for (channel, source) in other.channels.iter().enumerate() {
            let (offset, target) = self.stored_mut(channel, other.range());
            target.copy_from_slice(&source[offset..][..target.len()]);
        }
    }

    pub fn append(&mut self, next: &Self) {
        debug_assert_eq!(self.end(), next.start);
        self.channels.iter_mut().zip(&next.channels).for_each(|(stored, more)| stored.extend_from_slice(more));
    }

    pub fn push_interleaved(&mut self, samples: &[f32]) {
        let width = self.width();
        for (channel, stored) in self.channels.iter_mut().enumerate() {
            stored.extend(samples.iter().skip(channel).step_by(width));
        }
    }

    pub fn interleaved(&self) -> Vec<f32> {
        if let [left, right] = &self.channels[..] {
            return left.iter().zip(right).flat_map(|(left, right)| [*left, *right]).collect();
        }
        let width = self.width();
        let mut samples = vec![0.0; width * self.frames()];
        for (channel, stored) in self.channels.iter().enumerate() {
            samples.iter_mut().skip(channel).step_by(width).zip(stored).for_each(|(t, s)| *t = *s);
        }
        samples
    }

    pub fn discard_before(&mut self, position: i64) {
        let count = position.saturating_sub(self.start).clamp(0, self.frames() as i64);
        self.channels.iter_mut().for_each(|stored| drop(stored.drain(..count as usize)));
        self.start += count;
    }

    /// The same only once a quarter of it would go, since moving the rest takes time.
    pub fn forget_before(&mut self, position: i64) {
        if position.saturating_sub(self.start) > self.frames() as i64 / 4 {
            self.discard_before(position);
        }
    }

    /// Adds silent channels, until it has so many.
    pub fn pad_to(&mut self, width: usize) {
        self.channels.resize(width.max(self.width()), vec![0.0; self.frames()]);
    }

    pub fn truncate(&mut self, end: i64) {
        let length = span(&(self.start..end));
        self.channels.iter_mut().for_each(|stored| stored.truncate(length));
    }

    /// Appends whole chunks, computed in parallel, until `limit` is reached or passed.
    pub fn grow(&mut self, limit: i64, chunk: i64, compute: impl Fn(Range<i64>) -> Self + Sync + Send) {
        for piece in in_chunks(self.end(), limit, chunk, compute) {
            self.append(&piece);
        }
    }

    /// Appends exactly up to `limit`, in pieces of at most `piece`. Only for work whose samples do not
    /// depend on where its range starts.
    pub fn grow_exactly(&mut self, limit: i64, piece: i64, compute: impl Fn(Range<i64>) -> Self + Sync + Send) {
        in_pieces(self.end()..limit, piece, compute).iter().for_each(|piece| self.append(piece));
    }
}

/// Maps exactly `range`, in parallel, in equal pieces of at most `piece`.
pub fn in_pieces<T: Send>(range: Range<i64>, piece: i64, work: impl Fn(Range<i64>) -> T + Sync + Send) -> Vec<T> {
    // Each piece works through its own context, which would be most of a shorter one.
    const SHORTEST: usize = 4096;
    let count = span(&range).div_ceil(piece as usize).max(1).next_multiple_of(rayon::current_num_threads().min(4));
    let length = span(&range).div_ceil(count).max(SHORTEST) as i64;
    in_chunks(range.start, range.end, length, |piece| work(piece.start..piece.end.min(range.end)))
}

/// Maps, in parallel, whole chunks from `start` until `limit` is reached or passed.
pub fn in_chunks<T: Send>(start: i64, limit: i64, chunk: i64, work: impl Fn(Range<i64>) -> T + Sync + Send) -> Vec<T> {
    let count = round_up((limit - start).max(0), chunk) / chunk;
    (0..count).into_par_iter().map(|k| work(start + k * chunk..start + (k + 1) * chunk)).collect()
}

pub fn span(range: &Range<i64>) -> usize {
    (range.end - range.start).max(0) as usize
}

/// What two ranges have in common, which may be empty.
pub fn overlap(a: &Range<i64>, b: &Range<i64>) -> Range<i64> {
    a.start.max(b.start)..a.end.min(b.end)
}

pub fn widen(range: &Range<i64>, margin: impl Into<i64>) -> Range<i64> {
    let margin = margin.into();
    range.start - margin..range.end + margin
}

/// The first multiple of `step` at or after `position`.
pub fn round_up(position: i64, step: i64) -> i64 {
    (position + step - 1).div_euclid(step) * step
}
