//! All that says how a sound is stretched, as the command, Python and the window give it.

mod command_line;
mod form;
pub mod knob;
mod parameters;
pub mod parse;
mod plan;
mod rules;
mod serial;
pub mod settings;

pub use command_line::{Flag, command_line};
pub use form::{Choice, Parameter, choices};
pub use parameters::{EngineName, Recipe, USUAL_TEXTURE, parameters};
pub use plan::{Plan, read_model};
