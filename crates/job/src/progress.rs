//! What a job tells its caller while it runs.

use std::ops::ControlFlow;

use anyhow::Result;
use dilato_core::ProcessError;

pub enum Event<'a> {
    /// The sound, and after it any picture, counts its own frames. The total is unknown for a pipe.
    Progress { name: &'a str, done: u64, total: Option<u64> },
    /// It names its file.
    Warning(&'a str),
}

/// Breaking cancels the job, which then fails with `ProcessError::Cancelled` and leaves no output.
pub type Watcher<'a> = &'a mut dyn FnMut(Event) -> ControlFlow<()>;

pub fn report(watcher: Watcher, event: Event) -> Result<()> {
    if watcher(event).is_break() { Err(ProcessError::Cancelled.into()) } else { Ok(()) }
}
