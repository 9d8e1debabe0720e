//! Undo and redo. One drag, or one typed value, is one step.

use crate::Settings;

const MAX_STEPS: usize = 500;

#[derive(Default)]
pub struct History {
    past: Vec<Settings>,
    future: Vec<Settings>,
    /// Whether the gesture that is under way has its step already.
    has_step: bool,
}

impl History {
    /// Call this once a frame, with the settings before and after what the user did in it.
    pub fn note(&mut self, before: &Settings, after: &Settings, is_in_gesture: bool) {
        // Listening to the original is no edit.
        let has_changed = *before != Settings { slow: before.slow, ..after.clone() };
        if has_changed && !self.has_step {
            self.past.drain(..self.past.len().saturating_sub(MAX_STEPS - 1));
            self.past.push(before.clone());
            self.future.clear();
        }
        self.has_step = is_in_gesture && (self.has_step || has_changed);
    }

    pub fn can_undo(&self) -> bool {
        !self.past.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.future.is_empty()
    }

    pub fn undo(&mut self, settings: &mut Settings) {
        Self::step(&mut self.past, &mut self.future, settings);
    }

    pub fn redo(&mut self, settings: &mut Settings) {
        Self::step(&mut self.future, &mut self.past, settings);
    }

    fn step(from: &mut Vec<Settings>, to: &mut Vec<Settings>, settings: &mut Settings) {
        if let Some(other) = from.pop() {
            to.push(std::mem::replace(settings, Settings { slow: settings.slow, ..other }));
        }
    }
}
