//! Dragging the region, and showing it.

use std::ops::Range;

use dilato_core::Source;
use egui::{Color32, CursorIcon, Painter, PointerButton, Rect, Response, Stroke};

use super::view::Axis;
use super::{RULER_HEIGHT, seconds_of};
use crate::{Settings, theme};
use dilato_recipe::settings::LEAST_REGION_SECONDS;

/// An end of the region can be taken hold of from this far.
const REACH: f32 = 6.0;

#[derive(Default)]
pub struct Editor {
    /// During a drag, the end that stays.
    anchor: Option<u64>,
}

impl Editor {
    pub fn edit(&mut self, pointer: &Response, axis: Axis, settings: &mut Settings, sound: &dyn Source) {
        let Range { start, end } = settings.frames(sound);
        let other_end = |x: f32| {
            let is_near = |frame: u64| settings.region.is_some() && (axis.x(frame as f64) - x).abs() < REACH;
            [(end, start), (start, end)].into_iter().find(|ends| is_near(ends.0)).map(|ends| ends.1)
        };
        if self.anchor.is_some() || pointer.hover_pos().and_then(|place| other_end(place.x)).is_some() {
            pointer.ctx.set_cursor_icon(CursorIcon::ResizeHorizontal);
        }
        if pointer.drag_started_by(PointerButton::Primary) {
            let origin = pointer.ctx.input(|input| input.pointer.press_origin());
            self.anchor = origin.map(|place| other_end(place.x).unwrap_or(axis.whole_frame(place.x)));
        }
        if let Some((anchor, place)) = self.anchor.zip(pointer.interact_pointer_pos()) {
            let frame = axis.whole_frame(axis.across.clamp(place.x));
            if frame.abs_diff(anchor) as f64 >= LEAST_REGION_SECONDS * axis.view.rate {
                settings.region = Some([anchor.min(frame), anchor.max(frame)].map(|end| seconds_of(end, axis.view)));
            }
        }
        self.anchor.take_if(|_| !pointer.dragged());
    }
}

/// What lies outside is dimmed.
pub fn draw(painter: &Painter, rect: Rect, axis: Axis, region: Range<u64>) {
    if region == (0..axis.view.length as u64) {
        return;
    }
    let [left, right] = [region.start, region.end].map(|frame| axis.x(frame as f64));
    let (ruler, lanes) = rect.split_top_bottom_at_y(rect.top() + RULER_HEIGHT);
    for outside in [lanes.with_max_x(left), lanes.with_min_x(right)].into_iter().filter(Rect::is_positive) {
        painter.rect_filled(outside, 0.0, Color32::from_black_alpha(150));
    }
    painter.rect_filled(ruler.with_min_x(left).with_max_x(right), 0.0, theme::WAVEFORM.gamma_multiply(0.25));
    for x in [left, right] {
        painter.vline(x, rect.y_range(), Stroke::new(1.5, theme::WAVEFORM));
    }
}
