//! The bottom of the window: playing, the position, the region and the zoom.

use dilato_core::Source;
use egui::{Align, Button, DragValue, Layout, RichText, Ui, vec2};

use super::row::switch;
use crate::action::Action;
use crate::{Playhead, Settings, text, theme};
use dilato_recipe::settings::LEAST_REGION_SECONDS;

pub struct Transport<'a> {
    pub settings: &'a mut Settings,
    pub sound: Option<&'a dyn Source>,
    pub playhead: Playhead,
    pub is_plugin: bool,
    pub actions: &'a mut Vec<Action>,
}

impl Transport<'_> {
    pub fn show(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            self.playing(ui);
            if let Some(sound) = self.sound {
                let seconds = self.playhead.frame as f64 / f64::from(sound.sample_rate());
                ui.add_sized(vec2(78.0, 22.0), egui::Label::new(RichText::new(text::time(seconds, 2)).monospace()));
                ui.separator();
                self.region(ui, sound);
            }
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                if self.sound.is_some() {
                    self.zoom(ui);
                }
                let count = self.playhead.dropouts;
                if count > 0 {
                    ui.colored_label(theme::ERROR, format!("{count} dropout{}", if count == 1 { "" } else { "s" }))
                        .on_hover_text(
                            "The computer fell behind, and the sound faded for a moment. An export never does.",
                        );
                }
            });
        });
    }

    fn playing(&mut self, ui: &mut Ui) {
        let big = |text: &'static str| Button::new(text).min_size(vec2(76.0, 26.0));
        if self.is_plugin {
            let help = match self.sound {
                Some(_) => "Off, the file plays as it is. It plays with the transport, from the project's start. (B)",
                None => "On, the input is recorded and played slowly from that moment. Off, it passes unchanged. (B)",
            };
            self.settings.slow ^= ui.add(big("Slow").selected(self.settings.slow)).on_hover_text(help).clicked();
            return;
        }
        let is_playing = self.playhead.is_playing;
        let play = big(if is_playing { "■ Stop" } else { "▶ Play" }).selected(is_playing);
        let play = ui.add_enabled(self.sound.is_some(), play).on_hover_text("Space");
        if play.accessible_name(if is_playing { "Stop" } else { "Play" }).clicked() {
            self.actions.push(Action::PlayOrStop);
        }
        self.settings.slow ^= switch(ui, "Original", "Hear the sound as it is, to compare. (B)", !self.settings.slow);
    }

    fn region(&mut self, ui: &mut Ui, sound: &dyn Source) {
        let rate = f64::from(sound.sample_rate());
        let frames = self.settings.frames(sound);
        let old = [frames.start as f64 / rate, frames.end as f64 / rate];
        let length = sound.frames() as f64 / rate;
        let limits =
            [0.0..=(old[1] - LEAST_REGION_SECONDS).max(0.0), (old[0] + LEAST_REGION_SECONDS).min(length)..=length];
        let mut new = old;
        ui.label("Region").on_hover_text("The part that is played and exported. Drag across the picture to set it.");
        for (index, name) in ["Region start", "Region end"].into_iter().enumerate() {
            let shown = text::time(old[index], 3);
            let number = DragValue::new(&mut new[index])
                .range(limits[index].clone())
                .clamp_existing_to_range(false)
                .speed((old[1] - old[0]) / 500.0)
                .custom_formatter(|seconds, _| text::time(seconds, 3))
                .custom_parser(|typed| if typed == shown { Some(old[index]) } else { text::parse_time(typed) })
                .update_while_editing(false);
            ui.add_sized(vec2(78.0, 22.0), number).accessible_name(name).on_hover_text(name);
        }
        if new != old {
            self.settings.region = Some(new);
        }
        let all = ui.add_enabled(self.settings.region.is_some(), Button::new("All"));
        self.settings.region.take_if(|_| all.on_hover_text("Use all of the sound. (X)").clicked());
    }

    /// From the right.
    fn zoom(&mut self, ui: &mut Ui) {
        for (text, help, action) in [
            ("Fit", "Show the region, and then all of the sound. (0)", Action::ZoomToRegion),
            ("+", "Zoom in. The wheel does too. (+)", Action::Zoom(2.0)),
            ("−", "Zoom out. (-)", Action::Zoom(0.5)),
        ] {
            let button = ui.add(Button::new(text).min_size(vec2(26.0, 0.0)));
            self.actions.extend(button.on_hover_text(help).clicked().then_some(action));
        }
    }
}
