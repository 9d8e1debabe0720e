//! What the audio thread tells the window.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use dilato_core::Remote;
use dilato_window::{Playhead, Recording};

#[derive(Default)]
pub struct Monitor {
    pub recording: Recording,
    is_playing: AtomicBool,
    frame: AtomicU64,
    dropouts: AtomicU64,
}

impl Monitor {
    pub fn follow(&self, remote: &Remote, is_playing: bool) {
        self.is_playing.store(is_playing, Relaxed);
        self.frame.store(remote.position(), Relaxed);
        self.dropouts.store(remote.dropouts(), Relaxed);
    }

    pub fn playhead(&self) -> Playhead {
        let [frame, dropouts] = [&self.frame, &self.dropouts].map(|count| count.load(Relaxed));
        Playhead { is_playing: self.is_playing.load(Relaxed), frame, dropouts }
    }
}
