//! Stretches one file into another, with progress and cancel. It knows nothing of a terminal or a window.

mod delivery;
mod job;
mod outputs;
mod paths;
mod picture;
mod placement;
mod progress;
mod seam;
mod source;
mod take;
mod video;

pub use job::Job;
pub use paths::{PART_FILES, Paths};
pub use progress::{Event, Watcher};
pub use source::{Selection, Source, clock_of};
