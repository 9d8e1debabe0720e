//! Shows the speed curve or the pitch curve in a lane, and lets its points be moved.

use std::ops::RangeInclusive;

use egui::{
    Align2, Color32, CursorIcon, EventFilter, Id, Key, Modifiers, Painter, Pos2, Rect, Response, Role, Sense, Shape,
    Stroke, Ui, Vec2, WidgetInfo, pos2, vec2,
};

use super::hits::Hits;
use super::view::Axis;
use crate::{Settings, text, theme};
use dilato_recipe::settings::curve::{Curve, Kind, rounded};

const GRIP: f32 = 18.0;
const MARGIN: f32 = 10.0;
/// A point that comes this near to a hit, or to the neutral value, takes it. So it does to a whole value, at half of it.
const SNAP: f32 = 7.0;

pub struct Lane<'a> {
    kind: Kind,
    rect: Rect,
    axis: Axis,
    hits: &'a Hits,
    /// From the bottom to the top, in octaves of the factor or in semitones.
    scale: RangeInclusive<f64>,
}

/// A scale that holds the curve, with room to drag it further.
pub fn scale_for(kind: Kind, settings: &Settings) -> RangeInclusive<f64> {
    let largest_shift = settings.pitch_curve.0.iter().fold(0.0, |largest, point| point.1.abs().max(largest));
    let semitones = (12.0 * (largest_shift / 12.0).floor() + 12.0).min(*dilato_core::limits::SEMITONES.end());
    let octaves = (settings.slowest().log2().ceil() + 1.0).clamp(5.0, dilato_core::Controls::FACTORS.end().log2());
    if kind == Kind::Speed { -1.0..=octaves } else { -semitones..=semitones }
}

impl<'a> Lane<'a> {
    pub fn new(kind: Kind, rect: Rect, axis: Axis, hits: &'a Hits, scale: RangeInclusive<f64>) -> Self {
        Self { kind, rect, axis, hits, scale }
    }

    fn colour(&self) -> Color32 {
        if self.kind == Kind::Speed { theme::SPEED } else { theme::PITCH }
    }

    fn name(&self) -> &'static str {
        if self.kind == Kind::Speed { "Speed" } else { "Pitch" }
    }

    fn label(&self, value: f64) -> String {
        if self.kind == Kind::Speed { text::factor(value) } else { text::semitones(value) }
    }

    fn heights(&self) -> RangeInclusive<f64> {
        f64::from(self.rect.bottom() - MARGIN)..=f64::from(self.rect.top() + MARGIN)
    }

    fn y(&self, value: f64) -> f32 {
        egui::remap_clamp(self.kind.to_even(value), self.scale.clone(), self.heights()) as f32
    }

    fn place(&self, (seconds, value): (f64, f64)) -> Pos2 {
        pos2(self.axis.x(seconds * self.axis.view.rate), self.y(value))
    }

    /// The time and the value at a place, snapped unless `is_free`.
    pub fn point_at(&self, place: Pos2, is_free: bool) -> (f64, f64) {
        let x = self.axis.across.clamp(place.x);
        let frame = self.axis.whole_frame(x);
        let near = self.axis.whole_frame(x - SNAP)..self.axis.whole_frame(x + SNAP);
        let hit = self.hits.nearest(frame, near).filter(|_| !is_free && Hits::are_shown_in(self.axis.view));
        let even = egui::remap_clamp(f64::from(place.y), self.heights(), self.scale.clone());
        let snaps = [(0.0, SNAP), (even.round(), SNAP / 2.0)].map(|(even, reach)| (self.kind.to_value(even), reach));
        let snapped = snaps.into_iter().find(|&(value, reach)| !is_free && (self.y(value) - place.y).abs() < reach);
        let value = snapped.map_or(rounded(self.kind.to_value(even), 2), |snap| snap.0);
        let value = if self.kind == Kind::Speed { value.min(*dilato_core::Controls::FACTORS.end()) } else { value };
        (super::seconds_of(hit.unwrap_or(frame), self.axis.view), value)
    }

    /// Lines across the lane, and their values to its left.
    pub fn draw_scale(&self, painter: &Painter) {
        let (low, high) = (*self.scale.start(), *self.scale.end());
        let least_step = (high - low) * 24.0 / f64::from(self.rect.height() - 2.0 * MARGIN).max(1.0);
        let unit = if self.kind == Kind::Speed { 1.0 } else { 12.0 };
        let step = (least_step / unit).ceil().min(high / unit) * unit;
        for index in (low / step).ceil() as i64..=(high / step).floor() as i64 {
            let value = self.kind.to_value(index as f64 * step);
            let colour = if index == 0 { self.colour().gamma_multiply(0.3) } else { theme::GRID.gamma_multiply(0.6) };
            painter.hline(self.rect.x_range(), self.y(value), Stroke::new(1.0, colour));
            let place = pos2(self.rect.left() - 5.0, self.y(value));
            painter.text(place, Align2::RIGHT_CENTER, self.label(value), theme::small(), self.colour());
        }
    }

    /// `start` is the region's, in seconds.
    pub fn draw_curve(&self, painter: &Painter, settings: &Settings, start: f64) {
        const STEP: f32 = 2.0;
        let curve = settings.curve(self.kind);
        let colour = self.colour().gamma_multiply(if settings.freeze && self.kind == Kind::Speed { 0.35 } else { 1.0 });
        if curve.is_empty() {
            let y = self.y(if self.kind == Kind::Speed { settings.factor } else { 0.0 });
            let ends = [pos2(self.rect.left(), y), pos2(self.rect.right(), y)];
            return painter.extend(Shape::dashed_line(&ends, Stroke::new(1.5, colour), 6.0, 5.0));
        }
        let played = curve.cut_at(self.kind, start);
        let place = |index: usize| {
            let x = self.rect.left() + index as f32 * STEP;
            let seconds = self.axis.frame(x) / self.axis.view.rate;
            Some(pos2(x, self.y(if seconds < start { curve } else { &played }.value_at(self.kind, seconds)?)))
        };
        let line = Vec::from_iter((0..=(self.rect.width() / STEP).ceil() as usize).filter_map(place));
        painter.line(line.clone(), Stroke::new(4.0, theme::BACKGROUND.gamma_multiply(0.7)));
        painter.line(line, Stroke::new(2.0, colour));
    }

    pub fn draw_title(&self, painter: &Painter, settings: &Settings) {
        let hint = if settings.curve(self.kind).is_empty() { ": double-click to add a point" } else { "" };
        let corner = self.rect.right_top() + vec2(-6.0, 3.0);
        super::draw_tag(painter, corner, Align2::RIGHT_TOP, format!("{} curve{hint}", self.name()), self.colour());
    }

    pub fn edit_points(&self, ui: &Ui, curve: &mut Curve) {
        let mut removed = None;
        for index in 0..curve.0.len() {
            let id = Id::unique((self.kind, index));
            let centre = self.place(curve.0[index]);
            if !self.axis.across.expand(1.0).contains(centre.x) && !ui.ctx().is_being_dragged(id) {
                continue;
            }
            let grip = ui.interact(Rect::from_center_size(centre, Vec2::splat(GRIP)), id, Sense::click_and_drag());
            grip.widget_info(|| {
                WidgetInfo::labeled(Role::Splitter, true, format!("{} point {}", self.name(), index + 1))
            });
            if let Some((seconds, value)) = self.moved(ui, &grip, curve.0[index]) {
                curve.move_point(index, seconds, value);
            }
            let is_deleted = || ui.input(|input| input.key_pressed(Key::Delete) || input.key_pressed(Key::Backspace));
            if grip.secondary_clicked() || (grip.has_focus() && is_deleted()) {
                removed = Some(index);
                grip.surrender_focus();
            }
            self.draw_point(ui, curve.0[index], grip.hovered() || grip.dragged() || grip.has_focus());
            grip.on_hover_cursor(CursorIcon::Grab)
                .on_hover_text("Drag it. It snaps to hits, unless Shift is held. A right click removes it.");
        }
        removed.into_iter().for_each(|index| _ = curve.0.remove(index));
    }

    /// Where the pointer or the arrows take a point.
    fn moved(&self, ui: &Ui, grip: &Response, (seconds, value): (f64, f64)) -> Option<(f64, f64)> {
        if grip.clicked() {
            grip.request_focus();
        }
        if let Some(place) = grip.interact_pointer_pos().filter(|_| grip.dragged()) {
            return Some(self.point_at(place, ui.input(|input| input.modifiers.shift)));
        }
        if !grip.has_focus() {
            return None;
        }
        let arrows = EventFilter { horizontal_arrows: true, vertical_arrows: true, ..EventFilter::default() };
        ui.memory_mut(|memory| memory.set_focus_lock_filter(grip.id, arrows));
        let [left, right, down, up] = [Key::ArrowLeft, Key::ArrowRight, Key::ArrowDown, Key::ArrowUp]
            .map(|key| ui.input_mut(|input| input.count_and_consume_key(Modifiers::NONE, key)) as f32);
        let mut place = self.place((seconds, value));
        // Each step leaves the reach of the hit that the point is on.
        place.x += (right - left) * (SNAP + 1.0);
        let step = if self.kind == Kind::Speed { 0.25 } else { 1.0 };
        let even = ((self.kind.to_even(value) / step).round() + f64::from(up - down)) * step;
        let stepped = rounded(
            self.kind
                .to_value(even)
                .clamp(self.kind.to_value(*self.scale.start()), self.kind.to_value(*self.scale.end())),
            2,
        );
        (left != right || up != down).then(|| {
            (
                if left == right { seconds } else { self.point_at(place, false).0 },
                if up == down { value } else { stepped },
            )
        })
    }

    fn draw_point(&self, ui: &Ui, point: (f64, f64), is_chosen: bool) {
        let (painter, centre) = (ui.painter(), self.place(point));
        let edge = Stroke::new(1.5, if is_chosen { Color32::WHITE } else { theme::BACKGROUND });
        painter.circle(centre, if is_chosen { 6.5 } else { 5.0 }, self.colour(), edge);
        if is_chosen {
            let label = format!("{} at {}", self.label(point.1), text::time(point.0, 3));
            let label = painter.layout_no_wrap(label, theme::small(), theme::TEXT);
            let mut place = Align2::CENTER_BOTTOM.anchor_size(centre - vec2(0.0, 12.0), label.size());
            place = place.translate(vec2((self.rect.right() - place.right()).min(0.0), 0.0));
            painter.rect_filled(place.expand(3.0), 3.0, theme::GRID);
            painter.galley(place.min, label, theme::TEXT);
        }
    }
}
