//! Which part of a sound is in view, and where its frames are on the screen.

use std::ops::Range;

use egui::{Align2, Painter, Rangef, Rect, Stroke, pos2};

use crate::{text, theme};

const LEAST_SECONDS: f64 = 0.02;
const LEAST_TICK_GAP: f32 = 80.0;

/// In frames.
#[derive(Clone, Copy, PartialEq)]
pub struct View {
    pub start: f64,
    pub span: f64,
    pub length: f64,
    pub rate: f64,
}

impl View {
    pub fn whole(frames: u64, rate: u32) -> Self {
        Self { start: 0.0, span: frames as f64, length: frames as f64, rate: rate.into() }
    }

    pub fn frames(&self) -> Range<u64> {
        self.start as u64..(self.start + self.span).ceil() as u64
    }

    pub fn set(&mut self, start: f64, span: f64) {
        self.span = self.allowed(span);
        self.start = start.clamp(0.0, self.length - self.span);
    }

    fn allowed(&self, span: f64) -> f64 {
        span.max(LEAST_SECONDS * self.rate).min(self.length)
    }

    /// The frame `around` stays where it is.
    pub fn zoom(&mut self, ratio: f64, around: f64) {
        let span = self.allowed(self.span / ratio);
        self.set(around - (around - self.start) * span / self.span, span);
    }

    pub fn pan(&mut self, frames: f64) {
        self.set(self.start + frames, self.span);
    }
}

/// A view across a part of the screen.
#[derive(Clone, Copy)]
pub struct Axis {
    pub view: View,
    pub across: Rangef,
}

impl Axis {
    pub fn x(&self, frame: f64) -> f32 {
        // Far outside the screen, shapes would lose their precision.
        let share = ((frame - self.view.start) / self.view.span).clamp(-1000.0, 1000.0);
        self.across.min + share as f32 * self.across.span()
    }

    pub fn frame(&self, x: f32) -> f64 {
        self.view.start + f64::from(x - self.across.min) * self.frames_a_point()
    }

    /// The nearest frame of the sound, or its end.
    pub fn whole_frame(&self, x: f32) -> u64 {
        self.frame(x).clamp(0.0, self.view.length).round() as u64
    }

    pub fn frames_a_point(&self) -> f64 {
        self.view.span / f64::from(self.across.span().max(1.0))
    }

    /// The times are counted from the frame `zero`.
    pub fn draw_ruler(&self, painter: &Painter, rect: Rect, zero: f64) {
        const STEPS: [f64; 23] = [
            0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 15.0, 30.0, 60.0, 120.0, 300.0,
            600.0, 900.0, 1800.0, 3600.0, 7200.0,
        ];
        let rate = self.view.rate;
        let least = f64::from(LEAST_TICK_GAP) * self.frames_a_point() / rate;
        let step = STEPS.into_iter().find(|&step| step >= least).unwrap_or((least / 3600.0).ceil() * 3600.0);
        let decimals = (-step.log10()).ceil().max(0.0) as usize;
        let [first, last] = [0.0, self.view.span].map(|offset| (self.view.start + offset - zero) / rate / step);
        for seconds in (first.ceil() as i64..=last.floor() as i64).map(|index| index as f64 * step) {
            let x = self.x(zero + seconds * rate);
            painter.vline(x, rect.bottom() - 7.0..=rect.bottom(), Stroke::new(1.0, theme::FAINT));
            let label = format!("{}{}", if seconds < 0.0 { "-" } else { "" }, text::time(seconds.abs(), decimals));
            let label = painter.layout_no_wrap(label, theme::small(), theme::FAINT);
            let place = Align2::LEFT_CENTER.anchor_size(pos2(x + 4.0, rect.center().y), label.size());
            if place.right() < rect.right() {
                painter.galley(place.min, label, theme::FAINT);
            }
        }
    }
}
