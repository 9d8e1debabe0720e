//! dilato's slow-motion effect as a CLAP and VST3 plug-in.

mod chores;
mod editor;
mod edits;
mod feed;
mod file_player;
mod formats;
mod instance;
mod monitor;
mod pace;
mod parameters;
mod processor;
mod project;
mod state;
mod transport;

use std::panic::{AssertUnwindSafe, catch_unwind};

/// A panic must not unwind into the host. The error is its message.
fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| match panic.downcast::<String>() {
        Ok(message) => *message,
        Err(panic) => panic.downcast_ref::<&str>().copied().unwrap_or("a panic").into(),
    })
}
