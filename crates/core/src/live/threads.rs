//! Threads of our own, to which the parallel code that they run is confined.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::priority::Priority;
use crate::error::{ProcessError, SetupError};

/// Dropping it waits for the threads to end, since a host may unload a plug-in's code right after that.
pub struct WorkerThreads {
    pool: Option<ThreadPool>,
    threads: Vec<JoinHandle<()>>,
}

impl WorkerThreads {
    pub fn new(name: &str, count: usize, priority: Priority) -> Result<Self, SetupError> {
        let mut threads = Vec::new();
        let builder = ThreadPoolBuilder::new().num_threads(count).spawn_handler(|thread| {
            let run = move || {
                priority.request();
                thread.run();
            };
            threads.push(std::thread::Builder::new().name(format!("dilato {name}")).spawn(run)?);
            Ok(())
        });
        let pool =
            builder.build().map_err(|error| SetupError::Unavailable(format!("cannot start a thread: {error}")))?;
        Ok(Self { pool: Some(pool), threads })
    }

    /// Runs `work`, which must not panic.
    pub fn spawn(&self, work: impl FnOnce() + Send + 'static) {
        if let Some(pool) = &self.pool {
            pool.spawn(work);
        }
    }

    /// Runs `work`, unless its task is dropped before its turn comes. Its end wakes the calling thread.
    pub fn start<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Task<T> {
        let task = Task(Arc::default());
        let caller = std::thread::current();
        let slot = Arc::downgrade(&task.0);
        self.spawn(move || {
            if let Some(slot) = slot.upgrade() {
                let outcome = caught(|| Ok(work()));
                *slot.lock().unwrap_or_else(PoisonError::into_inner) = Some(outcome);
                caller.unpark();
            }
        });
        task
    }

    pub fn wake(&self) {
        self.threads.iter().for_each(|thread| thread.thread().unpark());
    }
}

impl Drop for WorkerThreads {
    fn drop(&mut self) {
        self.pool = None;
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

pub struct Task<T>(Arc<Mutex<Option<Result<T, ProcessError>>>>);

impl<T> Task<T> {
    /// The result, once there is one.
    pub fn take(&self) -> Result<Option<T>, ProcessError> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take().transpose()
    }
}

/// Turns a panic of `work` into an error.
pub fn caught<T>(work: impl FnOnce() -> Result<T, ProcessError>) -> Result<T, ProcessError> {
    let message = |panic: Box<dyn Any + Send>| match panic.downcast::<String>() {
        Ok(text) => *text,
        Err(panic) => panic.downcast_ref::<&str>().copied().unwrap_or("a panic").into(),
    };
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(ProcessError::Internal(message(panic))))
}
