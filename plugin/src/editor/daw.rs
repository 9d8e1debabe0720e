//! What the window works on in a plug-in. It moves the parameters, so that the host can record and automate them.

use std::sync::Arc;

use dilato_window::{Host, Loader, Playhead, Recording, Settings};

use super::Wake;
use crate::edits::Edit;
use crate::instance::Instance;
use crate::parameters::Each;

pub struct Daw {
    pub instance: Arc<Instance>,
    wake: Wake,
    /// The parameters that the host has been told are being dragged.
    is_held: Each<bool>,
    /// What the window was last given.
    shown: Settings,
}

impl Daw {
    pub fn new(instance: Arc<Instance>, wake: Wake) -> Self {
        Self { shown: instance.settings(), instance, wake, is_held: Default::default() }
    }

    /// Whether automation, or a project that was opened, has left the window behind.
    pub fn is_ahead(&self) -> bool {
        self.instance.settings() != self.shown
    }

    /// Not during a frame, since the host may call the plug-in from there.
    pub fn tell_host(&self) {
        if self.instance.edits.has_news() {
            (self.wake)();
        }
    }
}

impl Host for Daw {
    fn settings(&mut self) -> Settings {
        self.shown = self.instance.settings();
        self.shown.clone()
    }

    fn set_settings(&mut self, settings: &Settings, is_in_gesture: bool) {
        let Instance { values, edits, project, .. } = &*self.instance;
        for (parameter, is_held) in self.is_held.iter_mut() {
            if parameter.value_in(settings) != parameter.value_in(&self.shown) {
                if !std::mem::replace(is_held, true) {
                    edits.push(parameter, Edit::Begin);
                }
                values.set(parameter, parameter.value_in(settings));
                edits.push(parameter, Edit::MoveTo(values.position(parameter)));
            }
            if (!is_in_gesture || parameter.is_switch()) && std::mem::take(is_held) {
                edits.push(parameter, Edit::End);
            }
        }
        // A project that was opened during this frame must not be written over.
        if *settings != self.shown {
            project.feeder.set_settings(settings);
            self.shown = settings.clone();
        }
        if !is_in_gesture && project.take_change() {
            edits.mark_dirty();
        }
    }

    fn loader(&self) -> &Loader {
        &self.instance.project.loader
    }

    fn playhead(&mut self) -> Playhead {
        self.instance.monitor.playhead()
    }

    fn take_failure(&mut self) -> Option<String> {
        self.instance.project.feeder.take_failure()
    }

    fn recording(&self) -> Option<&Recording> {
        Some(&self.instance.monitor.recording)
    }
}

impl Drop for Daw {
    /// The editor may be closed in the middle of a drag.
    fn drop(&mut self) {
        self.set_settings(&self.shown.clone(), false);
        self.tell_host();
    }
}
