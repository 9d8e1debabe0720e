//! Writing the stretch to a file.

mod dialog;
mod order;
mod run;

pub use dialog::{Dialog, Outcome, solo_question};
pub use run::Export;
