//! Stretches one file into another, with progress and cancel. It knows nothing of a terminal or a window.

mod command_line;
mod job;
mod outputs;
pub mod parse;
mod paths;
mod picture;
mod progress;
mod seam;
mod source;
mod timing;
mod video;

pub use command_line::{Flag, command_line, gain_flag};
pub use job::Job;
pub use paths::{PART_FILES, Paths};
pub use progress::{Event, Watcher};
pub use source::{Selection, Source};
pub use timing::{Times, TimingRequest, glide_start};
