//! What the threads of one plug-in share, in either format.

use std::sync::Mutex;

use dilato_window::{Settings, Window};

use crate::edits::Edits;
use crate::monitor::Monitor;
use crate::parameters::{self, Parameter, Values};
use crate::project::Project;
use crate::state::Unread;

#[derive(Default)]
pub struct Instance {
    /// It outlives the editor, with its history and its export.
    pub window: Mutex<Window>,
    pub values: Values,
    pub project: Project,
    pub monitor: Monitor,
    pub edits: Edits,
    pub unread: Mutex<Unread>,
}

impl Instance {
    /// The project's settings, with the parameters in their places.
    pub fn settings(&self) -> Settings {
        parameters::placed(self.project.feeder.settings(), |parameter| self.values.get(parameter))
    }

    /// A host sends the editor's own moves back a moment later, so it is not heeded while the user holds the control.
    pub fn automate(&self, parameter: Parameter, position: f64) {
        if !self.edits.is_held(parameter) {
            self.values.set(parameter, parameter.value_at(position));
        }
    }
}
