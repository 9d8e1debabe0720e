//! A rectangle with labelled axes.

use super::canvas::{CAP_HEIGHT, Canvas, GRID, INK, shortened, text_width};

/// Room that a panel needs on its left for the axis.
pub const LEFT_MARGIN: i64 = 72;

#[derive(Clone, Copy)]
pub struct Panel {
    pub left: i64,
    pub top: i64,
    pub width: i64,
    pub height: i64,
    /// The values at the left and right edges, and at the bottom and top.
    pub x: [f64; 2],
    pub y: [f64; 2],
}

impl Panel {
    /// Values beyond the axes land on the edge.
    pub fn point(&self, x: f64, y: f64) -> (i64, i64) {
        let place = |value: f64, [low, high]: [f64; 2], size: i64| {
            (((value - low) / (high - low)).clamp(0.0, 1.0) * (size - 1) as f64).round() as i64
        };
        (self.left + place(x, self.x, self.width), self.top + self.height - 1 - place(y, self.y, self.height))
    }

    pub fn x_axis(&self, canvas: &mut Canvas, label: &str) {
        let bottom = self.top + self.height;
        canvas.fill((self.left - 1, bottom), (self.left + self.width - 1, bottom), INK);
        for (value, text) in ticks(self.x, self.width / 90) {
            let x = self.point(value, 0.0).0;
            canvas.fill((x, bottom), (x, bottom + 4), INK);
            canvas.text(x - text_width(&text) / 2, bottom + 8, &text);
        }
        canvas.text(self.left + (self.width - text_width(label)) / 2, bottom + 24, label);
    }

    /// Draw this first: it rules the panel.
    pub fn y_axis(&self, canvas: &mut Canvas, label: &str, ticks: &[(f64, String)]) {
        canvas.fill((self.left - 1, self.top), (self.left - 1, self.top + self.height), INK);
        for (value, text) in ticks {
            let y = self.point(0.0, *value).1;
            canvas.fill((self.left, y), (self.left + self.width - 1, y), GRID);
            canvas.fill((self.left - 5, y), (self.left - 1, y), INK);
            canvas.text(self.left - 8 - text_width(text), y - CAP_HEIGHT / 2, text);
        }
        canvas.upright_text(
            self.left - LEFT_MARGIN + 6,
            self.top + self.height / 2,
            &shortened(label, self.height + 24),
        );
    }
}

/// About `count` round values in a range, with their labels.
pub fn ticks([low, high]: [f64; 2], count: i64) -> Vec<(f64, String)> {
    let rough = (high - low) / count.max(2) as f64;
    if !(rough.is_normal() && rough > 0.0) {
        return Vec::new();
    }
    let decade = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0].into_iter().find(|step| step * decade >= 0.8 * rough).unwrap_or(10.0) * decade;
    let decimals = (-step.log10().floor()).max(0.0) as usize;
    let label = |value: f64| {
        if decimals > 4 { format!("{value:.0e}") } else { format!("{value:.decimals$}") }.replace('-', "−")
    };
    ((low / step).ceil() as i64..=(high / step).floor() as i64)
        .map(|k| (k as f64 * step, label(k as f64 * step)))
        .collect()
}
