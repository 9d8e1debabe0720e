//! Gives the space bar to the host, whose transport it works. Only macOS does that for a window that has the focus.

use baseview::EventStatus;
use raw_window_handle::{RawWindowHandle, WindowHandle};

pub struct SpaceBar {
    /// The host's window, under X11 and Windows.
    parent: Option<usize>,
}

impl SpaceBar {
    pub fn new(parent: WindowHandle) -> Self {
        let parent = match parent.as_raw() {
            RawWindowHandle::Xlib(handle) => Some(handle.window as usize),
            RawWindowHandle::Xcb(handle) => Some(handle.window.get() as usize),
            RawWindowHandle::Win32(handle) => Some(handle.hwnd.get() as usize),
            _ => None,
        };
        Self { parent }
    }

    pub fn pass_on(&self, is_down: bool) -> EventStatus {
        match self.parent.and_then(|parent| send(parent, is_down)) {
            Some(()) => EventStatus::Captured,
            None => EventStatus::Ignored,
        }
    }
}

#[cfg(all(unix, not(target_os = "macos")))]
fn send(parent: usize, is_down: bool) -> Option<()> {
    use x11rb::connection::Connection;
    use x11rb::protocol::xproto::{ConnectionExt, EventMask, KEY_PRESS_EVENT, KEY_RELEASE_EVENT, KeyPressEvent};

    const SPACE_KEYCODE: u8 = 65;
    let ((connection, screen), parent) = (x11rb::connect(None).ok()?, parent as u32);
    let (response_type, mask) =
        if is_down { (KEY_PRESS_EVENT, EventMask::KEY_PRESS) } else { (KEY_RELEASE_EVENT, EventMask::KEY_RELEASE) };
    let root = connection.setup().roots.get(screen)?.root;
    let event = KeyPressEvent {
        response_type,
        detail: SPACE_KEYCODE,
        root,
        event: parent,
        same_screen: true,
        ..Default::default()
    };
    connection.send_event(true, parent, mask, event).ok()?.check().ok()
}

#[cfg(windows)]
fn send(parent: usize, is_down: bool) -> Option<()> {
    use windows_sys::Win32::UI::WindowsAndMessaging::{PostMessageW, WM_KEYDOWN, WM_KEYUP};

    const VK_SPACE: usize = 0x20;
    // One stroke of the key with the scan code 0x39. The two top bits say that it was down and goes up.
    let (message, details) = if is_down { (WM_KEYDOWN, 0x0039_0001_u32) } else { (WM_KEYUP, 0xc039_0001) };
    // SAFETY: the message holds no pointer, and the call fails if the window is gone.
    (unsafe { PostMessageW(parent as _, message, VK_SPACE, details as isize) } != 0).then_some(())
}

#[cfg(target_os = "macos")]
fn send(_: usize, _: bool) -> Option<()> {
    None
}
