//! Draws the window with OpenGL, when egui or the host has something new to show.

use std::cell::RefCell;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use baseview::{
    DropData, DropEffect, Event, EventStatus, HandlerError, MouseCursor, MouseEvent, TimerHandle, WindowContext,
    WindowHandler, WindowSize,
};
use dilato_window::locked;
use egui::{Align2, Color32, CursorIcon, FontId, FullOutput, OutputCommand};
use egui_glow::{Painter, glow};
use keyboard_types::{Code, KeyState};

use super::daw::Daw;
use super::input::Input;
use super::space_bar::SpaceBar;
use crate::guarded;

/// How often it looks whether a frame is due.
const TICK: Duration = Duration::from_millis(16);
const AUTOMATION_FRAME: Duration = Duration::from_millis(50);
/// Nothing wakes the window when the transport starts, so it draws from time to time.
const IDLE_FRAME: Duration = Duration::from_millis(500);

pub struct Surface {
    window: WindowContext,
    /// It is borrowed already when the system calls in again, as it does while the host shows a dialog.
    state: RefCell<State>,
    /// When the next frame is wanted. Any thread may bring that forward.
    due: Arc<Mutex<Instant>>,
    space_bar: SpaceBar,
    is_closing: Arc<AtomicBool>,
    _timer: TimerHandle,
}

struct State {
    context: egui::Context,
    painter: Painter,
    input: Input,
    daw: Daw,
    last_frame: Option<Instant>,
    /// Whether a text field or a dialog has the keys.
    takes_all_keys: bool,
}

fn with_gl<T>(window: &WindowContext, work: impl FnOnce(&baseview::gl::GlContext) -> T) -> Result<T, HandlerError> {
    let gl = window.gl_context().ok_or(std::io::Error::other("there is no OpenGL"))?;
    // SAFETY: the context is this window's, and this is the window's thread.
    unsafe { gl.make_current() }?;
    let result = guarded(|| work(&gl));
    // SAFETY: as above. The host may draw with a context of its own next.
    unsafe { gl.make_not_current() }?;
    Ok(result.map_err(std::io::Error::other)?)
}

impl Surface {
    pub fn new(
        window: WindowContext,
        daw: Daw,
        space_bar: SpaceBar,
        is_closing: Arc<AtomicBool>,
    ) -> Result<Self, HandlerError> {
        let painter = with_gl(&window, |gl| {
            // SAFETY: the context is current, and gives the addresses of its own functions.
            let functions = unsafe { glow::Context::from_loader_function_cstr(|name| gl.get_proc_address(name)) };
            Painter::new(Arc::new(functions), "", None, true)
        })??;
        let (context, due) = (egui::Context::default(), Arc::new(Mutex::new(Instant::now())));
        let theirs = Arc::clone(&due);
        context.set_request_repaint_callback(move |request| {
            let mut due = locked(&theirs);
            *due = (*due).min(Instant::now() + request.delay.min(IDLE_FRAME));
        });
        // The host decides the window's size, so the keys that zoom are off.
        context.options_mut(|options| options.zoom_with_keyboard = false);
        let mut shown = locked(&daw.instance.window);
        shown.attach(&context);
        shown.set_parent(&window);
        drop(shown);
        let input = Input::new(painter.max_texture_side());
        let state = RefCell::new(State { context, painter, input, daw, last_frame: None, takes_all_keys: false });
        Ok(Self { _timer: window.create_timer(TICK)?, window, state, due, space_bar, is_closing })
    }
}

impl State {
    fn run(&mut self, size: WindowSize) -> FullOutput {
        let instance = Arc::clone(&self.daw.instance);
        let mut window = locked(&instance.window);
        let output = self.context.run_ui(self.input.take(size), |ui| {
            if let Err(cause) = guarded(|| window.show(ui, &mut self.daw)) {
                // The window may never get as far as its messages, so this is also painted over it.
                let (message, middle) = (format!("the window has failed: {cause}"), ui.ctx().content_rect().center());
                ui.ctx().debug_painter().text(middle, Align2::CENTER_CENTER, &message, FontId::default(), Color32::RED);
                instance.project.feeder.fail(message);
            }
        });
        self.takes_all_keys = self.context.text_edit_focused() || window.is_asking();
        output
    }
}

impl WindowHandler for Surface {
    fn draw(&self) -> Result<(), HandlerError> {
        let Ok(mut state) = self.state.try_borrow_mut() else { return Ok(()) };
        let (State { last_frame, .. }, size) = (&mut *state, self.window.size());
        *locked(&self.due) = *last_frame.insert(Instant::now()) + IDLE_FRAME;
        let mut output = guarded(|| state.run(size)).map_err(std::io::Error::other)?;
        with_gl(&self.window, |gl| {
            let (pixels, scale) = (size.physical.into(), output.pixels_per_point);
            let shapes = state.context.tessellate(std::mem::take(&mut output.shapes), scale);
            state.painter.clear(pixels, [0.0, 0.0, 0.0, 1.0]);
            state.painter.paint_and_update_textures(pixels, scale, &shapes, &mut output.textures_delta);
            gl.swap_buffers()
        })??;
        for command in output.platform_output.commands {
            if let OutputCommand::CopyText(text) = command {
                state.input.copy(text);
            }
        }
        let _ = self.window.set_mouse_cursor(cursor(output.platform_output.cursor_icon));
        state.daw.tell_host();
        Ok(())
    }

    fn poll(&self) {
        if self.is_closing.load(Relaxed) {
            self.window.request_close();
        }
    }

    fn on_timer(&self, _: &TimerHandle) {
        let Ok(state) = self.state.try_borrow() else { return };
        // Under X11, baseview never draws a window that is asked to before it is on the screen. It can also lose a
        // request, so this asks until the frame has come.
        let Some(last_frame) = state.last_frame else { return };
        let is_due = Instant::now() >= *locked(&self.due);
        if is_due || last_frame.elapsed() >= AUTOMATION_FRAME && state.daw.is_ahead() {
            self.window.request_redraw();
        }
    }

    fn resized(&self, _: WindowSize) -> Result<(), HandlerError> {
        *locked(&self.due) = Instant::now();
        Ok(())
    }

    fn on_event(&self, event: Event) -> EventStatus {
        if matches!(event, Event::Mouse(MouseEvent::ButtonPressed { .. })) && !self.window.has_focus() {
            let _ = self.window.focus();
        }
        let Ok(mut state) = self.state.try_borrow_mut() else { return EventStatus::Ignored };
        let status = match &event {
            Event::Keyboard(key) if key.code == Code::Space && !state.takes_all_keys => {
                return self.space_bar.pass_on(key.state == KeyState::Down);
            }
            Event::Mouse(
                MouseEvent::DragEntered { data: DropData::Files(_), .. }
                | MouseEvent::DragMoved { data: DropData::Files(_), .. }
                | MouseEvent::DragDropped { data: DropData::Files(_), .. },
            ) => EventStatus::AcceptDrop(DropEffect::Copy),
            _ => EventStatus::Captured,
        };
        state.input.add(event, self.window.scale_factor());
        *locked(&self.due) = Instant::now();
        status
    }
}

impl Drop for Surface {
    fn drop(&mut self) {
        // Without its own context, this would delete the textures of another window.
        let _ = with_gl(&self.window, |_| self.state.get_mut().painter.destroy());
    }
}

fn cursor(icon: CursorIcon) -> MouseCursor {
    match icon {
        CursorIcon::PointingHand | CursorIcon::Grab => MouseCursor::Hand,
        CursorIcon::Grabbing => MouseCursor::HandGrabbing,
        CursorIcon::Text => MouseCursor::Text,
        CursorIcon::Crosshair => MouseCursor::Crosshair,
        CursorIcon::Move | CursorIcon::AllScroll => MouseCursor::Move,
        CursorIcon::ResizeHorizontal | CursorIcon::ResizeColumn => MouseCursor::EwResize,
        CursorIcon::ResizeVertical | CursorIcon::ResizeRow => MouseCursor::NsResize,
        _ => MouseCursor::Default,
    }
}
