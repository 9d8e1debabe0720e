//! What the user has done in the editor, until the host can be told. A host listens on certain threads only.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use dilato_window::locked;

use crate::parameters::{Each, Parameter};

#[derive(Clone, Copy)]
pub enum Edit {
    Begin,
    MoveTo(f64),
    End,
}

#[derive(Default)]
pub struct Edits {
    queue: Mutex<VecDeque<(Parameter, Edit)>>,
    /// For each parameter, the gestures whose end the host has not heard of.
    gestures: Each<AtomicU32>,
    is_dirty: AtomicBool,
}

impl Edits {
    pub fn push(&self, parameter: Parameter, edit: Edit) {
        self.gestures[parameter].fetch_add(matches!(edit, Edit::Begin).into(), Relaxed);
        locked(&self.queue).push_back((parameter, edit));
    }

    /// It never waits, so the audio thread may call it. What it misses is there for the next call.
    pub fn pop(&self) -> Option<(Parameter, Edit)> {
        let (parameter, edit) = self.queue.try_lock().ok()?.pop_front()?;
        self.gestures[parameter].fetch_sub(matches!(edit, Edit::End).into(), Relaxed);
        Some((parameter, edit))
    }

    pub fn is_held(&self, parameter: Parameter) -> bool {
        self.gestures[parameter].load(Relaxed) > 0
    }

    /// For a change that no parameter holds.
    pub fn mark_dirty(&self) {
        self.is_dirty.store(true, Relaxed);
    }

    pub fn take_dirty(&self) -> bool {
        self.is_dirty.swap(false, Relaxed)
    }

    pub fn has_news(&self) -> bool {
        self.is_dirty.load(Relaxed) || !locked(&self.queue).is_empty()
    }
}
