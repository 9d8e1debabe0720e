//! The picture of the sound: its waveform and spectrogram, the hits, the region, the curves and the playhead.

mod curves;
mod hits;
pub mod live;
mod region;
mod tiles;
mod view;
mod waveform;

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use curves::Lane;
use dilato_core::Source;
use dilato_playback::Sound;
use dilato_recipe::parse::time::Time;
use egui::{Align2, Color32, Id, Painter, Rect, Response, Sense, Shape, Stroke, Ui, pos2, vec2};
use hits::Hits;
use tiles::Tiles;
use view::{Axis, View};

use crate::action::Action;
use crate::{Playhead, Settings, theme};
use dilato_recipe::settings::curve::Kind;

/// The time between two pictures while something moves.
pub const FRAME: Duration = Duration::from_millis(33);
const RULER_HEIGHT: f32 = 22.0;
const SCALE_WIDTH: f32 = 46.0;
const SCROLL_HEIGHT: f32 = 14.0;
const GAP: f32 = 3.0;
const KINDS: [Kind; 2] = [Kind::Speed, Kind::Pitch];

pub struct Timeline {
    pub sound: Arc<Sound>,
    pub view: View,
    pub hits: Hits,
    tiles: Tiles,
    peak: f32,
    /// Those of the two curves. They stand still while a point is dragged.
    scales: [RangeInclusive<f64>; 2],
    region: region::Editor,
    /// Whether the playhead was in view, and so should stay there.
    shows_playhead: bool,
    /// The frame that a click has asked for, and the time at which that is carried out.
    seek: Option<(u64, f64)>,
}

/// Where the parts are on the screen.
struct Layout {
    ruler: Rect,
    /// That of the waveform and the speed curve, and that of the pitch curve.
    lanes: [Rect; 2],
    spectrogram: Rect,
    scroll_bar: Rect,
    /// All but the scroll bar.
    picture: Rect,
}

impl Layout {
    fn new(rect: Rect) -> Self {
        let (_, rect) = rect.split_left_right_at_x(rect.left() + SCALE_WIDTH);
        let (picture, scroll_bar) = rect.split_top_bottom_at_y(rect.bottom() - SCROLL_HEIGHT);
        let (ruler, rest) = picture.split_top_bottom_at_y(rect.top() + RULER_HEIGHT);
        let (speed, rest) = rest.split_top_bottom_at_fraction(0.42);
        let (pitch, spectrogram) = rest.split_top_bottom_at_fraction(0.32);
        let lanes = [speed, pitch].map(|lane| lane.with_max_y(lane.bottom() - GAP));
        Self { ruler, lanes, spectrogram, scroll_bar: scroll_bar.with_min_y(scroll_bar.top() + GAP), picture }
    }
}

/// With no more digits than it takes to name the frame.
pub fn seconds_of(frame: u64, view: View) -> f64 {
    Time::shortest(frame, view.rate as u32).plain_seconds().unwrap_or_default()
}

impl Timeline {
    pub fn new(sound: Arc<Sound>) -> Self {
        let peak = sound.peaks.largest();
        Self {
            view: View::whole(sound.frames(), sound.sample_rate()),
            hits: Hits::new(Arc::clone(&sound)),
            tiles: Tiles::new(Arc::clone(&sound), peak),
            peak,
            scales: KINDS.map(|kind| curves::scale_for(kind, &Settings::default())),
            region: region::Editor::default(),
            shows_playhead: true,
            seek: None,
            sound,
        }
    }

    /// Its textures belong to a window that has been closed.
    pub fn forget_pictures(&mut self) {
        self.tiles = Tiles::new(Arc::clone(&self.sound), self.peak);
    }

    /// Turns the page if the frame is out of view.
    pub fn reveal(&mut self, frame: u64) {
        let View { start, span, .. } = self.view;
        match frame as f64 {
            frame if frame < start => self.view.set(frame - 0.95 * span, span),
            frame if frame > start + span => self.view.set(frame - 0.05 * span, span),
            _ => {}
        }
    }

    pub fn show(&mut self, ui: &mut Ui, settings: &mut Settings, playhead: Playhead, actions: &mut Vec<Action>) {
        let (rect, _) = ui.allocate_exact_size(ui.available_size(), Sense::hover());
        let layout = Layout::new(rect);
        let pointer = ui.interact(layout.picture, Id::unique("picture"), Sense::CLICK | Sense::DRAG);
        pointer.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Canvas, true, "Waveform"));
        let is_dragging = ui.ctx().dragged_id().is_some();
        if playhead.is_playing && self.shows_playhead && !is_dragging {
            self.reveal(playhead.frame);
        }
        self.navigate(ui, &layout);
        self.shows_playhead = self.view.frames().contains(&playhead.frame);
        if ui
            .ctx()
            .dragged_id()
            .is_none_or(|id| ui.ctx().read_response(id).is_none_or(|grip| !rect.intersects(grip.rect)))
        {
            self.scales = KINDS.map(|kind| curves::scale_for(kind, settings));
        }

        let axis = Axis { view: self.view, across: layout.picture.x_range() };
        if self.tiles.update(ui.ctx(), axis) | self.hits.update(self.view) || playhead.is_playing {
            ui.ctx().request_repaint_after(FRAME);
        }
        self.region.edit(&pointer, axis, settings, &*self.sound);
        let lanes = [0, 1].map(|n| Lane::new(KINDS[n], layout.lanes[n], axis, &self.hits, self.scales[n].clone()));
        let now = ui.input(|input| input.time);
        if pointer.clicked() {
            // A seek moves a freeze, so there it waits to see that it is not the first half of a double click.
            let patience = ui.ctx().options(|options| options.input_options.max_double_click_delay);
            self.seek = click(&pointer, &layout, &lanes, settings).map(|(place, may_be_double)| {
                (axis.whole_frame(place.x), if may_be_double && settings.freeze { now + patience } else { now })
            });
        }
        actions.extend(self.seek.take_if(|seek| seek.1 <= now).map(|seek| Action::Seek(seek.0)));
        if self.seek.is_some() {
            ui.ctx().request_repaint_after(FRAME);
        }

        let painter = ui.painter_at(layout.picture);
        self.draw_sound(ui, &layout, &lanes, axis);
        let region = settings.frames(&*self.sound);
        lanes.iter().for_each(|lane| lane.draw_curve(&painter, settings, region.start as f64 / self.view.rate));
        region::draw(&painter, layout.picture, axis, region);
        lanes.iter().for_each(|lane| lane.draw_title(&painter, settings));
        draw_playhead(&painter, layout.picture, axis.x(playhead.frame as f64));
        lanes.iter().zip(KINDS).for_each(|(lane, kind)| lane.edit_points(ui, settings.curve_mut(kind)));
    }

    /// The wheel zooms, and sideways it scrolls, as the scroll bar does.
    fn navigate(&mut self, ui: &Ui, layout: &Layout) {
        const WHEEL_POINTS_AN_OCTAVE: f64 = 120.0;
        const LEAST_HANDLE: f32 = 24.0;
        let axis = Axis { view: self.view, across: layout.picture.x_range() };
        if let Some(place) = ui.ctx().pointer_hover_pos().filter(|_| ui.rect_contains_pointer(layout.picture)) {
            let (wheel, pinch) = ui.input(|input| (input.smooth_scroll_delta(), input.zoom_delta()));
            self.view
                .zoom(f64::from(pinch) * (f64::from(wheel.y) / WHEEL_POINTS_AN_OCTAVE).exp2(), axis.frame(place.x));
            self.view.pan(-f64::from(wheel.x) * axis.frames_a_point());
        }

        let whole = Axis { view: View { start: 0.0, span: self.view.length, ..self.view }, ..axis };
        let bar = ui.interact(layout.scroll_bar, Id::unique("scroll bar"), Sense::DRAG);
        let handle = |view: View| {
            let ends = egui::Rangef::new(whole.x(view.start), whole.x(view.start + view.span));
            ends.expand(((LEAST_HANDLE - ends.span()) / 2.0).max(0.0)).intersection(whole.across)
        };
        match bar.interact_pointer_pos() {
            Some(place) if bar.drag_started() && !handle(self.view).contains(place.x) => {
                self.view.set(whole.frame(place.x) - self.view.span / 2.0, self.view.span)
            }
            _ => self.view.pan(f64::from(bar.drag_delta().x) * whole.frames_a_point()),
        }
        ui.painter().rect_filled(layout.scroll_bar, 4.0, theme::BACKGROUND);
        let handle = Rect::from_x_y_ranges(handle(self.view), layout.scroll_bar.y_range());
        ui.painter().rect_filled(handle.shrink(2.0), 4.0, ui.style().interact(&bar).bg_fill);
    }

    fn draw_sound(&self, ui: &Ui, layout: &Layout, lanes: &[Lane; 2], axis: Axis) {
        /// Hits that are closer than this get no lines, which would hide the waveform.
        const LEAST_LINE_GAP: f32 = 12.0;
        let painter = ui.painter_at(layout.picture);
        axis.draw_ruler(&painter, layout.ruler, 0.0);
        for rect in layout.lanes.into_iter().chain([layout.spectrogram]) {
            painter.rect_filled(rect, 0.0, theme::BACKGROUND);
        }
        lanes.iter().for_each(|lane| lane.draw_scale(ui.painter()));
        self.tiles.draw_spectrogram(&painter, layout.spectrogram, axis);
        self.tiles.draw_frequencies(ui.painter(), layout.spectrogram);

        let [waveform, pitch] = layout.lanes;
        waveform::draw(&painter, waveform, axis, self.peak, |frames| (self.tiles.extremes(frames), theme::WAVEFORM));
        if !Hits::are_shown_in(self.view) {
            let place = waveform.left_bottom() + vec2(6.0, -3.0);
            draw_tag(&painter, place, Align2::LEFT_BOTTOM, "Zoom in to see the hits".into(), theme::HIT);
            return;
        }
        let hits = Vec::from_iter(self.hits.within(self.view.frames()).map(|hit| axis.x(hit as f64)));
        for &x in &hits {
            if hits.len() as f32 * LEAST_LINE_GAP < waveform.width() {
                painter.vline(x, waveform.top()..=pitch.bottom(), Stroke::new(1.0, theme::HIT.gamma_multiply(0.3)));
            }
            let bottom = waveform.bottom();
            let corners = vec![pos2(x, bottom - 7.0), pos2(x + 3.5, bottom), pos2(x - 3.5, bottom)];
            painter.add(Shape::convex_polygon(corners, theme::HIT, Stroke::NONE));
        }
    }
}

/// One click seeks, and two add a point to a curve. Gives the place of a seek, and whether a second click may follow.
fn click(
    pointer: &Response,
    layout: &Layout,
    lanes: &[Lane; 2],
    settings: &mut Settings,
) -> Option<(egui::Pos2, bool)> {
    let place = pointer.interact_pointer_pos().filter(|_| pointer.clicked())?;
    let lane = layout.lanes.iter().position(|lane| lane.contains(place));
    let Some(index) = lane.filter(|_| pointer.double_clicked() || pointer.triple_clicked()) else {
        return Some((place, lane.is_some()));
    };
    let (seconds, value) = lanes[index].point_at(place, pointer.ctx.input(|input| input.modifiers.shift));
    settings.curve_mut(KINDS[index]).insert(seconds, value);
    None
}

/// Small text that can be read over a waveform.
fn draw_tag(painter: &Painter, corner: egui::Pos2, align: Align2, text: String, colour: Color32) {
    let text = painter.layout_no_wrap(text, theme::small(), colour);
    let place = align.anchor_size(corner, text.size());
    painter.rect_filled(place.expand2(vec2(4.0, 1.0)), 3.0, theme::BACKGROUND);
    painter.galley(place.min, text, colour);
}

fn draw_playhead(painter: &Painter, rect: Rect, x: f32) {
    let top = rect.top() + RULER_HEIGHT - 9.0;
    painter.vline(x, top..=rect.bottom(), Stroke::new(1.5, Color32::WHITE));
    let corners = vec![pos2(x - 5.5, top), pos2(x + 5.5, top), pos2(x, top + 9.0)];
    painter.add(Shape::convex_polygon(corners, Color32::WHITE, Stroke::NONE));
}
