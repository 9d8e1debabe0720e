//! The window's state, and its layout.

mod perform;

use std::path::PathBuf;
use std::sync::Arc;

use dilato_core::Source;
use egui::{Align, Align2, CentralPanel, Context, FontId, Frame, Layout, Margin, Panel, ProgressBar, ScrollArea, Ui};

use crate::action::Action;
use crate::chooser::{Chooser, Purpose};
use crate::export::{self, Export, Outcome};
use crate::history::History;
use crate::loader::Status;
use crate::messages::{Level, Messages};
use crate::panels::controls::Controls;
use crate::panels::toolbar::Toolbar;
use crate::panels::transport::Transport;
use crate::panels::welcome;
use crate::timeline::{self, Timeline, live};
use crate::{Host, Opened, Playhead, Settings, keys, text, theme};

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
    /// A sound that the user has asked for as a new one. The region and the curves go when it comes.
    new_sound: Option<PathBuf>,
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

    pub fn show(&mut self, ui: &mut Ui, host: &mut dyn Host) {
        let context = ui.ctx().clone();
        let mut present = self.catch_up(&context, host);
        let before = present.settings.clone();
        if !context.text_edit_focused() && self.chooser.is_none() && !self.export_dialog.is_open {
            let factors = [*host.factors().start(), *host.factors().end()];
            keys::read(&context, &mut present.settings, factors, present.is_plugin, &mut self.actions);
        }
        let dropped = context.input(|input| input.raw.dropped_files.first().map(|file| file.path().to_path_buf()));
        self.actions.extend(dropped.map(Action::Open));

        self.show_panels(ui, host, &mut present);
        self.show_dialogs(&context, &mut present);
        show_drop_hint(&context);

        let actions = std::mem::take(&mut self.actions);
        let is_edit = !actions.iter().any(|action| matches!(action, Action::Undo | Action::Redo));
        if !actions.is_empty() || present.settings != before {
            context.request_repaint();
        }
        actions.into_iter().for_each(|action| self.perform(action, host, &mut present));
        let is_in_gesture = context.dragged_id().is_some() || context.input(|input| input.pointer.any_down());
        if is_edit {
            self.history.note(&before, &present.settings, is_in_gesture);
        }
        host.set_settings(&present.settings, is_in_gesture);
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
        self.export.take_if(|export| export.conclude(&mut self.messages));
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
        if self.new_sound.take().is_some_and(|path| path == opened.path) {
            let mut settings = Settings { slow: true, ..host.settings() };
            settings.forget_times();
            host.set_settings(&settings, false);
            self.history = History::default();
        }
    }

    fn show_panels(&mut self, ui: &mut Ui, host: &dyn Host, present: &mut Present) {
        let Present { status, playhead, settings, is_plugin, .. } = present;
        let (playhead, is_plugin) = (*playhead, *is_plugin);
        let sound = status.opened.as_ref().map(|opened| &*opened.sound as &dyn Source);
        let frame = |x: i8, y: i8| Frame::new().fill(theme::PANEL).inner_margin(Margin::symmetric(x, y));

        let is_exporting = self.export.is_some();
        let toolbar = Toolbar { opened: status.opened.as_ref(), history: &self.history, is_plugin, is_exporting };
        Panel::top("toolbar").frame(frame(10, 7)).show(ui, |ui| toolbar.show(ui, &mut self.actions));
        Panel::bottom("transport")
            .frame(frame(10, 7))
            .show(ui, |ui| Transport { settings, sound, playhead, is_plugin, actions: &mut self.actions }.show(ui));
        Panel::right("controls").frame(frame(10, 0)).resizable(false).exact_size(CONTROLS_WIDTH).show(ui, |ui| {
            let is_live = is_plugin && sound.is_none() && status.awaited.is_none();
            let (factors, semitones) = (host.factors(), host.semitones());
            let mut controls = Controls { settings, sound, factors, semitones, is_live, actions: &mut self.actions };
            ScrollArea::vertical().auto_shrink(false).show(ui, |ui| controls.show(ui));
        });
        if !self.messages.is_empty() || is_exporting || status.loading.is_some() {
            Panel::bottom("news").frame(frame(10, 6)).show(ui, |ui| self.show_news(ui, status));
        }
        CentralPanel::default().frame(frame(8, 6)).show(ui, |ui| {
            let area = ui.max_rect();
            match (&mut self.timeline, &status.awaited, host.recording()) {
                (Some(timeline), ..) => timeline.show(ui, settings, playhead, &mut self.actions),
                (None, Some((path, Some(cause))), _) => welcome::explain(ui, area, path, cause, &mut self.actions),
                (None, Some(_), _) => {}
                (None, None, Some(input)) if !live::is_silent(input, playhead) => live::show(ui, input, playhead),
                (None, None, _) => welcome::invite(ui, area, is_plugin, &mut self.actions),
            }
        });
    }

    fn show_news(&mut self, ui: &mut Ui, status: &Status) {
        self.messages.show(ui);
        self.export.iter().for_each(|export| export.show(ui));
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
                Some(Outcome::Start(order)) => {
                    self.messages.clear();
                    self.export = Some(Export::start(*order));
                }
                Some(Outcome::Browse(path)) if self.chooser.is_none() => {
                    self.chooser = Some(Chooser::new(Purpose::Export, Some(path)))
                }
                _ => {}
            }
        }
        let Some(chooser) = &mut self.chooser else { return };
        match (chooser.show(context), chooser.purpose) {
            (Some(path), Purpose::Open) => self.actions.push(Action::Open(path)),
            (Some(path), Purpose::SaveSettings) => self.actions.push(Action::SaveSettings(path)),
            (Some(path), Purpose::Export) => self.export_dialog.path = path.display().to_string(),
            (None, _) => {}
        }
        self.chooser.take_if(|chooser| chooser.is_done());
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
