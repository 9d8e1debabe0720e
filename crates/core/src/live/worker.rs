//! The work that keeps the rendering just ahead of the audio thread, and the threads that do it.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::thread::JoinHandle;
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::Remote;
use super::priority::Priority;
use crate::error::{ProcessError, SetupError};

/// What decides which block comes next: the playback of a whole sound, or the takes of a live input.
pub trait Scheduler: Send + 'static {
    /// Does the next piece of work, or returns false if it has to wait.
    fn step(&mut self) -> Result<bool, ProcessError>;
}

/// The rendering of a player, for whoever has a thread or some time to spare.
pub struct Work {
    scheduler: Box<dyn Scheduler>,
    remote: Remote,
}

impl Work {
    pub(super) fn new(scheduler: impl Scheduler, remote: Remote) -> Self {
        Self { scheduler: Box::new(scheduler), remote }
    }

    /// Does one bounded piece of it in the current rayon pool, or returns false if there is none for now. After a
    /// failure the audio thread gets no more blocks, and is told so that it does not wait for them.
    pub fn step(&mut self) -> bool {
        let shared = &self.remote.0;
        if shared.stopped.load(Relaxed) {
            return false;
        }
        let outcome = catch_unwind(AssertUnwindSafe(|| self.scheduler.step()));
        outcome.unwrap_or_else(|panic| Err(ProcessError::Internal(message(panic)))).unwrap_or_else(|error| {
            shared.failure.get_or_init(|| error);
            shared.stopped.store(true, Release);
            false
        })
    }
}

fn message(panic: Box<dyn Any + Send>) -> String {
    match panic.downcast::<String>() {
        Ok(text) => *text,
        Err(panic) => panic.downcast_ref::<&str>().copied().unwrap_or("a panic").into(),
    }
}

/// Dropping it waits for the threads to end, since a host may unload a plug-in's code right after that.
pub struct Threads {
    pool: Option<ThreadPool>,
    threads: Vec<JoinHandle<()>>,
}

impl Threads {
    /// One thread does the work until it is stopped, and where there are many channels, others help.
    pub fn start(mut work: Work, channels: usize) -> Result<Self, SetupError> {
        const MOST: usize = 4;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let mut threads = Vec::new();
        let builder = ThreadPoolBuilder::new().num_threads(channels.min(cores).min(MOST)).spawn_handler(|thread| {
            let run = move || {
                Priority::Render.request();
                thread.run();
            };
            threads.push(std::thread::Builder::new().name("dilato render".into()).spawn(run)?);
            Ok(())
        });
        let pool =
            builder.build().map_err(|error| SetupError::Unavailable(format!("cannot start a thread: {error}")))?;
        pool.spawn(move || {
            while !work.remote.0.stopped.load(Relaxed) {
                if !work.step() {
                    std::thread::park_timeout(Duration::from_millis(100));
                }
            }
        });
        Ok(Self { pool: Some(pool), threads })
    }

    pub fn wake(&self) {
        self.threads.iter().for_each(|thread| thread.thread().unpark());
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        self.pool = None;
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}
