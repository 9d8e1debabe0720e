//! The window as the plug-in's editor. It works the parameters, so that the host can record and automate them.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, Instant};

use dilato_window::{FIRST_SIZE, Host, LEAST_SIZE, Loader, Playhead, Recording, Settings, Window};
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::ResizeHint;
use nice_plug::editor::dpi::LogicalSize;
use nice_plug_egui::baseview::HandlerError;
use nice_plug_egui::{
    EguiEditor, EguiEditorState, EguiNiceSettings, Frame, KeyCapture, NiceEguiApp, RepaintNotifier, create_egui_editor,
};

use crate::guarded;
use crate::monitor::Monitor;
use crate::parameters::{self, Parameters};

/// Nothing wakes the window when the transport starts, so it looks from time to time.
const IDLE_FRAME: Duration = Duration::from_millis(500);
const AUTOMATION_FRAME: Duration = Duration::from_millis(100);

pub struct Editor {
    window: Window,
    host: Daw,
    /// Whether the system's window has had no frame yet.
    is_new: bool,
    /// When the frame that was last asked for with `IDLE_FRAME` is due.
    idle_frame: Instant,
}

struct Daw {
    parameters: Arc<Parameters>,
    monitor: Arc<Monitor>,
    context: Option<GuiContext>,
    /// Which numbers, in the order of `Parameters::numbers`, the host has been told are being dragged.
    is_held: [bool; parameters::NUMBERS],
    /// What the window was last given. A parameter follows a moment after it is set.
    shown: Settings,
}

pub fn create(parameters: Arc<Parameters>, monitor: Arc<Monitor>) -> Option<EguiEditor<Editor>> {
    let size = |[width, height]: [f32; 2]| LogicalSize::new(width, height);
    let resize_hint = ResizeHint::resizable().with_min_logical_size(size(LEAST_SIZE));
    let mut settings = EguiNiceSettings::new().with_tile("dilato").with_resize_hint(resize_hint);
    if cfg!(target_os = "linux") {
        // Under X11, baseview 0.4.2 never draws a window that is asked to draw before it is on the screen. This poll would
        // ask, and so might anything that is done to egui before the first frame.
        settings.repaint_poll_interval = Duration::from_secs(24 * 3600);
    }
    let host = Daw { parameters, monitor, context: None, is_held: Default::default(), shown: Settings::default() };
    let editor = Editor { window: Window::default(), host, is_new: true, idle_frame: Instant::now() };
    create_egui_editor(EguiEditorState::from_size(size(FIRST_SIZE), 1.0), RepaintNotifier::new(), settings, editor)
}

impl NiceEguiApp for Editor {
    fn build(&mut self, _: egui::Context, context: GuiContext, _: &mut Frame) -> Result<(), HandlerError> {
        (self.host.context, self.is_new, self.idle_frame) = (Some(context), true, Instant::now());
        Ok(())
    }

    fn ui(&mut self, ui: &mut egui::Ui, frame: &mut Frame) {
        if std::mem::take(&mut self.is_new) {
            // The fonts and the style act from the next frame on.
            self.window.attach(ui.ctx());
            return ui.ctx().request_repaint();
        }
        // Each request has a timer of its own, so one from every frame would keep the frame rate up for ever.
        // It comes first, since egui passes on no request that is later than one before it.
        if Instant::now() + IDLE_FRAME / 5 >= self.idle_frame {
            self.idle_frame = Instant::now() + IDLE_FRAME;
            ui.ctx().request_repaint_after(IDLE_FRAME);
        }
        if self.host.parameters.settings() != self.host.shown {
            // Automation is likely to go on moving.
            ui.ctx().request_repaint_after(AUTOMATION_FRAME);
        }
        guarded(|| self.window.show(ui, &mut self.host));
        self.host.parameters.project.feeder.drop_old();
        // The space bar starts the host's transport.
        let space = || KeyCapture::IgnoreKeys(vec![keyboard_types::Key::Character(" ".into())]);
        frame.set_key_capture(if ui.ctx().text_edit_focused() { KeyCapture::CaptureAll } else { space() });
    }
}

impl Host for Daw {
    fn settings(&mut self) -> Settings {
        self.shown = self.parameters.settings();
        self.shown.clone()
    }

    fn set_settings(&mut self, settings: &Settings, is_in_gesture: bool) {
        let Some(context) = &self.context else { return };
        let setter = context.param_setter();
        for ((parameter, new), (_, old)) in
            self.parameters.switches(settings).into_iter().zip(self.parameters.switches(&self.shown))
        {
            if new != old {
                setter.begin_set_parameter(parameter);
                setter.set_parameter(parameter, new);
                setter.end_set_parameter(parameter);
            }
        }
        let numbers = self.parameters.numbers(settings).into_iter().zip(self.parameters.numbers(&self.shown));
        for (((parameter, new), (_, old)), is_held) in numbers.zip(&mut self.is_held) {
            if new != old {
                if !std::mem::replace(is_held, true) {
                    setter.begin_set_parameter(parameter);
                }
                setter.set_parameter(parameter, new as f32);
            }
            if !is_in_gesture && std::mem::take(is_held) {
                setter.end_set_parameter(parameter);
            }
        }
        // A project that was opened during this frame must not be written over.
        if *settings != self.shown {
            self.parameters.project.feeder.set_settings(settings);
        }
        self.shown = settings.clone();
    }

    fn factors(&self) -> RangeInclusive<f64> {
        parameters::FACTORS
    }

    fn semitones(&self) -> f64 {
        parameters::MAX_SEMITONES
    }

    fn loader(&self) -> &Loader {
        &self.parameters.project.loader
    }

    fn playhead(&mut self) -> Playhead {
        self.monitor.playhead()
    }

    fn take_failure(&mut self) -> Option<String> {
        self.parameters.project.feeder.take_failure()
    }

    fn recording(&self) -> Option<&Recording> {
        Some(&self.monitor.recording)
    }
}
