//! The editor: dilato's window inside one of the host's. Sizes are in the system's own unit, as in both formats.

mod daw;
mod input;
mod space_bar;
mod surface;

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use baseview::dpi::{LogicalSize, NativeSize, Size};
use baseview::gl::GlConfig;
use baseview::{Window, WindowSettings};
use dilato_window::{FIRST_SIZE, LEAST_SIZE};
use raw_window_handle::WindowHandle;

use crate::guarded;
use crate::instance::Instance;
use daw::Daw;
use space_bar::SpaceBar;
use surface::Surface;

/// There the window has a thread of its own. Elsewhere it runs on the host's.
pub const IS_X11: bool = cfg!(not(any(windows, target_os = "macos")));
const CLOSING_PATIENCE: Duration = Duration::from_secs(10);

/// It is called on the window's thread when there are edits for the host.
pub type Wake = Box<dyn Fn() + Send>;

/// For the host's main thread.
pub struct Editor {
    instance: Arc<Instance>,
    window: RefCell<Option<Window>>,
    is_closing: Arc<AtomicBool>,
    /// In points. It is kept for the next opening.
    size: Cell<LogicalSize<f64>>,
    scale: Cell<f64>,
}

fn points([width, height]: [f32; 2]) -> LogicalSize<f64> {
    LogicalSize::new(width.into(), height.into())
}

/// `build.rs` says why.
#[cfg(windows)]
fn stay_loaded() {
    use windows_sys::Win32::System::LibraryLoader as loader;

    let flags = loader::GET_MODULE_HANDLE_EX_FLAG_PIN | loader::GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS;
    // SAFETY: with these flags the address only names our library, and is not read.
    unsafe { loader::GetModuleHandleExW(flags, stay_loaded as *const u16, &mut std::ptr::null_mut()) };
}

impl Editor {
    pub fn new(instance: &Arc<Instance>) -> Self {
        let (size, scale) = (Cell::new(points(FIRST_SIZE)), Cell::new(1.0));
        Self { instance: Arc::clone(instance), window: RefCell::default(), is_closing: Arc::default(), size, scale }
    }

    /// Its size may be another afterwards, if the screen's scale is not the one that the host said.
    pub fn open(&self, parent: WindowHandle, wake: Wake) -> bool {
        self.close();
        #[cfg(windows)]
        stay_loaded();
        let settings = WindowSettings::new()
            .with_title("dilato")
            .with_parent(&parent)
            .with_size(self.size.get())
            .with_min_size::<LogicalSize<f64>>(points(LEAST_SIZE))
            .with_fallback_scale_factor(self.scale.get())
            .with_gl_config(GlConfig::default());
        let (daw, space_bar) = (Daw::new(Arc::clone(&self.instance), wake), SpaceBar::new(parent));
        self.is_closing.store(false, Relaxed);
        let is_closing = Arc::clone(&self.is_closing);
        let open = || {
            let window = Window::create(settings, move |context| Surface::new(context, daw, space_bar, is_closing))?;
            window.show().map(|()| window)
        };
        match guarded(open).and_then(|window| window.map_err(|error| error.to_string())) {
            Ok(window) => {
                self.scale.set(window.size().scale_factor);
                self.window.replace(Some(window));
            }
            Err(cause) => eprintln!("dilato: the window cannot be opened: {cause}"),
        }
        self.window.borrow().is_some()
    }

    pub fn close(&self) {
        let Some(window) = self.window.take() else { return };
        // If baseview is left to stop the window's thread, it does not always wait for it, and the host may unload
        // the plug-in next.
        self.is_closing.store(true, Relaxed);
        let deadline = Instant::now() + CLOSING_PATIENCE;
        while IS_X11 && window.is_open() && Instant::now() < deadline {
            let _ = window.request_poll();
            std::thread::sleep(Duration::from_millis(1));
        }
        let _ = guarded(|| drop(window));
    }

    pub fn size(&self) -> [u32; 2] {
        self.native(self.size.get())
    }

    fn native(&self, size: LogicalSize<f64>) -> [u32; 2] {
        let NativeSize { width, height } = NativeSize::from_size(size.into(), self.scale.get());
        [width, height]
    }

    /// The nearest size that it can have.
    pub fn fit(&self, [width, height]: [u32; 2]) -> [u32; 2] {
        let least = self.native(points(LEAST_SIZE));
        [width.max(least[0]), height.max(least[1])]
    }

    pub fn resize(&self, size: [u32; 2]) -> bool {
        let [width, height] = self.fit(size);
        let size = Size::from(NativeSize::new(width, height));
        self.size.set(size.to_logical(self.scale.get()));
        self.window.borrow().as_ref().is_none_or(|window| window.resize(size).is_ok())
    }

    /// macOS scales windows by itself.
    pub fn set_scale(&self, scale: f64) -> bool {
        let is_usable = !NativeSize::<u32>::IS_LOGICAL && scale.is_normal() && scale > 0.0;
        match &*self.window.borrow() {
            _ if !is_usable => {}
            Some(window) => {
                let _ = window.suggest_fallback_scale_factor(scale);
                self.scale.set(window.size().scale_factor);
            }
            None => self.scale.set(scale),
        }
        is_usable
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        self.close();
    }
}
