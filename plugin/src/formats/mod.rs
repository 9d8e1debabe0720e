//! The two formats. Each only translates between a host's calls and the plug-in's own parts.

mod clap;
mod vst3;

use dilato_core::Alignment;

const NAME: &str = "dilato";
const VERSION: &str = env!("CARGO_PKG_VERSION");
/// Ardour and the programs built on it send a block's automation for the time of its output.
const ALIGNED_WITH_OUTPUT: [&str; 3] = ["ardour", "mixbus", "livetrax"];

/// Neither format has a way to ask this, so it goes by the host's name, unless the user says otherwise.
fn alignment_of(host: &str) -> Alignment {
    match std::env::var("DILATO_AUTOMATION").as_deref() {
        Ok("input") => Alignment::Input,
        Ok("output") => Alignment::Output,
        _ if ALIGNED_WITH_OUTPUT.iter().any(|name| host.to_lowercase().contains(name)) => Alignment::Output,
        _ => Alignment::Input,
    }
}
