//! What the window needs from the program or the plug-in that it is part of.

use crate::{Loader, Recording, Settings};

#[derive(Clone, Copy, Default)]
pub struct Playhead {
    pub is_playing: bool,
    /// The frame of the sound that is heard, or that would be.
    pub frame: u64,
    pub dropouts: u64,
}

pub trait Host {
    /// They may have changed since they were set, as they do under automation.
    fn settings(&mut self) -> Settings;

    /// Called once a frame. `is_in_gesture` says that the user has not let go yet.
    fn set_settings(&mut self, settings: &Settings, is_in_gesture: bool);

    fn loader(&self) -> &Loader;

    fn playhead(&mut self) -> Playhead;

    /// What has gone wrong with the sound since this was last asked.
    fn take_failure(&mut self) -> Option<String>;

    /// The input of a plug-in. A host that has one also has its own transport, which the window cannot work.
    fn recording(&self) -> Option<&Recording> {
        None
    }

    fn set_playing(&mut self, _is_playing: bool) {}

    fn seek(&mut self, _frame: u64) {}
}
