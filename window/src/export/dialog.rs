//! Asks where an export goes, and in what form.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use dilato_audio::{Container, SampleFormat, is_pipe};
use egui::{Button, Context, DragValue, Grid, Key, Label, RichText, TextEdit, Ui};

use super::order::Order;
use crate::action::Action;
use crate::chooser::typed_path;
use crate::question::Question;
use crate::{Opened, Settings, text, theme};

const SOUND_FORMATS: [&str; 2] = ["wav", "flac"];
const VIDEO_FORMATS: [&str; 3] = ["mov", "mp4", "mkv"];
const BITS: [(&str, Option<SampleFormat>); 4] = [
    ("As the source", None),
    ("16", Some(SampleFormat::Integer(16))),
    ("24", Some(SampleFormat::Integer(24))),
    ("32 float", Some(SampleFormat::Float32)),
];

/// It keeps its choices from one export to the next.
#[derive(Default)]
pub struct Dialog {
    pub is_open: bool,
    pub path: String,
    format: Option<SampleFormat>,
    has_stems: bool,
    keeps_location: bool,
    /// The files that the dialog has said it will replace.
    replaced: Vec<PathBuf>,
    /// Whether the path is to get the focus.
    is_new: bool,
    /// The last command that was copied.
    copied: String,
}

pub enum Outcome {
    Browse(PathBuf),
    Start,
}

impl Dialog {
    pub fn suggest(&mut self, path: &Path) {
        if self.path.is_empty() {
            self.path = path.display().to_string();
        }
    }

    pub fn open(&mut self) {
        (self.is_open, self.is_new, self.copied) = (true, true, String::new());
    }

    /// A bare name goes beside the source.
    fn output(&self, opened: &Opened) -> PathBuf {
        dilato_files::folder_of(&opened.path).join(typed_path(&self.path))
    }

    pub fn order(&self, opened: &Opened, settings: &Settings) -> Result<Order> {
        let output = self.output(opened);
        ensure!(!self.path.trim().is_empty() && !is_pipe(self.path.trim().as_ref()), "Name the file to write.");
        ensure!(output != opened.path, "This is the source. Choose another name.");
        Container::of(&output)?.fit(opened.sound.header.spec, self.format)?;
        let stems = output.with_file_name(format!("{}-stems", output.file_stem().unwrap_or_default().display()));
        let mut order = Order::new(opened, settings, output, self.has_stems.then_some(stems), self.format);
        (order.keeps_location, order.replaced) = (self.keeps_location, self.replaced.clone());
        Ok(order)
    }

    pub fn show(&mut self, context: &Context, opened: &Opened, settings: &mut Settings) -> Option<Outcome> {
        let modal = theme::dialog(context, "export").show(context, |ui| {
            ui.set_width(560.0);
            ui.heading("Export");
            ui.add_space(6.0);
            let grid = Grid::new("choices").num_columns(2).spacing([12.0, 8.0]);
            let (is_entered, is_browsing) = grid.show(ui, |ui| self.choices(ui, opened, settings)).inner;
            ui.separator();
            let start = self.conclusion(ui, self.order(opened, settings), is_entered).then_some(Outcome::Start);
            start.or(is_browsing.then(|| Outcome::Browse(self.output(opened))))
        });
        self.is_open = !modal.should_close() && !matches!(modal.inner, Some(Outcome::Start));
        modal.inner
    }

    /// Says whether Enter was pressed on the path, and whether Browse was.
    fn choices(&mut self, ui: &mut Ui, opened: &Opened, settings: &mut Settings) -> (bool, bool) {
        let label = ui.label("File");
        let path_row = ui.horizontal(|ui| {
            let field = ui.add(TextEdit::singleline(&mut self.path).desired_width(400.0)).labelled_by(label.id);
            if !ui.is_sizing_pass() && std::mem::take(&mut self.is_new) {
                field.request_focus();
            }
            (field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter)), ui.button("Browse…").clicked())
        });
        ui.end_row();

        ui.label("Format");
        ui.horizontal(|ui| {
            let path = typed_path(&self.path);
            for name in SOUND_FORMATS.into_iter().chain(VIDEO_FORMATS) {
                let is_chosen = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(name));
                let is_possible = SOUND_FORMATS.contains(&name) || opened.sound.header.picture.is_some();
                let button = ui.add_enabled(is_possible, Button::new(name.to_uppercase()).selected(is_chosen));
                if button.on_disabled_hover_text("For a video, whose picture is slowed with its sound.").clicked() {
                    self.path = path.with_extension(name).display().to_string();
                }
            }
        });
        ui.end_row();

        ui.label("Bits");
        ui.horizontal(|ui| {
            for (name, format) in BITS {
                if ui.add(Button::new(name).selected(self.format == format)).clicked() {
                    self.format = format;
                }
            }
        });
        ui.end_row();

        ui.label("Stems");
        ui.checkbox(&mut self.has_stems, "Also write the sines, transients and noise, in a folder beside it");
        ui.end_row();

        ui.label("Place");
        ui.checkbox(&mut self.keeps_location, "Also copy where it was recorded");
        ui.end_row();

        let label = ui.label("Seed");
        let seed = ui.add(DragValue::new(&mut settings.seed).speed(0.1)).labelled_by(label.id);
        seed.on_hover_text("Another seed gives a variation, with other noise.");
        ui.end_row();

        ui.label("Length");
        let looped = if settings.looped { ", and its end runs into its start, since Loop is on" } else { "" };
        ui.label(format!("{}{looped}", text::time(settings.length(&*opened.sound), 2)));
        ui.end_row();
        path_row.inner
    }

    /// The command and the buttons. Says whether the export is to start.
    fn conclusion(&mut self, ui: &mut Ui, order: Result<Order>, is_entered: bool) -> bool {
        let command = order.as_ref().map(Order::command).unwrap_or_default();
        self.replaced = order.iter().flat_map(|order| order.paths.written()).filter(|path| path.exists()).collect();
        let replaces = !self.replaced.is_empty();
        match &order {
            Ok(_) => ui.add(Label::new(RichText::new(&command).monospace().size(11.0).weak()).wrap().selectable(true)),
            Err(error) => ui.colored_label(theme::ERROR, format!("{error:#}")),
        };
        for path in &self.replaced {
            ui.colored_label(theme::SPEED, format!("{} exists already.", text::file_name(path)));
        }
        ui.add_space(4.0);
        let buttons = ui.horizontal(|ui| {
            let start = Button::new(if replaces { "Replace" } else { "Export" }).fill(theme::ACCENT);
            // Enter alone never replaces a file.
            let is_started = ui.add_enabled(order.is_ok(), start).clicked() || (is_entered && !replaces);
            let copy = Button::new(if order.is_ok() && self.copied == command { "Copied" } else { "Copy command" });
            if ui.add_enabled(order.is_ok(), copy).on_hover_text("This command gives the same samples.").clicked() {
                ui.ctx().copy_text(command.clone());
                self.copied = command;
            }
            if ui.button("Cancel").clicked() {
                ui.close();
            }
            is_started
        });
        order.is_ok() && buttons.inner
    }
}

/// A solo is for listening, and is easily left on.
pub fn solo_question(settings: &Settings) -> Option<Question> {
    let mut whole = settings.clone();
    whole.parts_mut().into_iter().for_each(|part| part.solo = false);
    let answers = [
        ("Export the solo", vec![Action::StartExport]),
        ("Export all parts", vec![Action::EndSolo, Action::StartExport]),
    ];
    let text = "The parts that are not in the solo would be left out of the file.";
    (whole.gains() != settings.gains()).then(|| Question::new("A solo is on", text.into(), answers))
}
