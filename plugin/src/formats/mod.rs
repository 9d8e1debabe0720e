//! The entry points of both formats. Each hands its calls on to nice-plug 0.4.2, and makes up for what that drops:
//!
//! - It tells a plug-in the render mode only on activation, and in VST3 it tells the mode before the last. Hosts change
//!   the mode while a plug-in is active, and Ardour says so only in each block.
//! - In CLAP it asks for a restart when the mode changes, which would end a take in the middle of an export.
//! - It reports no tail until a block has run.
//! - It does not tell the host's name.

mod clap;
mod vst3;

use std::cell::Cell;

use dilato_core::Alignment;

/// Both formats' word for a tail with no end. The slow sound goes on for any time after its input has stopped.
const ENDLESS_TAIL: u32 = u32::MAX;
/// Ardour and the programs built on it send a block's automation for the time of its output.
const ALIGNED_WITH_OUTPUT: [&str; 3] = ["ardour", "mixbus", "livetrax"];

/// What the host has said of one audio call.
#[derive(Clone, Copy)]
pub struct Call {
    /// Whether it is not heard as it is made.
    pub is_offline: bool,
    pub alignment: Alignment,
}

thread_local!(static CALL: Cell<Option<Call>> = const { Cell::new(None) });

impl Call {
    /// nice-plug splits a call wherever a parameter changes. Only the first of those blocks gets this.
    pub fn take() -> Option<Self> {
        CALL.take()
    }

    /// Leaves the call for the plug-in to take while `process` runs.
    fn during<T>(self, process: impl FnOnce() -> T) -> T {
        CALL.set(Some(self));
        let result = process();
        CALL.set(None);
        result
    }
}

/// Neither format has a way to ask this, so it goes by the host's name, unless the user says otherwise.
fn alignment_of(host: &str) -> Alignment {
    match std::env::var("DILATO_AUTOMATION").as_deref() {
        Ok("input") => Alignment::Input,
        Ok("output") => Alignment::Output,
        _ if ALIGNED_WITH_OUTPUT.iter().any(|name| host.to_lowercase().contains(name)) => Alignment::Output,
        _ => Alignment::Input,
    }
}
