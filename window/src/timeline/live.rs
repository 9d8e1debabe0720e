//! The plug-in's input as it is recorded, with the place in it that is being heard.

use egui::{Align2, Color32, FontId, Rect, Sense, Stroke, Ui, vec2};

use super::view::{Axis, View};
use super::{RULER_HEIGHT, draw_playhead, waveform};
use crate::{Playhead, Recording, text, theme};

const LEAST_SECONDS: f64 = 8.0;
/// The share of the view that lies before the place that is heard.
const PAST_SHARE: f64 = 0.15;

pub fn show(ui: &mut Ui, recording: &Recording, playhead: Playhead) {
    let (rect, _) = ui.allocate_exact_size(ui.available_size(), Sense::hover());
    let (ruler, lane) = rect.split_top_bottom_at_y(rect.top() + RULER_HEIGHT);
    let (now, rate) = (recording.frames() as f64, f64::from(recording.rate()));
    let heard = if playhead.is_playing { playhead.frame as f64 } else { now };
    let span = ((now - heard) / (1.0 - PAST_SHARE)).max(LEAST_SECONDS * rate);
    let axis = Axis { view: View { start: now - span, span, length: now, rate }, across: lane.x_range() };
    let painter = ui.painter_at(rect);
    painter.rect_filled(lane, 0.0, theme::BACKGROUND);
    axis.draw_ruler(&painter, ruler, now);

    let [low, high] = recording.within(axis.view.frames());
    // Whole steps of 6 dB, so that the picture does not change its size with every sound.
    let peak = high.max(-low).max(0.01).log2().ceil().exp2();
    waveform::draw(&painter, lane, axis, peak, |frames| {
        let is_waiting = frames.start as f64 >= heard;
        (recording.within(frames), if is_waiting { theme::SPEED } else { theme::WAVEFORM })
    });
    for x in recording.dropout_frames().map(|frame| axis.x(frame as f64)) {
        painter.vline(x, lane.y_range(), Stroke::new(1.5, theme::ERROR));
        painter.text(
            egui::pos2(x - 4.0, lane.bottom() - 4.0),
            Align2::RIGHT_BOTTOM,
            "dropout",
            theme::small(),
            theme::ERROR,
        );
    }

    let has_sound = recording.sounded_until() as f64 > axis.view.start.max(0.0);
    let caption = match (playhead.is_playing, has_sound) {
        (true, true) => format!("What you hear came in {} ago.", text::time((now - heard).max(0.0) / rate, 1)),
        (false, true) => "The input passes unchanged. Switch Slow on to slow it down from that moment.".into(),
        (_, false) => String::new(),
    };
    painter.text(
        lane.left_top() + vec2(10.0, 8.0),
        Align2::LEFT_TOP,
        caption,
        FontId::proportional(13.5),
        Color32::WHITE,
    );
    if playhead.is_playing && has_sound {
        draw_playhead(&painter, Rect::from_x_y_ranges(lane.x_range(), rect.y_range()), axis.x(heard));
    }
    if has_sound {
        ui.ctx().request_repaint_after(super::FRAME);
    }
}

/// Whether there has been no input for as long as the view reaches back.
pub fn is_silent(recording: &Recording, playhead: Playhead) -> bool {
    let heard = if playhead.is_playing { playhead.frame.min(recording.frames()) } else { recording.frames() };
    recording.sounded_until() <= heard.saturating_sub(LEAST_SECONDS as u64 * u64::from(recording.rate()))
}
