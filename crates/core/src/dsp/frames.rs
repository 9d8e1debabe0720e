//! Rows of values at a frame rate, addressed by absolute frame number.

use std::ops::Range;

use super::kept::check_read;
use super::quarter_sine;
use super::signal::span;
use super::vector::{vectorised, weighted_sum};

/// How a table stores a number.
pub trait Value: Copy {
    fn of(value: f32) -> Self;
    fn get(self) -> f32;
}

impl Value for f32 {
    #[inline(always)]
    fn of(value: f32) -> Self {
        value
    }

    #[inline(always)]
    fn get(self) -> f32 {
        self
    }
}

/// A power in half the memory, to within 0.01 dB: a float without its sign and the last 15 bits of its fraction.
#[derive(Clone, Copy, Debug)]
pub struct ShortPower(u16);

impl Value for ShortPower {
    #[inline(always)]
    fn of(power: f32) -> Self {
        Self((power.to_bits().wrapping_add(1 << 14) >> 15) as u16)
    }

    #[inline(always)]
    fn get(self) -> f32 {
        f32::from_bits(u32::from(self.0) << 15)
    }
}

/// Reads past either end give the nearest row.
#[derive(Clone, Debug)]
pub struct Frames<T = f32> {
    pub first: i64,
    pub width: usize,
    pub values: Vec<T>,
    /// The frames of the table that this is the kept part of. Reading the rest of those is a fault; see `kept`.
    whole: Option<Range<i64>>,
}

impl<T: Value> Frames<T> {
    pub fn new(first: i64, width: usize, values: Vec<T>) -> Self {
        Self { first, width, values, whole: None }
    }

    pub fn part_of(self, whole: Range<i64>) -> Self {
        Self { whole: Some(whole), ..self }
    }

    /// Says that no row will follow the last, which then stands for all later ones.
    pub fn close(&mut self) {
        let end = self.range().end;
        self.whole.iter_mut().for_each(|whole| whole.end = end);
    }

    pub fn range(&self) -> Range<i64> {
        self.first..self.first + (self.values.len() / self.width) as i64
    }

    #[inline]
    pub fn row(&self, frame: i64) -> &[T] {
        &self.values[self.row_start(frame)..][..self.width]
    }

    /// The index of a row's first value.
    #[inline]
    pub fn row_start(&self, frame: i64) -> usize {
        if let Some(whole) = self.whole.as_ref().filter(|_| cfg!(debug_assertions)) {
            let nearest = frame.clamp(whole.start, whole.end - 1);
            check_read(&(nearest..nearest + 1), &self.range(), Some(whole));
        }
        ((frame - self.first).max(0) as usize).saturating_mul(self.width).min(self.values.len() - self.width)
    }

    pub fn interpolate(&self, position: f64, out: &mut [f32]) {
        // A cast is quicker than `floor`, which is a call on older processors.
        let frame = (position as i64 - i64::from(position < position as i64 as f64)).min(i64::MAX - 1);
        let share = (position - frame as f64) as f32;
        let (before, after) = (self.row(frame), self.row(frame + 1));
        vectorised(
            #[inline(always)]
            || {
                for ((out, before), after) in out.iter_mut().zip(before).zip(after) {
                    *out = before.get() * (1.0 - share) + after.get() * share;
                }
            },
        );
    }

    pub fn append(&mut self, next: &Self) {
        debug_assert_eq!(self.range().end, next.first);
        self.values.extend_from_slice(&next.values);
    }

    /// Appends the rows of `other` up to frame `end`.
    pub fn extend(&mut self, other: &Frames, end: i64) {
        for frame in self.range().end..end {
            self.values.extend(other.row(frame).iter().map(|&value| T::of(value)));
        }
    }

    pub fn discard_before(&mut self, frame: i64) {
        // The last row stays, to stand for what follows it.
        let count = (frame - self.first).min(span(&self.range()) as i64 - 1).max(0);
        self.values.drain(..count as usize * self.width);
        self.first += count;
    }
}

impl Frames {
    pub fn zeros(width: usize, range: Range<i64>) -> Self {
        Self::new(range.start, width, vec![0.0; width * span(&range)])
    }

    pub fn from_fn(width: usize, range: Range<i64>, mut fill: impl FnMut(i64, &mut [f32])) -> Self {
        let mut frames = Self::zeros(width, range.clone());
        range.zip(frames.values.chunks_exact_mut(width)).for_each(|(frame, row)| fill(frame, row));
        frames
    }

    /// Places the columns of several tables side by side.
    pub fn beside(parts: &[&Self]) -> Self {
        let range = parts[0].range();
        let mut all = Self::new(range.start, parts.iter().map(|part| part.width).sum(), Vec::new());
        range.for_each(|frame| parts.iter().for_each(|part| all.values.extend_from_slice(part.row(frame))));
        all
    }

    /// Hann-weighted mean over `reach` frames on either side.
    pub fn smoothed(&self, range: Range<i64>, reach: i64) -> Self {
        self.smoothed_with(range, reach, |_| true)
    }

    /// The same of all rows, as if the table had zeros past both ends.
    pub fn smoothed_inside(&self, reach: i64) -> Self {
        let stored = self.range();
        self.smoothed_with(self.range(), reach, |frame| stored.contains(&frame))
    }

    fn smoothed_with(&self, range: Range<i64>, reach: i64, counts: impl Fn(i64) -> bool) -> Self {
        let weights = hann_weights(reach);
        let mut smooth = Self::zeros(self.width, range.clone());
        let (mut frame, mut runs) = (range.start, Vec::new());
        // Rows lie end to end, so all that read nothing past an end are one long pass.
        let inside = self.first + reach..(self.range().end - reach).min(range.end);
        while frame < range.end {
            let end = if inside.contains(&frame) { inside.end } else { frame + 1 };
            let rows = (frame - reach..).zip(&weights).filter(|&(row, _)| counts(row));
            runs.clear();
            runs.extend(rows.map(|(row, &weight)| (self.row_start(row), weight)));
            let [from, to] = [frame, end].map(|frame| (frame - range.start) as usize * self.width);
            weighted_sum(&mut smooth.values[from..to], &self.values, &runs);
            frame = end;
        }
        smooth
    }

    /// The sum of each value and those up to `reach` columns away in its row.
    pub fn summed_across(mut self, reach: usize) -> Self {
        // With zeros between the rows, they are one long pass.
        let stride = self.width + reach;
        let mut padded = vec![0.0; span(&self.range()) * stride + 2 * reach];
        for (row, out) in self.values.chunks_exact(self.width).zip(padded[reach..].chunks_exact_mut(stride)) {
            out[..row.len()].copy_from_slice(row);
        }
        let mut sums = vec![0.0; padded.len() - 2 * reach];
        weighted_sum(&mut sums, &padded, &Vec::from_iter((0..=2 * reach).map(|start| (start, 1.0))));
        for (row, sums) in self.values.chunks_exact_mut(self.width).zip(sums.chunks_exact(stride)) {
            row.copy_from_slice(&sums[..row.len()]);
        }
        self
    }

    pub fn map(mut self, change: impl Fn(f32) -> f32) -> Self {
        vectorised(
            #[inline(always)]
            || self.values.iter_mut().for_each(|value| *value = change(*value)),
        );
        self
    }

    /// Makes it the table of `range`. It keeps the rows that it has of those, and `fill` makes the rest.
    pub fn slide_to(&mut self, range: Range<i64>, mut fill: impl FnMut(i64, &mut [f32])) {
        let is_ahead = self.range().contains(&range.start);
        self.values.drain(..if is_ahead { self.row_start(range.start) } else { self.values.len() });
        self.first = range.start;
        let known = self.range().end;
        self.values.resize(span(&range) * self.width, 0.0);
        let rows = range.zip(self.values.chunks_exact_mut(self.width));
        rows.filter(|(frame, _)| *frame >= known).for_each(|(frame, row)| fill(frame, row));
    }

    pub fn set_column(&mut self, column: usize, values: impl IntoIterator<Item = f32>) {
        self.values[column..].iter_mut().step_by(self.width).zip(values).for_each(|(cell, value)| *cell = value);
    }
}

/// `2 * reach + 1` positive weights that sum to one.
pub fn hann_weights(reach: i64) -> Vec<f32> {
    let width = (reach + 1) as f32;
    (-reach..=reach).map(|k| quarter_sine(width - k.abs() as f32, width).powi(2) / width).collect()
}
