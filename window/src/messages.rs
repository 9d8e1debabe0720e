//! What the window has to tell the user, each until it is dismissed.

use egui::{Align, Label, Layout, RichText, Ui};

use crate::theme;

const MAX_SHOWN: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Level {
    Note,
    Warning,
    Error,
}

#[derive(Default)]
pub struct Messages(Vec<(Level, String)>);

impl Messages {
    pub fn add(&mut self, level: Level, text: impl Into<String>) {
        let text = text.into();
        // A note is of no more use once there is news.
        self.0.retain(|(level, other)| *level != Level::Note && *other != text);
        self.0.drain(..self.0.len().saturating_sub(MAX_SHOWN - 1));
        self.0.push((level, text));
    }

    pub fn add_error(&mut self, error: &anyhow::Error) {
        self.add(Level::Error, format!("{error:#}"));
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn show(&mut self, ui: &mut Ui) {
        self.0.retain(|(level, text)| {
            let (colour, prefix) = match level {
                Level::Note => (theme::PITCH, ""),
                Level::Warning => (theme::SPEED, "Warning: "),
                Level::Error => (theme::ERROR, "Error: "),
            };
            let row = |ui: &mut Ui| {
                let is_dismissed = ui.button("Dismiss").on_hover_text("Esc").clicked();
                let label = Label::new(RichText::new(format!("{prefix}{text}")).color(colour)).wrap();
                ui.with_layout(Layout::left_to_right(Align::Center), |ui| ui.add(label));
                !is_dismissed
            };
            ui.horizontal(|ui| ui.with_layout(Layout::right_to_left(Align::Center), row).inner).inner
        });
    }
}
