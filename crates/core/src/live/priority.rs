//! Real-time scheduling, where the system allows it.

use thread_priority::ThreadPriority;

/// In rising order. The real-time ones are the system's lowest, and so under a host's audio thread.
#[derive(Clone, Copy, PartialEq)]
pub enum Priority {
    Render = 1,
    /// An audio callback that nobody else has raised.
    Audio,
}

impl Priority {
    /// Gives it to the calling thread. A refusal leaves the thread as it was.
    pub fn request(self) {
        raise(self as u8);
    }
}

#[cfg(unix)]
fn raise(rank: u8) {
    use thread_priority::{RealtimeThreadSchedulePolicy, ThreadSchedulePolicy};
    // Under this limit, the system kills a process whose real-time thread works for too long at a stretch.
    #[cfg(target_os = "linux")]
    if rustix::process::getrlimit(rustix::process::Resource::Rttime).current.is_some() {
        return;
    }
    let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::RoundRobin);
    // On macOS, the range of these priorities starts under that of ordinary threads, which have 31.
    let base = if cfg!(target_os = "macos") { 40 } else { 0 };
    if let Ok(priority) = (base + rank).try_into().map(ThreadPriority::Crossplatform) {
        let _ = thread_priority::set_thread_priority_and_policy(thread_priority::thread_native_id(), priority, policy);
    }
}

/// Here the range is from 0 to 99, in steps of 20, and ordinary threads lie in its middle.
#[cfg(not(unix))]
fn raise(rank: u8) {
    if let Ok(priority) = (50 + 20 * rank).min(99).try_into().map(ThreadPriority::Crossplatform) {
        let _ = thread_priority::set_current_thread_priority(priority);
    }
}
