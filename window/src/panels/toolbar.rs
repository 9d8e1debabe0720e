//! The top of the window: files, presets, undo and export.

use dilato_core::Source;
use egui::{Align, Button, Grid, Label, Layout, RichText, Ui, vec2};

use crate::action::Action;
use crate::chooser::Purpose;
use crate::history::History;
use crate::presets::PRESETS;
use crate::{Opened, keys, text, theme};

pub struct Toolbar<'a> {
    pub opened: Option<&'a Opened>,
    pub history: &'a History,
    pub is_plugin: bool,
    pub is_exporting: bool,
    pub is_unsaved: bool,
}

impl Toolbar<'_> {
    pub fn show(&self, ui: &mut Ui, actions: &mut Vec<Action>) {
        let mut button = |ui: &mut Ui, is_enabled: bool, button: Button, help: &str, action: Action| {
            let is_pressed = ui.add_enabled(is_enabled, button).on_hover_text(help).clicked();
            actions.extend(is_pressed.then_some(action));
        };
        ui.horizontal(|ui| {
            let help = "Open a sound, a video, or settings that were saved. (Ctrl+O)";
            button(ui, true, Button::new("Open…"), help, Action::Choose(Purpose::Open));
            let help = "Save the settings and the sound's name to a small file. (Ctrl+S)";
            let save = if self.is_unsaved { RichText::new("Save •").color(theme::SPEED) } else { "Save".into() };
            button(ui, true, Button::new(save).min_size(vec2(58.0, 0.0)), help, Action::Save(None));
            let help = "Save them as another file. (Ctrl+Shift+S)";
            button(ui, true, Button::new("Save as…"), help, Action::Choose(Purpose::SaveSettings));
            ui.menu_button("Presets", |ui| {
                for (index, preset) in PRESETS.iter().enumerate() {
                    let is_enabled = self.opened.is_some() || !preset.needs_file;
                    button(ui, is_enabled, Button::new(preset.name), preset.help, Action::Preset(index));
                }
            });
            button(ui, self.history.can_undo(), Button::new("Undo"), "Ctrl+Z", Action::Undo);
            button(ui, self.history.can_redo(), Button::new("Redo"), "Ctrl+Shift+Z", Action::Redo);
            ui.menu_button("Keys", list_keys);
            // These are laid out from the right, and the name gets the room that is left.
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                let export = Button::new("Export…").fill(theme::ACCENT);
                let can_export = self.opened.is_some() && !self.is_exporting;
                button(ui, can_export, export, "Write the slow sound to a file. (Ctrl+E)", Action::ShowExport);
                if self.is_plugin && self.opened.is_some() {
                    let help = "Close the file, and work on the track's input again.";
                    button(ui, true, Button::new("Use the input"), help, Action::CloseSound);
                }
                ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                    self.opened.map(|opened| describe(ui, opened))
                });
            });
        });
    }
}

fn describe(ui: &mut Ui, Opened { path, sound }: &Opened) {
    let channels = match sound.channels() {
        1 => "mono".into(),
        2 => "stereo".into(),
        count => format!("{count} channels"),
    };
    let rate = f64::from(sound.sample_rate());
    let facts = format!("{}, {channels}, {} kHz", text::time(sound.frames() as f64 / rate, 2), rate / 1000.0);
    ui.add_space(8.0);
    ui.add(Label::new(RichText::new(text::file_name(path)).strong()).truncate())
        .on_hover_text(path.display().to_string());
    if ui.available_width() > 60.0 {
        ui.add(Label::new(RichText::new(facts).weak()).truncate());
    }
}

fn list_keys(ui: &mut Ui) {
    Grid::new("keys").spacing([16.0, 2.0]).min_row_height(18.0).show(ui, |ui| {
        for (keys, meaning) in keys::HELP {
            ui.strong(keys);
            ui.label(meaning);
            ui.end_row();
        }
    });
}
