//! Programs that write to our temporary files. Ctrl-C ends them before it removes those files.

use std::io;
use std::process::{Child, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

static RUNNING: Mutex<Vec<Weak<Mutex<Child>>>> = Mutex::new(Vec::new());

pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Dropping it ends the program.
pub struct Supervised(Arc<Mutex<Child>>);

impl Supervised {
    /// Also gives the program's standard output.
    pub fn spawn(command: &mut Command) -> io::Result<(Self, ChildStdout)> {
        let mut running = locked(&RUNNING);
        let mut child = command.stdout(Stdio::piped()).spawn()?;
        let output = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
        let child = Arc::new(Mutex::new(child));
        running.push(Arc::downgrade(&child));
        Ok((Self(child), output))
    }

    /// For when its output has ended.
    pub fn wait(&self) -> io::Result<ExitStatus> {
        let status = locked(&self.0).wait();
        // If Ctrl-C has ended it, that is no failure to report, and our own end is on its way.
        drop(locked(&RUNNING));
        status
    }
}

impl Drop for Supervised {
    fn drop(&mut self) {
        end(&self.0);
    }
}

fn end(child: &Mutex<Child>) {
    let mut child = locked(child);
    drop(child.kill().and_then(|()| child.wait()));
}

/// No other can start while the result is held.
pub(super) fn end_all() -> impl Sized {
    let running = locked(&RUNNING);
    running.iter().filter_map(Weak::upgrade).for_each(|child| end(&child));
    running
}
