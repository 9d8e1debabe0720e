//! Whether a file that dilato did not write may be replaced.

use std::io::{IsTerminal, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use dilato_files::{Consent, Guard};

use super::console::printable;

#[derive(clap::Args)]
pub struct Replacing {
    /// Replace, without asking, files that dilato did not write or that were changed since. Never an input
    #[arg(long)]
    force: bool,
}

impl Replacing {
    pub fn guard<'a>(&self, inputs: impl IntoIterator<Item = &'a Path>) -> Guard {
        let is_attended = std::io::stdin().is_terminal() && std::io::stderr().is_terminal();
        let is_all_allowed = AtomicBool::new(false);
        let consent = match (self.force, is_attended) {
            (true, _) => Consent::Given,
            (_, true) => Consent::Asked(Box::new(move |path| ask(path, &is_all_allowed))),
            _ => Consent::Refused,
        };
        Guard::new(inputs, consent)
    }
}

fn ask(path: &Path, is_all_allowed: &AtomicBool) -> bool {
    if is_all_allowed.load(Ordering::Relaxed) {
        return true;
    }
    let name = printable(&path.display().to_string());
    let _ =
        write!(std::io::stderr(), "dilato did not write {name}, or it has been changed since. Replace it? [y/N/all] ");
    let mut answer = String::new();
    let _ = std::io::stdin().read_line(&mut answer);
    let answer = answer.trim().to_lowercase();
    is_all_allowed.store(answer == "all", Ordering::Relaxed);
    ["y", "yes", "all"].contains(&answer.as_str())
}
