//! The window's state, and its layout.

mod files;
mod perform;

use std::path::PathBuf;
use std::sync::Arc;

use dilato_core::Source;
use egui::{Align, Align2, CentralPanel, Context, FontId, Frame, Layout, Margin, Panel, ProgressBar, ScrollArea, Ui};
use raw_window_handle::{HasDisplayHandle, HasWindowHandle};

use crate::action::Action;
use crate::chooser::{Chooser, Purpose};
use crate::document::Document;
use crate::export::{self, Export, Outcome};
use crate::history::History;
use crate::loader::Status;
use crate::messages::{Level, Messages};
use crate::panels::controls::Controls;
use crate::panels::toolbar::Toolbar;
use crate::panels::transport::Transport;
use crate::panels::welcome;
use crate::question::Question;
use crate::recovery::Recovery;
use crate::timeline::{self, Timeline, live};
use crate::{Host, Opened, Playhead, Settings, keys, text, theme};
use dilato_recipe::knob::knob_of;

/// In points.
pub const FIRST_SIZE: [f32; 2] = [1120.0, 680.0];
pub const LEAST_SIZE: [f32; 2] = [820.0, 520.0];
const CONTROLS_WIDTH: f32 = 330.0;

#[derive(Default)]
pub struct Window {
    timeline: Option<Timeline>,
    history: History,
    messages: Messages,
    chooser: Option<Chooser>,
    export_dialog: export::Dialog,
    export: Option<Export>,
    actions: Vec<Action>,
    question: Option<Question>,
    /// The system's dialog, with this window as its parent.
    file_dialog: rfd::FileDialog,
    document: Document,
    /// Only a program of its own has one. A plug-in's work is in its project.
    recovery: Option<Recovery>,
    is_unsaved: bool,
    /// What waits for the settings to be saved.
    after_saving: Option<Action>,
    closes_after_export: bool,
    is_closed: bool,
    /// A sound that the user has asked for as a new one, and the one that it takes the place of. The region and the
    /// curves go when it comes.
    new_sound: Option<(PathBuf, Option<PathBuf>)>,
}

/// What one frame of the window works on.
struct Present {
    context: Context,
    status: Status,
    playhead: Playhead,
    settings: Settings,
    is_plugin: bool,
}

impl Window {
    /// Call this for each window of the system that it is shown in, before the first frame.
    pub fn attach(&mut self, context: &Context) {
        theme::apply(context);
        self.timeline.iter_mut().for_each(Timeline::forget_pictures);
    }

    /// A sound, or settings.
    pub fn open(&mut self, path: PathBuf) {
        self.actions.push(Action::Open(path));
    }

    /// Keeps the system's dialogs in front of this window.
    pub fn set_parent(&mut self, window: &(impl HasWindowHandle + HasDisplayHandle)) {
        self.file_dialog = rfd::FileDialog::new().set_parent(window);
    }

    /// Keeps a copy of unsaved work in this folder, and offers what a crash has left there. Where nothing else is being
    /// opened, that is brought back at once.
    pub fn recover_in(&mut self, folder: PathBuf) {
        self.recovery = Some(Recovery::new(folder));
        if self.actions.is_empty() {
            self.actions.push(Action::BringBack);
        }
    }

    /// It asks first if anything would be lost.
    pub fn close(&mut self) {
        self.actions.push(Action::CloseWindow);
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    pub fn is_unsaved(&self) -> bool {
        self.is_unsaved
    }

    /// Whether a dialog is open, which takes all keys.
    pub fn is_asking(&self) -> bool {
        self.chooser.is_some() || self.export_dialog.is_open || self.question.is_some()
    }

    pub fn show(&mut self, ui: &mut Ui, host: &mut dyn Host) {
        let context = ui.ctx().clone();
        let mut present = self.catch_up(&context, host);
        let before = present.settings.clone();
        if !context.text_edit_focused() && !self.is_asking() {
            let factors = knob_of("factor").limits_for(present.is_plugin).clone().into_inner().into();
            keys::read(&context, &mut present.settings, factors, present.is_plugin, &mut self.actions);
        }
        let dropped = context.input(|input| input.raw.dropped_files.first().map(|file| file.path().to_path_buf()));
        self.actions.extend(dropped.map(Action::Open));

        self.show_panels(ui, host, &mut present);
        self.show_dialogs(&context, &mut present);
        show_drop_hint(&context);

        let actions = std::mem::take(&mut self.actions);
        if !actions.is_empty() || present.settings != before {
            context.request_repaint();
        }
        actions.into_iter().for_each(|action| self.perform(action, host, &mut present));
        let is_in_gesture = context.dragged_id().is_some() || context.input(|input| input.pointer.any_down());
        self.history.note(&before, &present.settings, is_in_gesture);
        host.set_settings(&present.settings, is_in_gesture);
        self.keep_unsaved_work(host, &present);
        if present.status.loading.is_some() || self.export.is_some() {
            context.request_repaint_after(3 * timeline::FRAME);
        }
    }

    /// Takes in what has happened on other threads.
    fn catch_up(&mut self, context: &Context, host: &mut dyn Host) -> Present {
        let status = host.loader().status();
        let shown = self.timeline.as_ref().map(|timeline| Arc::as_ptr(&timeline.sound));
        if status.opened.as_ref().map(|opened| Arc::as_ptr(&opened.sound)) != shown {
            self.change_sound(status.opened.as_ref(), host);
        }
        let playhead = host.playhead();
        for failure in [host.loader().take_failure(), host.take_failure()].into_iter().flatten() {
            self.messages.add(Level::Error, failure);
        }
        if let Some(has_succeeded) = self.export.as_mut().and_then(|export| export.conclude(&mut self.messages)) {
            self.export = None;
            // After a failure it stays open, to say so.
            self.actions.extend(
                (std::mem::take(&mut self.closes_after_export) && has_succeeded).then_some(Action::CloseWindow),
            );
        }
        Present {
            context: context.clone(),
            status,
            playhead,
            settings: host.settings(),
            is_plugin: host.recording().is_some(),
        }
    }

    fn change_sound(&mut self, opened: Option<&Opened>, host: &mut dyn Host) {
        self.timeline = opened.map(|opened| Timeline::new(Arc::clone(&opened.sound)));
        (self.export_dialog.is_open, self.export_dialog.path) = (false, String::new());
        let Some(opened) = opened else { return };
        opened.sound.warnings.iter().for_each(|warning| self.messages.add(Level::Warning, warning));
        if let Some((_, previous)) = self.new_sound.take().filter(|new| new.0 == opened.path) {
            let mut settings = Settings { slow: true, ..host.settings() };
            if previous.is_some() || host.recording().is_some() {
                self.history.leave(&settings, self.place(previous));
            }
            settings.forget_times();
            self.document.change_sound();
            host.set_settings(&settings, false);
        }
    }

    fn show_panels(&mut self, ui: &mut Ui, host: &dyn Host, present: &mut Present) {
        let Present { status, playhead, settings, is_plugin, .. } = present;
        let (playhead, is_plugin) = (*playhead, *is_plugin);
        let sound = status.opened.as_ref().map(|opened| &*opened.sound as &dyn Source);
        let frame = |x: i8, y: i8| Frame::new().fill(theme::PANEL).inner_margin(Margin::symmetric(x, y));

        let is_exporting = self.export.is_some();
        let toolbar = Toolbar {
            opened: status.opened.as_ref(),
            history: &self.history,
            is_plugin,
            is_exporting,
            is_unsaved: self.is_unsaved,
        };
        Panel::top("toolbar").frame(frame(10, 7)).show(ui, |ui| toolbar.show(ui, &mut self.actions));
        Panel::bottom("transport")
            .frame(frame(10, 7))
            .show(ui, |ui| Transport { settings, sound, playhead, is_plugin, actions: &mut self.actions }.show(ui));
        Panel::right("controls").frame(frame(10, 0)).resizable(false).exact_size(CONTROLS_WIDTH).show(ui, |ui| {
            let is_live = is_plugin && sound.is_none() && status.awaited.is_none();
            let mut controls = Controls { settings, sound, is_hosted: is_plugin, is_live, actions: &mut self.actions };
            ScrollArea::vertical().auto_shrink(false).show(ui, |ui| controls.show(ui));
        });
        let has_offer = self.recovery.as_ref().is_some_and(|recovery| recovery.offer().is_some());
        if !self.messages.is_empty() || has_offer || is_exporting || status.loading.is_some() {
            Panel::bottom("news").frame(frame(10, 6)).show(ui, |ui| self.show_news(ui, status));
        }
        CentralPanel::default().frame(frame(8, 6)).show(ui, |ui| {
            let area = ui.max_rect();
            match (&mut self.timeline, &status.awaited, host.recording()) {
                (Some(timeline), ..) => timeline.show(ui, settings, playhead, &mut self.actions),
                (None, Some((path, Some(cause))), _) => {
                    welcome::explain(ui, area, path, cause, is_plugin, &mut self.actions)
                }
                (None, Some(_), _) => {}
                (None, None, Some(input)) if !live::is_silent(input, playhead) => live::show(ui, input, playhead),
                (None, None, _) => welcome::invite(ui, area, is_plugin, &mut self.actions),
            }
        });
    }

    fn show_news(&mut self, ui: &mut Ui, status: &Status) {
        self.messages.show(ui);
        self.export.iter().for_each(|export| export.show(ui));
        if let Some(work) = self.recovery.as_ref().and_then(Recovery::offer) {
            let sound = work.saved.sound.as_deref().map(|path| format!(" on {}", text::file_name(path)));
            ui.horizontal(|ui| {
                ui.colored_label(theme::SPEED, format!("Unsaved work{} was left behind.", sound.unwrap_or_default()));
                self.actions.extend(ui.button("Bring back").clicked().then_some(Action::BringBack));
                self.actions.extend(ui.button("Discard").clicked().then_some(Action::DiscardLeftWork));
            });
        }
        if let Some((path, share)) = &status.loading {
            let row = |ui: &mut Ui| {
                self.actions.extend(ui.button("Cancel loading").clicked().then_some(Action::CancelLoading));
                let label = format!("Reading {}", text::file_name(path));
                ui.add(ProgressBar::new(share.unwrap_or(0.0)).text(label).corner_radius(4));
            };
            ui.horizontal(|ui| ui.with_layout(Layout::right_to_left(Align::Center), row));
        }
    }

    fn show_dialogs(&mut self, context: &Context, present: &mut Present) {
        if let Some(opened) = present.status.opened.as_ref().filter(|_| self.export_dialog.is_open) {
            match self.export_dialog.show(context, opened, &mut present.settings) {
                Some(Outcome::Start) => match export::solo_question(&present.settings) {
                    Some(question) => self.question = Some(question),
                    None => self.actions.push(Action::StartExport),
                },
                Some(Outcome::Browse(path)) => self.choose(Purpose::Export, Some(path)),
                None => {}
            }
        } else if let Some(actions) = self.question.as_mut().and_then(|question| question.show(context)) {
            self.question = None;
            self.after_saving.take_if(|_| actions.is_empty());
            self.actions.extend(actions);
        }
        let Some(chooser) = &mut self.chooser else { return };
        match (chooser.show(context), chooser.purpose) {
            (Some((path, _)), Purpose::Open) => self.actions.push(Action::Open(path)),
            (Some((path, is_agreed)), Purpose::SaveSettings) => self.actions.push(Action::SaveAs(path, is_agreed)),
            (Some((path, _)), Purpose::Export) => self.export_dialog.path = path.display().to_string(),
            (None, _) if chooser.is_done() => self.after_saving = None,
            (None, _) => {}
        }
        self.chooser.take_if(|chooser| chooser.is_done());
    }

    fn choose(&mut self, purpose: Purpose, suggested: Option<PathBuf>) {
        self.chooser.get_or_insert_with(|| Chooser::new(self.file_dialog.clone(), purpose, suggested));
    }
}

fn show_drop_hint(context: &Context) {
    if context.input(|input| !input.raw.hovered_files.is_empty()) {
        let painter = context.layer_painter(egui::LayerId::new(egui::Order::Foreground, egui::Id::unique("drop")));
        let rect = context.content_rect();
        painter.rect_filled(rect, 0.0, theme::BACKGROUND.gamma_multiply(0.9));
        painter.text(rect.center(), Align2::CENTER_CENTER, "Drop to open", FontId::proportional(28.0), theme::TEXT);
    }
}
