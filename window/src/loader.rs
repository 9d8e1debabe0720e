//! Opens sounds on a thread of its own. The sound that is open stays so until the next is ready.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use anyhow::{Result, ensure};
use dilato_job::{Selection, Source};
use dilato_playback::Sound;

use crate::locked;

#[derive(Clone)]
pub struct Opened {
    pub path: PathBuf,
    pub sound: Arc<Sound>,
}

#[derive(Clone, Default)]
pub struct Status {
    pub opened: Option<Opened>,
    /// The file that is being read, and the share that has been.
    pub loading: Option<(PathBuf, Option<f32>)>,
    /// A project's file that is not open, and why once that is known.
    pub awaited: Option<(PathBuf, Option<String>)>,
}

#[derive(Default)]
struct State {
    status: Status,
    /// A thread goes on only while this is the number that it started with.
    request: u64,
    failure: Option<String>,
}

type Listener = dyn Fn(&Status) + Send + Sync;

pub struct Loader {
    state: Arc<Mutex<State>>,
    threads: Mutex<Vec<JoinHandle<()>>>,
    /// It is told of each change of sound, on whichever thread made the change.
    listener: Arc<Listener>,
}

impl Default for Loader {
    fn default() -> Self {
        Self::new(|_| {})
    }
}

impl Loader {
    /// The listener must not call the loader.
    pub fn new(listener: impl Fn(&Status) + Send + Sync + 'static) -> Self {
        Self { state: Arc::default(), threads: Mutex::default(), listener: Arc::new(listener) }
    }

    pub fn status(&self) -> Status {
        locked(&self.state).status.clone()
    }

    /// The file to save with a project.
    pub fn path(&self) -> Option<PathBuf> {
        let Status { opened, awaited, .. } = self.status();
        awaited.map(|awaited| awaited.0).or(opened.map(|opened| opened.path))
    }

    /// Why the last `open` came to nothing.
    pub fn take_failure(&self) -> Option<String> {
        locked(&self.state).failure.take()
    }

    pub fn open(&self, path: &Path) {
        let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
        let mut state = locked(&self.state);
        state.request += 1;
        state.status.loading = Some((path.clone(), None));
        let (request, shared, listener) = (state.request, Arc::clone(&self.state), Arc::clone(&self.listener));
        let thread = std::thread::spawn(move || {
            let sound = load(&path, &shared, request);
            let mut state = locked(&shared);
            if state.request == request {
                state.finish(path, sound, &*listener);
            }
        });
        drop(state);
        let mut threads = locked(&self.threads);
        threads.retain(|thread| !thread.is_finished());
        threads.push(thread);
    }

    /// For a project or for saved settings: no other sound may be heard in this one's place, and its name is kept even if
    /// it is missing.
    pub fn restore(&self, path: &Path) {
        if self.status().opened.is_none_or(|opened| opened.path != path) {
            self.start_afresh(Status { awaited: Some((path.into(), None)), ..Status::default() });
            self.open(path);
        } else {
            self.cancel();
        }
    }

    pub fn cancel(&self) {
        let mut state = locked(&self.state);
        state.request += 1;
        state.status.loading = None;
        if let Some((_, cause @ None)) = &mut state.status.awaited {
            *cause = Some("Its loading was cancelled.".into());
        }
    }

    pub fn close(&self) {
        self.start_afresh(Status::default());
    }

    fn start_afresh(&self, status: Status) {
        let mut state = locked(&self.state);
        state.request += 1;
        state.status = status;
        (self.listener)(&state.status);
    }

    /// Until nothing is being read.
    pub fn wait(&self) {
        let threads = std::mem::take(&mut *locked(&self.threads));
        threads.into_iter().for_each(|thread| drop(thread.join()));
    }
}

impl Drop for Loader {
    fn drop(&mut self) {
        // A plug-in's code may be unloaded next.
        self.cancel();
        self.wait();
    }
}

impl State {
    fn finish(&mut self, path: PathBuf, sound: Result<Sound>, listener: &Listener) {
        self.status.loading = None;
        match (sound, &mut self.status.awaited) {
            (Ok(sound), _) => {
                self.status = Status { opened: Some(Opened { path, sound: Arc::new(sound) }), ..Status::default() };
                listener(&self.status);
            }
            (Err(error), Some((awaited, cause))) if *awaited == path => *cause = Some(format!("{error:#}")),
            (Err(error), _) => self.failure = Some(format!("{error:#}")),
        }
    }
}

fn load(path: &Path, state: &Mutex<State>, request: u64) -> Result<Sound> {
    ensure!(path.exists(), "{}: the file is missing", path.display());
    // A pipe could keep its reader waiting for ever, and an export could not read it again.
    ensure!(path.is_file() || path.is_dir(), "{}: not a plain file", path.display());
    Sound::load(Source::open(path, &Selection::default(), false)?, &mut |share| {
        let mut state = locked(state);
        let is_wanted = state.request == request;
        let Some((_, shown)) = state.status.loading.as_mut().filter(|_| is_wanted) else {
            return ControlFlow::Break(());
        };
        *shown = share;
        ControlFlow::Continue(())
    })
}
