//! Pixels, lines and text.

use font8x8::legacy::{BASIC_LEGACY, LATIN_LEGACY};

pub type Colour = [u8; 3];

pub const PAPER: Colour = [255, 255, 255];
pub const INK: Colour = [30, 30, 30];
pub const GRID: Colour = [222, 222, 222];
/// Okabe and Ito's colours, which stay apart for colour-blind readers.
pub const SERIES: [Colour; 8] = [
    [0, 114, 178],
    [230, 159, 0],
    [0, 158, 115],
    [213, 94, 0],
    [204, 121, 167],
    [86, 180, 233],
    [240, 228, 66],
    [110, 110, 110],
];
/// The width and height of a character.
pub const GLYPH: i64 = 8;

/// Drawing outside the edges does nothing.
pub struct Canvas {
    width: i64,
    height: i64,
    pixels: Vec<Colour>,
}

pub fn text_width(text: &str) -> i64 {
    GLYPH * text.chars().count() as i64
}

impl Canvas {
    pub fn new(width: i64, height: i64) -> Self {
        Self { width, height, pixels: vec![PAPER; (width * height) as usize] }
    }

    pub fn dot(&mut self, x: i64, y: i64, colour: Colour) {
        if (0..self.width).contains(&x) && (0..self.height).contains(&y) {
            self.pixels[(y * self.width + x) as usize] = colour;
        }
    }

    /// The rectangle between two corners, both included.
    pub fn fill(&mut self, from: (i64, i64), to: (i64, i64), colour: Colour) {
        for y in from.1.min(to.1).max(0)..=from.1.max(to.1).min(self.height) {
            (from.0.min(to.0).max(0)..=from.0.max(to.0).min(self.width)).for_each(|x| self.dot(x, y, colour));
        }
    }

    pub fn line(&mut self, from: (i64, i64), to: (i64, i64), colour: Colour) {
        let steps = (to.0 - from.0).abs().max((to.1 - from.1).abs()).max(1);
        for step in 0..=steps {
            let (x, y) = (from.0 + (to.0 - from.0) * step / steps, from.1 + (to.1 - from.1) * step / steps);
            self.fill((x, y), (x + 1, y + 1), colour);
        }
    }

    /// Characters outside Latin-1 show as question marks.
    pub fn text(&mut self, x: i64, y: i64, text: &str) {
        for (left, character) in (x..).step_by(GLYPH as usize).zip(text.chars()) {
            let glyph = match character as usize {
                code @ 0..0x80 => BASIC_LEGACY[code],
                code @ 0xa0..0x100 => LATIN_LEGACY[code - 0xa0],
                _ => BASIC_LEGACY[usize::from(b'?')],
            };
            for (y, row) in (y..).zip(glyph) {
                (0..GLYPH).filter(|bit| row >> bit & 1 == 1).for_each(|bit| self.dot(left + bit, y, INK));
            }
        }
    }

    pub fn png(&self) -> anyhow::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        writer.finish()?;
        Ok(bytes)
    }
}
