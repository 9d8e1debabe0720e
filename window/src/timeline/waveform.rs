//! Draws a waveform, one column of pixels at a time.

use std::ops::Range;

use egui::{Color32, Mesh, Painter, Rect, pos2};

use super::view::Axis;

/// `column` gives the lowest and the highest sample of some frames, and their colour. `peak` reaches the edge.
pub fn draw(painter: &Painter, rect: Rect, axis: Axis, peak: f32, column: impl Fn(Range<u64>) -> ([f32; 2], Color32)) {
    const SILENT_PEAK: f32 = 1e-4;
    let pixel = painter.pixels_per_point().recip();
    let y = |sample: f32| rect.center().y - sample / peak.max(SILENT_PEAK) * 0.47 * rect.height();
    let first = (rect.left() / pixel).round() * pixel;
    let mut mesh = Mesh::default();
    for left in (0..(rect.width() / pixel) as usize).map(|index| first + index as f32 * pixel) {
        let [start, end] = [left, left + pixel].map(|x| axis.frame(x).max(0.0) as u64);
        // One frame more joins each column to the next.
        let ([low, high], colour) = column(start..end + 1);
        if low <= high {
            let corners = [pos2(left, y(high) - pixel / 2.0), pos2(left + pixel, y(low) + pixel / 2.0)];
            mesh.add_colored_rect(Rect::from_min_max(corners[0], corners[1]), colour);
        }
    }
    painter.add(mesh);
}
