//! Real-time scheduling, where the system allows it.

use thread_priority::ThreadPriority;

/// The lowest real-time priority: above all ordinary threads, and under any audio thread.
pub fn raise_for_rendering() {
    raise(0, 80);
}

/// For an audio callback that nobody else has raised. The rendering must not hold it up.
#[cfg(feature = "cli")]
pub fn raise_for_audio() {
    raise(5, 99);
}

/// `above_least` counts from the lowest real-time priority. A refusal leaves the thread as it was.
#[cfg(unix)]
fn raise(above_least: u8, _: u8) {
    use thread_priority::{RealtimeThreadSchedulePolicy, ThreadSchedulePolicy};
    // Under this limit, the system kills a process whose real-time thread works for too long at a stretch.
    #[cfg(target_os = "linux")]
    if rustix::process::getrlimit(rustix::process::Resource::Rttime).current.is_some() {
        return;
    }
    let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::RoundRobin);
    // On macOS, the range of these priorities starts under that of ordinary threads, which have 31.
    let least = if cfg!(target_os = "macos") { 40 } else { 1 };
    if let Ok(priority) = (least + above_least).try_into().map(ThreadPriority::Crossplatform) {
        let _ = thread_priority::set_thread_priority_and_policy(thread_priority::thread_native_id(), priority, policy);
    }
}

/// `percent` is the place in the system's whole range.
#[cfg(not(unix))]
fn raise(_: u8, percent: u8) {
    if let Ok(priority) = percent.try_into().map(ThreadPriority::Crossplatform) {
        let _ = thread_priority::set_current_thread_priority(priority);
    }
}
