//! Gathers the system's events for egui's next frame.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use arboard::Clipboard;
use baseview::{DropData, MouseButton, MouseEvent, ScrollDelta, WindowEvent, WindowSize};
use egui::{Event, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2, RawInput, Rect, pos2, vec2};
use keyboard_types::{KeyState, KeyboardEvent};

pub struct Input {
    raw: RawInput,
    start: Instant,
    max_texture_side: usize,
    pointer: Pos2,
    modifiers: Modifiers,
    /// It is opened when it is first needed, since under X11 it has a thread and a connection of its own.
    clipboard: Option<Clipboard>,
}

#[derive(Debug)]
struct Dropped(PathBuf);

impl egui::DroppedFile for Dropped {
    fn path(&self) -> &Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        std::fs::read(&self.0).map_err(|error| error.to_string())
    }
}

impl Input {
    pub fn new(max_texture_side: usize) -> Self {
        let (raw, start, modifiers) = (RawInput::default(), Instant::now(), Modifiers::NONE);
        Self { raw, start, max_texture_side, pointer: Pos2::ZERO, modifiers, clipboard: None }
    }

    pub fn take(&mut self, size: WindowSize) -> RawInput {
        let mut raw = self.raw.take();
        raw.viewports.entry(raw.viewport_id).or_default().native_pixels_per_point = Some(size.scale_factor as f32);
        let screen = Rect::from_min_size(Pos2::ZERO, vec2(size.logical.width as f32, size.logical.height as f32));
        let (time, max_texture_side) = (Some(self.start.elapsed().as_secs_f64()), Some(self.max_texture_side));
        RawInput { screen_rect: Some(screen), time, max_texture_side, ..raw }
    }

    pub fn add(&mut self, event: baseview::Event, scale: f64) {
        match event {
            baseview::Event::Mouse(event) => self.add_mouse(event, scale),
            baseview::Event::Keyboard(event) => self.add_key(event),
            baseview::Event::Window(event) => {
                self.raw.focused = matches!(event, WindowEvent::Focused);
                self.raw.events.push(Event::WindowFocused(self.raw.focused));
            }
            _ => {}
        }
    }

    pub fn copy(&mut self, text: String) {
        let _ = self.clipboard().map(|clipboard| clipboard.set_text(text));
    }

    fn clipboard(&mut self) -> Option<&mut Clipboard> {
        self.clipboard = self.clipboard.take().or_else(|| Clipboard::new().ok());
        self.clipboard.as_mut()
    }

    fn hold(&mut self, keys: keyboard_types::Modifiers) -> Modifiers {
        let mac_cmd = cfg!(target_os = "macos") && keys.meta();
        let command = if cfg!(target_os = "macos") { mac_cmd } else { keys.ctrl() };
        let modifiers = Modifiers { alt: keys.alt(), ctrl: keys.ctrl(), shift: keys.shift(), mac_cmd, command };
        if std::mem::replace(&mut self.modifiers, modifiers) != modifiers {
            self.raw.events.push(Event::ModifiersChanged(modifiers));
        }
        modifiers
    }

    fn add_mouse(&mut self, event: MouseEvent, scale: f64) {
        let pressed = matches!(event, MouseEvent::ButtonPressed { .. });
        let event = match event {
            MouseEvent::CursorMoved { position, modifiers } => {
                self.hold(modifiers);
                self.pointer = pos2((position.x / scale) as f32, (position.y / scale) as f32);
                Event::PointerMoved(self.pointer)
            }
            MouseEvent::ButtonPressed { button, modifiers } | MouseEvent::ButtonReleased { button, modifiers } => {
                let button = match button {
                    MouseButton::Left => PointerButton::Primary,
                    MouseButton::Right => PointerButton::Secondary,
                    MouseButton::Middle => PointerButton::Middle,
                    _ => return,
                };
                Event::PointerButton { pos: self.pointer, button, pressed, modifiers: self.hold(modifiers) }
            }
            MouseEvent::WheelScrolled { delta, modifiers } => {
                let (unit, delta) = match delta {
                    ScrollDelta::Lines { x, y } => (MouseWheelUnit::Line, vec2(x, y)),
                    ScrollDelta::Pixels { x, y } => (MouseWheelUnit::Point, vec2(x, y)),
                };
                let (phase, source) = (egui::TouchPhase::Move, egui::MouseWheelSource::Unknown);
                Event::MouseWheel { unit, delta, modifiers: self.hold(modifiers), phase, source }
            }
            MouseEvent::CursorLeft => Event::PointerGone,
            MouseEvent::DragEntered { .. } => return self.raw.hovered_files.push(Default::default()),
            MouseEvent::DragLeft => return self.raw.hovered_files.clear(),
            MouseEvent::DragDropped { data, .. } => {
                if let DropData::Files(paths) = data {
                    self.raw.dropped_files.extend(paths.into_iter().map(|path| Arc::new(Dropped(path)) as _));
                }
                return self.raw.hovered_files.clear();
            }
            _ => return,
        };
        self.raw.events.push(event);
    }

    fn add_key(&mut self, event: KeyboardEvent) {
        let (modifiers, pressed) = (self.hold(event.modifiers), event.state == KeyState::Down);
        // On a keyboard with no Latin letters, a shortcut goes by the key's place.
        let physical_key = Key::from_name(event.code.to_string().trim_start_matches("Key"));
        let key = Key::from_name(&event.key.to_string()).or(physical_key);
        let repeat = event.repeat;
        self.raw.events.extend(key.map(|key| Event::Key { key, physical_key, pressed, repeat, modifiers }));
        // Windows says Ctrl and Alt for AltGr, which types.
        let typed = match (key.filter(|_| modifiers.command && !modifiers.alt), event.key) {
            _ if !pressed => None,
            (Some(Key::X), _) => Some(Event::Cut),
            (Some(Key::C), _) => Some(Event::Copy),
            (Some(Key::V), _) => self.clipboard().and_then(|clipboard| clipboard.get_text().ok()).map(Event::Paste),
            (None, keyboard_types::Key::Character(text)) => Some(Event::Text(text)),
            _ => None,
        };
        self.raw.events.extend(typed);
    }
}
