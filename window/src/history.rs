//! Undo and redo. One drag, one typed value, or the opening of a file is one step.

use crate::Settings;
use crate::document::Place;

const MAX_STEPS: usize = 500;

struct Step {
    settings: Settings,
    /// Where the step opened or closed a file: what was open on its other side.
    place: Option<Place>,
}

#[derive(Default)]
pub struct History {
    past: Vec<Step>,
    future: Vec<Step>,
    /// Whether this frame, or the gesture that is under way, has its step already.
    has_step: bool,
}

impl History {
    /// Call this once a frame, with the settings before and after what the user did in it.
    pub fn note(&mut self, before: &Settings, after: &Settings, is_in_gesture: bool) {
        // Listening to the original is no edit.
        let has_changed = *before != Settings { slow: before.slow, ..after.clone() };
        if has_changed && !self.has_step {
            self.add(Step { settings: before.clone(), place: None });
        }
        self.has_step = is_in_gesture && self.has_step;
    }

    /// Call this with what is left for another file.
    pub fn leave(&mut self, settings: &Settings, place: Place) {
        self.add(Step { settings: settings.clone(), place: Some(place) });
    }

    fn add(&mut self, step: Step) {
        self.past.drain(..self.past.len().saturating_sub(MAX_STEPS - 1));
        self.past.push(step);
        self.future.clear();
        self.has_step = true;
    }

    pub fn can_undo(&self) -> bool {
        !self.past.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.future.is_empty()
    }

    /// Takes one step back, or else forwards, from `here`. Gives the place to go to, if it is another.
    pub fn step(&mut self, is_back: bool, settings: &mut Settings, here: Place) -> Option<Place> {
        let (from, to) = if is_back { (&mut self.past, &mut self.future) } else { (&mut self.future, &mut self.past) };
        let Step { settings: other, place } = from.pop()?;
        let left = std::mem::replace(settings, Settings { slow: settings.slow, ..other });
        to.push(Step { settings: left, place: place.is_some().then_some(here) });
        self.has_step = true;
        place
    }
}
