//! Opening, saving and closing, none of which may lose work.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use dilato_audio::{Spec, write_all};
use dilato_core::dsp::Signal;
use dilato_playback::demo;

use super::{Present, Window};
use crate::action::Action;
use crate::chooser::Purpose;
use crate::document::{Document, Place};
use crate::messages::Level;
use crate::question::Question;
use crate::recovery::{self, Work};
use crate::{Host, Settings, text};
use dilato_recipe::settings::file::{self, Saved};

impl Window {
    pub(super) fn place(&self, sound: Option<PathBuf>) -> Place {
        Place { sound, document: self.document.clone() }
    }

    pub(super) fn go_to(&mut self, Place { sound, document }: Place, host: &dyn Host) {
        (self.document, self.new_sound) = (document, None);
        match sound {
            Some(path) => host.loader().restore(&path),
            None => host.loader().close(),
        }
    }

    pub(super) fn ask(&mut self, question: Question) {
        (self.question, self.export_dialog.is_open) = (Some(question), false);
    }

    /// What to ask before an action that leaves the present work, if anything would be lost.
    pub(super) fn objection(&self, action: &Action, present: &Present) -> Option<Question> {
        if matches!(action, Action::CloseWindow) && self.export.is_some() {
            let answers = [
                ("Close when it is done", vec![Action::CloseAfterExport]),
                ("Stop the export", vec![Action::StopExport, Action::CloseWindow]),
            ];
            return Some(Question::new(
                "An export is running",
                "If it is stopped, nothing of it is written.".into(),
                answers,
            ));
        }
        let is_new_sound =
            matches!(action, Action::OpenDemo) || matches!(action, Action::Open(path) if !file::is_settings(path));
        let is_lost = match is_new_sound {
            // A missing sound that is found keeps its times.
            true => self.document.lacks_times(&present.settings) && present.status.awaited.is_none(),
            false => self.document.lacks(&present.settings),
        };
        let anyway = Action::Anyway(Box::new(action.clone()));
        let answers = [("Save", vec![Action::Save(Some(Box::new(anyway.clone())))]), ("Don't save", vec![anyway])];
        let what = if is_new_sound { "The region, the curves or the freeze" } else { "The settings" };
        (is_lost && !present.is_plugin)
            .then(|| Question::new("Save your work?", format!("{what} have not been saved."), answers))
    }

    /// Carries out such an action.
    pub(super) fn leave(&mut self, action: Action, host: &mut dyn Host, present: &mut Present) -> Result<()> {
        let here = self.place(host.loader().path());
        let (saved, document) = match action {
            Action::Open(path) if file::is_settings(&path) => {
                let path = std::path::absolute(&path).with_context(|| path.display().to_string())?;
                let saved = Saved::read(&path)?;
                let document = Document::of_file(&path, &saved);
                (Saved { sound: saved.sound.or(here.sound.clone()), ..saved }, document)
            }
            Action::Open(path) => return self.open_sound(&path, host),
            Action::OpenDemo => return self.open_sound(&write_demo()?, host),
            Action::BringBack => {
                let Some(Work { saved, file }) = self.recovery.as_mut().and_then(|left| left.take_offer()) else {
                    return Ok(());
                };
                (saved, Document::of_lost_work(file))
            }
            Action::CloseSound => {
                let (mut settings, mut document) = (present.settings.clone(), self.document.clone());
                settings.forget_times();
                document.change_sound();
                (Saved { sound: None, settings }, document)
            }
            _ => {
                self.is_closed = true;
                return Ok(());
            }
        };
        self.messages.clear();
        self.history.leave(&present.settings, here);
        present.settings = Settings { mix: present.settings.mix, ..saved.settings };
        self.go_to(Place { sound: saved.sound, document }, host);
        Ok(())
    }

    fn open_sound(&mut self, path: &Path, host: &dyn Host) -> Result<()> {
        let path = std::path::absolute(path).with_context(|| path.display().to_string())?;
        // A missing file that has been found keeps its region and its curves.
        self.new_sound = host.loader().status().awaited.is_none().then(|| (path.clone(), host.loader().path()));
        self.messages.clear();
        host.loader().open(&path);
        Ok(())
    }

    pub(super) fn choose_settings_or_sound(&mut self, purpose: Purpose, host: &dyn Host) {
        let beside_sound = host.loader().path().map(|path| beside(&path, "").with_added_extension(file::EXTENSION));
        let unnamed = (purpose != Purpose::Open).then(|| Path::new("settings").with_extension(file::EXTENSION));
        self.choose(purpose, self.document.path().map(Into::into).or(beside_sound).or(unnamed));
    }

    pub(super) fn save(&mut self, next: Option<Action>, host: &dyn Host, settings: &Settings) -> Result<()> {
        self.after_saving = next;
        match self.document.path() {
            Some(path) => return self.save_as(path.into(), false, host, settings),
            None => self.choose_settings_or_sound(Purpose::SaveSettings, host),
        }
        Ok(())
    }

    pub(super) fn save_as(
        &mut self,
        chosen: PathBuf,
        is_agreed: bool,
        host: &dyn Host,
        settings: &Settings,
    ) -> Result<()> {
        // So it can never take the place of a sound.
        let is_as_chosen = file::is_settings(&chosen);
        let path =
            std::path::absolute(if is_as_chosen { chosen } else { chosen.with_added_extension(file::EXTENSION) })?;
        if !(is_agreed && is_as_chosen || self.document.may_replace(&path)) {
            let text = format!("{} holds other settings than those that were opened here.", text::file_name(&path));
            let answers = [
                ("Choose another name", vec![Action::Choose(Purpose::SaveSettings)]),
                ("Replace", vec![Action::SaveAs(path, true)]),
            ];
            self.ask(Question::new("Replace this file?", text, answers));
            return Ok(());
        }
        let next = self.after_saving.take();
        self.document.save(&path, &Saved { sound: host.loader().path(), settings: settings.clone() })?;
        self.messages.add(Level::Note, format!("Saved {}", path.display()));
        self.actions.extend(next);
        Ok(())
    }

    pub(super) fn keep_unsaved_work(&mut self, host: &dyn Host, present: &Present) {
        let is_unsaved = !present.is_plugin && self.document.lacks(&present.settings);
        if std::mem::replace(&mut self.is_unsaved, is_unsaved) != is_unsaved {
            present.context.request_repaint();
        }
        let Some(recovery) = &mut self.recovery else { return };
        let saved = Saved { sound: host.loader().path(), settings: present.settings.clone() };
        let work = Work { saved, file: self.document.path().map(Into::into) };
        match recovery.keep((is_unsaved && !self.is_closed).then_some(work)) {
            Ok(true) => {}
            Ok(false) => present.context.request_repaint_after(recovery::PAUSE),
            Err(error) => {
                self.messages.add(Level::Warning, format!("unsaved work would not outlive a crash: {error:#}"))
            }
        }
    }
}

fn demo_folder() -> PathBuf {
    dirs::cache_dir().unwrap_or_else(std::env::temp_dir).join("dilato")
}

/// The demo is a file, so that an export's command and a project can name it.
fn write_demo() -> Result<PathBuf> {
    dilato_files::create_folder(&demo_folder())?;
    let path = demo_folder().join("demo.wav");
    write_all(&path, &Signal::mono(0, demo::bell_and_roll()), Spec::float(demo::RATE, 1))?;
    Ok(path)
}

/// A file that is named after a sound, and lies beside it. Nobody would find one beside the demo.
pub(super) fn beside(sound: &Path, ending: &str) -> PathBuf {
    let own = dilato_files::folder_of(sound).to_path_buf();
    let folder = dirs::home_dir().filter(|_| own == demo_folder()).unwrap_or(own);
    folder.join(format!("{}{ending}", sound.file_stem().unwrap_or_default().display()))
}
