//! Shapes, type and images. Positions are in points, and a point is `SCALE` pixels.

use ab_glyph::{Font, FontRef, ScaleFont, point};
use tiny_skia::{Color, LineCap, LineJoin, Paint, PathBuilder, Pixmap, PremultipliedColorU8, Rect, Stroke, Transform};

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
pub const SCALE: i64 = 2;
/// The height of a capital letter, and that of a line of type.
pub const CAP_HEIGHT: i64 = 9;
const TYPE_SIZE: f32 = 14.0;

/// Drawing outside the edges does nothing.
pub struct Canvas(Pixmap);

fn font() -> impl ScaleFont<FontRef<'static>> {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font").into_scaled(TYPE_SIZE * SCALE as f32)
}

pub fn text_width(text: &str) -> i64 {
    let font = font();
    text.chars().map(|character| font.h_advance(font.glyph_id(character))).sum::<f32>() as i64 / SCALE
}

/// As much of `text` as fits in `width`.
pub fn shortened(text: &str, width: i64) -> String {
    let cuts = text.char_indices().take(width.max(0) as usize).map(|(at, _)| format!("{}…", &text[..at]));
    if text_width(text) <= width {
        text.into()
    } else {
        cuts.take_while(|cut| text_width(cut) <= width).last().unwrap_or_default()
    }
}

fn paint([red, green, blue]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, 255);
    paint
}

impl Canvas {
    pub fn new(width: i64, height: i64) -> Self {
        let mut pixels = Pixmap::new((width * SCALE) as u32, (height * SCALE) as u32).expect("a picture has an area");
        pixels.fill(Color::from_rgba8(PAPER[0], PAPER[1], PAPER[2], 255));
        Self(pixels)
    }

    /// Lays `colour` over one pixel, to a `share` from 0 to 1.
    pub fn pixel(&mut self, x: i64, y: i64, colour: Colour, share: f32) {
        let (width, height) = (i64::from(self.0.width()), i64::from(self.0.height()));
        if (0..width).contains(&x) && (0..height).contains(&y) {
            let pixel = &mut self.0.pixels_mut()[(y * width + x) as usize];
            let mix =
                |old: u8, new: u8| (f32::from(old) + (f32::from(new) - f32::from(old)) * share.min(1.0)).round() as u8;
            let (red, green, blue) =
                (mix(pixel.red(), colour[0]), mix(pixel.green(), colour[1]), mix(pixel.blue(), colour[2]));
            *pixel = PremultipliedColorU8::from_rgba(red, green, blue, 255).unwrap_or(*pixel);
        }
    }

    /// The rectangle between two corners, both included.
    pub fn fill(&mut self, from: (i64, i64), to: (i64, i64), colour: Colour) {
        let edges = [from.0.min(to.0), from.1.min(to.1), from.0.max(to.0) + 1, from.1.max(to.1) + 1];
        let [left, top, right, bottom] = edges.map(|edge| (edge * SCALE) as f32);
        if let Some(rectangle) = Rect::from_ltrb(left, top, right, bottom) {
            self.0.fill_rect(rectangle, &paint(colour), Transform::identity(), None);
        }
    }

    /// A line through points, with a dot on each.
    pub fn line(&mut self, points: &[(i64, i64)], colour: Colour) {
        let mut path = PathBuilder::new();
        let scale = Transform::from_scale(SCALE as f32, SCALE as f32).pre_translate(0.5, 0.5);
        for pair in points.windows(2) {
            path.move_to(pair[0].0 as f32, pair[0].1 as f32);
            path.line_to(pair[1].0 as f32, pair[1].1 as f32);
        }
        points.iter().for_each(|&(x, y)| path.push_circle(x as f32, y as f32, 0.8));
        let stroke = Stroke { width: 1.6, line_cap: LineCap::Round, line_join: LineJoin::Round, ..Stroke::default() };
        path.finish().iter().for_each(|path| self.0.stroke_path(path, &paint(colour), &stroke, scale, None));
    }

    /// `y` is the top of the capitals.
    pub fn text(&mut self, x: i64, y: i64, text: &str) {
        self.set_type(text, |along, down| (x * SCALE + along, (y + CAP_HEIGHT) * SCALE + down));
    }

    /// Reads upwards, and is centred on `y`.
    pub fn upright_text(&mut self, x: i64, y: i64, text: &str) {
        let start = y + text_width(text) / 2;
        self.set_type(text, |along, down| ((x + CAP_HEIGHT) * SCALE + down, start * SCALE - along));
    }

    /// `place` gives the pixel for a distance along the baseline and one under it.
    fn set_type(&mut self, text: &str, place: impl Fn(i64, i64) -> (i64, i64)) {
        let font = font();
        let mut along = 0.0;
        for mut glyph in text.chars().map(|character| font.scaled_glyph(character)) {
            glyph.position = point(along, 0.0);
            along += font.h_advance(glyph.id);
            let Some(outline) = font.outline_glyph(glyph) else { continue };
            let corner = outline.px_bounds().min;
            outline.draw(|x, y, share| {
                let (x, y) = place(corner.x as i64 + i64::from(x), corner.y as i64 + i64::from(y));
                self.pixel(x, y, INK, share);
            });
        }
    }

    pub fn png(&self) -> anyhow::Result<Vec<u8>> {
        Ok(dilato_files::mark::added_to_png(self.0.encode_png()?))
    }
}
