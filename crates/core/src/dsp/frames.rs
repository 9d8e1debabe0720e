//! Rows of values at a frame rate, addressed by absolute frame number.

use std::ops::Range;

use super::kept::check_read;
use super::signal::span;
use super::vector::add_scaled;

/// Reads past either end give the nearest row.
#[derive(Clone, Debug)]
pub struct Frames {
    pub first: i64,
    pub width: usize,
    pub values: Vec<f32>,
    /// The frames of the table that this is the kept part of. Reading the rest of those is a fault; see `kept`.
    whole: Option<Range<i64>>,
}

impl Frames {
    pub fn new(first: i64, width: usize, values: Vec<f32>) -> Self {
        Self { first, width, values, whole: None }
    }

    pub fn part_of(self, whole: Range<i64>) -> Self {
        Self { whole: Some(whole), ..self }
    }

    /// From now on, any read gives the nearest row.
    pub fn allow_any_read(&mut self) {
        self.whole = None;
    }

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
        let values = range.clone().flat_map(|frame| parts.iter().flat_map(move |p| p.row(frame))).copied().collect();
        Self::new(range.start, parts.iter().map(|part| part.width).sum(), values)
    }

    pub fn range(&self) -> Range<i64> {
        self.first..self.first + (self.values.len() / self.width) as i64
    }

    pub fn row(&self, frame: i64) -> &[f32] {
        if let Some(whole) = self.whole.as_ref().filter(|_| cfg!(debug_assertions)) {
            let nearest = frame.clamp(whole.start, whole.end - 1);
            check_read(&(nearest..nearest + 1), &self.range(), Some(whole));
        }
        let index = (frame.clamp(self.first, self.range().end - 1) - self.first) as usize;
        &self.values[index * self.width..][..self.width]
    }

    pub fn set_column(&mut self, column: usize, values: impl IntoIterator<Item = f32>) {
        self.values[column..].iter_mut().step_by(self.width).zip(values).for_each(|(cell, value)| *cell = value);
    }

    pub fn interpolate(&self, position: f64, out: &mut [f32]) {
        let frame = position.floor();
        let share = (position - frame) as f32;
        for ((out, a), b) in out.iter_mut().zip(self.row(frame as i64)).zip(self.row(frame as i64 + 1)) {
            *out = a * (1.0 - share) + b * share;
        }
    }

    /// Hann-weighted mean over `reach` frames on either side.
    pub fn smoothed(&self, range: Range<i64>, reach: i64) -> Self {
        let weights = hann_weights(reach);
        let range = range.start..range.end.max(range.start);
        let mut smooth = Self::zeros(self.width, range.clone());
        // Rows lie end to end, so each weight is one long pass, but for the rows that it takes from past an end.
        for (offset, weight) in (-reach..).zip(weights) {
            let inside = self.first - offset..self.range().end - offset;
            let inside = inside.start.clamp(range.start, range.end)..inside.end.clamp(range.start, range.end);
            let place = |frame: i64| (frame - range.start) as usize * self.width;
            for frame in (range.start..inside.start).chain(inside.end..range.end) {
                add_scaled(&mut smooth.values[place(frame)..], self.row(frame + offset), weight);
            }
            if !inside.is_empty() {
                let values = &self.values[(inside.start + offset - self.first) as usize * self.width..];
                add_scaled(&mut smooth.values[place(inside.start)..place(inside.end)], values, weight);
            }
        }
        smooth
    }

    pub fn map(mut self, change: impl Fn(f32) -> f32) -> Self {
        self.values.iter_mut().for_each(|value| *value = change(*value));
        self
    }

    pub fn append(&mut self, next: &Self) {
        debug_assert_eq!(self.range().end, next.first);
        self.values.extend_from_slice(&next.values);
    }

    /// Appends the rows of `other` up to frame `end`.
    pub fn extend(&mut self, other: &Self, end: i64) {
        (self.range().end..end).for_each(|frame| self.values.extend_from_slice(other.row(frame)));
    }

    pub fn discard_before(&mut self, frame: i64) {
        let count = (frame - self.first).clamp(0, span(&self.range()) as i64);
        self.values.drain(..count as usize * self.width);
        self.first += count;
    }
}

/// `2 * reach + 1` positive weights that sum to one.
pub fn hann_weights(reach: i64) -> Vec<f32> {
    let width = (reach + 1) as f32;
    (-reach..=reach).map(|k| (1.0 + (std::f32::consts::PI * k as f32 / width).cos()) / (2.0 * width)).collect()
}
