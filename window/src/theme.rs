//! Colours and spacing.

use egui::epaint::text::{FontInsert, FontPriority, InsertFontFamily};
use egui::{
    Color32, Context, CornerRadius, FontData, FontFamily, FontId, Frame, Id, Modal, Stroke, TextStyle, Theme, vec2,
};

pub const BACKGROUND: Color32 = Color32::from_rgb(13, 14, 19);
pub const PANEL: Color32 = Color32::from_rgb(27, 29, 37);
pub const GRID: Color32 = Color32::from_rgb(44, 47, 58);
pub const TEXT: Color32 = Color32::from_rgb(222, 224, 232);
pub const FAINT: Color32 = Color32::from_rgb(150, 155, 170);
pub const WAVEFORM: Color32 = Color32::from_rgb(92, 132, 200);
pub const ACCENT: Color32 = Color32::from_rgb(52, 98, 178);
pub const SPEED: Color32 = Color32::from_rgb(255, 184, 77);
pub const PITCH: Color32 = Color32::from_rgb(88, 214, 190);
pub const HIT: Color32 = Color32::from_rgb(240, 130, 170);
pub const ERROR: Color32 = Color32::from_rgb(255, 120, 110);

pub fn small() -> FontId {
    FontId::proportional(11.0)
}

pub fn dialog(context: &Context, name: &str) -> Modal {
    Modal::new(Id::unique(name)).frame(Frame::popup(&context.global_style()).inner_margin(16))
}

pub fn apply(context: &Context) {
    // egui's own fonts have few symbols and scripts.
    let families = [FontFamily::Proportional, FontFamily::Monospace];
    let families = families.map(|family| InsertFontFamily { family, priority: FontPriority::Lowest });
    context.add_font(FontInsert::new("DejaVu Sans", FontData::from_static(dejavu::sans::regular()), families.into()));
    context.set_theme(Theme::Dark);
    context.style_mut_of(Theme::Dark, |style| {
        for (kind, size) in [(TextStyle::Body, 13.5), (TextStyle::Button, 13.5), (TextStyle::Small, 11.0)] {
            style.text_styles.insert(kind, FontId::proportional(size));
        }
        style.spacing.item_spacing = vec2(6.0, 5.0);
        style.spacing.button_padding = vec2(8.0, 3.0);
        style.spacing.interact_size.y = 22.0;
        style.spacing.slider_rail_height = 5.0;
        style.spacing.tooltip_width = 300.0;
        style.interaction.selectable_labels = false;

        let visuals = &mut style.visuals;
        (visuals.panel_fill, visuals.window_fill, visuals.extreme_bg_color) = (PANEL, PANEL, BACKGROUND);
        (visuals.selection.bg_fill, visuals.selection.stroke) = (ACCENT, Stroke::new(1.0, Color32::WHITE));
        (visuals.error_fg_color, visuals.warn_fg_color, visuals.weak_text_color) = (ERROR, SPEED, Some(FAINT));
        // A cursor that blinks would keep an idle window drawing.
        visuals.text_cursor.blink = false;
        let widgets = &mut visuals.widgets;
        widgets.noninteractive.bg_stroke.color = GRID;
        (widgets.noninteractive.fg_stroke.color, widgets.inactive.fg_stroke.color) = (TEXT, TEXT);
        for (state, grey) in [(&mut widgets.inactive, 50), (&mut widgets.hovered, 66), (&mut widgets.active, 76)] {
            state.bg_fill = Color32::from_rgb(grey - 2, grey + 2, grey + 14);
            (state.weak_bg_fill, state.corner_radius) = (state.bg_fill, CornerRadius::same(4));
        }
    });
}
