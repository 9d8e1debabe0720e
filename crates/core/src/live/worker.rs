//! The thread that keeps the rendering just ahead of the audio thread.

use std::sync::atomic::Ordering::{Relaxed, Release};
use std::time::Duration;

use super::controls::Shared;
use super::threads::caught;
use crate::error::ProcessError;

/// What decides which block comes next: the playback of a whole sound, or the takes of a live input.
pub trait Scheduler: Send + 'static {
    /// Does the next piece of work, or returns false if it has to wait.
    fn step(&mut self) -> Result<bool, ProcessError>;
}

/// After a failure the audio thread gets no more blocks, and is told so that it does not wait for them.
pub fn run(mut scheduler: impl Scheduler, shared: &Shared) {
    let outcome = caught(|| {
        while !shared.stopped.load(Relaxed) {
            if !scheduler.step()? {
                std::thread::park_timeout(Duration::from_millis(100));
            }
        }
        Ok(())
    });
    if let Err(error) = outcome {
        shared.failure.get_or_init(|| error);
    }
    shared.stopped.store(true, Release);
}
