//! Asks for a file: with the system's dialog, or where there is none, with a field to type its path in.

use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use egui::{Context, Key, TextEdit};
use rfd::FileDialog;

use crate::{text, theme};
use dilato_recipe::settings::file::EXTENSION;

/// A missing dialog looks like a cancelled one, but nobody cancels this quickly.
const LEAST_CANCEL: Duration = Duration::from_millis(700);

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Open,
    SaveSettings,
    Export,
}

impl Purpose {
    fn title(self) -> &'static str {
        match self {
            Self::Open => "Open a sound or settings",
            Self::SaveSettings => "Save the settings",
            Self::Export => "Export to",
        }
    }
}

enum Answer {
    Chosen(PathBuf),
    Cancelled,
    NoDialog,
}

enum Stage {
    /// On a thread of its own, so that the window goes on drawing.
    System(JoinHandle<Answer>),
    Typed,
}

pub struct Chooser {
    pub purpose: Purpose,
    stage: Option<Stage>,
    typed: String,
}

impl Chooser {
    /// `suggested` is a file to write, or one beside those to open.
    pub fn new(dialog: FileDialog, purpose: Purpose, suggested: Option<PathBuf>) -> Self {
        let typed = suggested.as_ref().filter(|_| purpose != Purpose::Open).map(|path| path.display().to_string());
        let thread = std::thread::spawn(move || ask_the_system(dialog, purpose, suggested.as_deref()));
        Self { purpose, stage: Some(Stage::System(thread)), typed: typed.unwrap_or_default() }
    }

    pub fn is_done(&self) -> bool {
        self.stage.is_none()
    }

    /// Gives the file once, when it has been chosen, and whether by a dialog that asks before it replaces one.
    pub fn show(&mut self, context: &Context) -> Option<(PathBuf, bool)> {
        match self.stage.take()? {
            Stage::System(thread) if thread.is_finished() => match thread.join().unwrap_or(Answer::NoDialog) {
                Answer::Chosen(path) => return Some((path, true)),
                Answer::Cancelled => {}
                Answer::NoDialog => self.stage = Some(Stage::Typed),
            },
            Stage::Typed => return self.ask_for_text(context).map(|path| (path, false)),
            waiting => self.stage = Some(waiting),
        }
        context.request_repaint_after(Duration::from_millis(100));
        None
    }

    fn ask_for_text(&mut self, context: &Context) -> Option<PathBuf> {
        let modal = theme::dialog(context, "chooser").show(context, |ui| {
            ui.set_width(480.0);
            ui.heading(self.purpose.title());
            let label = ui.weak("No file dialog was found on this system. Type the file's path.");
            let field =
                ui.add(TextEdit::singleline(&mut self.typed).desired_width(f32::INFINITY)).labelled_by(label.id);
            let is_entered = field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
            if ui.memory(|memory| memory.focused().is_none()) {
                field.request_focus();
            }
            ui.horizontal(|ui| {
                let is_confirmed = ui.button("OK").clicked() || is_entered;
                if ui.button("Cancel").clicked() {
                    ui.close();
                }
                is_confirmed && !self.typed.trim().is_empty()
            })
            .inner
        });
        self.stage = (!modal.inner && !modal.should_close()).then_some(Stage::Typed);
        modal.inner.then(|| typed_path(&self.typed))
    }
}

/// File managers copy a path with quotes around it, and shells let `~` stand for the home folder.
pub fn typed_path(text: &str) -> PathBuf {
    let text = text.trim();
    let unquoted = ['"', '\''].iter().find_map(|&quote| text.strip_prefix(quote)?.strip_suffix(quote)).unwrap_or(text);
    unquoted.strip_prefix("~/").zip(dirs::home_dir()).map_or(unquoted.into(), |(rest, home)| home.join(rest))
}

fn ask_the_system(dialog: FileDialog, purpose: Purpose, suggested: Option<&Path>) -> Answer {
    let mut dialog = dialog.set_title(purpose.title());
    if let Some(path) = suggested {
        dialog = dialog.set_directory(dilato_files::folder_of(path));
    }
    let name = suggested.map(text::file_name).unwrap_or_default();
    let start = Instant::now();
    let chosen = match purpose {
        // A file is known by its content, so no filter could list all that opens.
        Purpose::Open => dialog.pick_file(),
        Purpose::SaveSettings => dialog.add_filter("dilato settings", &[EXTENSION]).set_file_name(name).save_file(),
        Purpose::Export => dialog.set_file_name(name).save_file(),
    };
    chosen.map_or(if start.elapsed() < LEAST_CANCEL { Answer::NoDialog } else { Answer::Cancelled }, Answer::Chosen)
}
