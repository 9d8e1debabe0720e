//! A thread of our own, on which parallel code runs serially.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, TryRecvError, channel};
use std::thread::JoinHandle;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::SetupError;

/// Dropping it waits for the thread to end, since a host may unload a plug-in's code right after that.
pub struct Lane {
    pool: Option<ThreadPool>,
    thread: Option<JoinHandle<()>>,
}

impl Lane {
    pub fn new(name: &str) -> Result<Self, SetupError> {
        let mut thread = None;
        let builder = ThreadPoolBuilder::new().num_threads(1).spawn_handler(|own| {
            thread = Some(std::thread::Builder::new().name(format!("dilato {name}")).spawn(|| own.run())?);
            Ok(())
        });
        let pool =
            builder.build().map_err(|error| SetupError::Unavailable(format!("cannot start a thread: {error}")))?;
        Ok(Self { pool: Some(pool), thread })
    }

    pub fn start<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Task<T> {
        let (sender, receiver) = channel();
        if let Some(pool) = &self.pool {
            // After a panic nothing is sent, which is how the task's owner learns of it.
            pool.spawn(move || drop(catch_unwind(AssertUnwindSafe(work)).map(|result| sender.send(result))));
        }
        Task(receiver)
    }

    pub fn wake(&self) {
        self.thread.iter().for_each(|thread| thread.thread().unpark());
    }
}

impl Drop for Lane {
    fn drop(&mut self) {
        self.pool = None;
        self.thread.take().map(JoinHandle::join);
    }
}

pub struct Task<T>(Receiver<T>);

/// The result of a task that has ended. The slot is then free, also if the task failed.
pub fn collect<T>(slot: &mut Option<Task<T>>) -> Option<T> {
    let outcome = slot.as_ref()?.0.try_recv();
    if !matches!(outcome, Err(TryRecvError::Empty)) {
        *slot = None;
    }
    outcome.ok()
}
