//! dilato's window. The desktop program and the plug-in each give it a [`Host`], which makes the sound.

mod action;
mod chooser;
#[cfg(feature = "desktop")]
pub mod desktop;
mod document;
mod export;
mod history;
mod host;
mod keys;
mod loader;
mod messages;
mod panels;
mod presets;
mod question;
mod recording;
mod recovery;
mod text;
mod theme;
mod timeline;
mod window;
mod worker;

pub use dilato_recipe::settings::Settings;
pub use host::{Host, Playhead};
pub use loader::{Loader, Opened, Status};
pub use recording::Recording;
pub use window::{FIRST_SIZE, LEAST_SIZE, Window};

/// A thread that panicked must not take the window with it.
pub fn locked<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
