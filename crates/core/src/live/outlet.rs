//! The audio thread's side of the rendering. Nothing here allocates or locks, and it waits only offline.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

use super::controls::Shared;
use super::queue::{BLOCKS, Receiver};
use super::timeline::Timeline;
use super::worker::{Threads, Work};
use super::{BLOCK, CROSSFADE, Remote};
use crate::error::SetupError;
use crate::render::Setup;

/// The sound fades over this many frames when the blocks run out, and when they come again.
const FADE: i64 = 128;

pub struct Outlet {
    pub remote: Remote,
    blocks: Receiver,
    timeline: Timeline,
    pub clock: i64,
    /// A call is dealt with in parts of at most this many frames.
    pub part_frames: usize,
    gain: f32,
    /// Whether the lack of a block is already counted, or is only the wait for the first.
    is_dry: bool,
    threads: Option<Threads>,
}

impl Outlet {
    /// The clock starts at `clock`.
    pub fn new(setup: &Setup, remote: Remote, blocks: Receiver, clock: i64) -> Self {
        remote.0.clock.store(clock, Relaxed);
        remote.0.demand.store(clock, Relaxed);
        let part_frames = setup.size(BLOCK) as usize;
        let timeline = Timeline::new(setup.channels, (BLOCKS + 2) * part_frames, setup.size(CROSSFADE));
        Self { remote, blocks, timeline, clock, part_frames, gain: 0.0, is_dry: true, threads: None }
    }

    /// Has the work that makes its blocks done by threads of its own.
    pub fn start(&mut self, work: Work, channels: usize) -> Result<(), SetupError> {
        self.threads = Some(Threads::start(work, channels)?);
        Ok(())
    }

    fn shared(&self) -> &Shared {
        &self.remote.0
    }

    /// Call this first in each audio call, with its number of frames.
    pub fn begin(&self, frames: usize) {
        self.shared().longest_call.fetch_max((frames as i64).max(1), Relaxed);
    }

    /// And this last.
    pub fn end(&self) {
        self.shared().clock.store(self.clock, Release);
        self.threads.iter().for_each(Threads::wake);
    }

    /// Offline, gives the worker a moment. Returns whether there is a point in trying again.
    pub fn wait(&self) -> bool {
        let waits = self.shared().offline.load(Relaxed) && !self.shared().stopped.load(Acquire);
        if waits {
            self.end();
            std::thread::sleep(Duration::from_micros(50));
        }
        waits
    }

    /// Takes in the blocks for the next `frames`. Offline, it waits until the worker has made them in the knowledge of
    /// the `events` that it was sent; with `None` nothing will be heard, so it need not.
    pub fn fetch(&mut self, frames: usize, events: Option<u64>) {
        let end = self.clock + frames as i64;
        self.shared().demand.store(end, Release);
        loop {
            let is_settled = events.is_none_or(|events| {
                self.shared().events_seen.load(Acquire) == events && self.shared().settled.load(Acquire) >= end
            });
            while let Some(block) = self.blocks.next().filter(|block| self.timeline.has_room_for(block, self.clock)) {
                self.timeline.add(block, self.clock);
                self.blocks.release();
            }
            if is_settled || !self.wait() {
                break;
            }
        }
        if self.shared().offline.load(Relaxed) {
            self.gain = 1.0;
        }
    }

    pub fn has_sound(&self) -> bool {
        self.timeline.at(self.clock).is_some()
    }

    /// Passes one frame in which nothing is wanted.
    pub fn skip(&mut self) {
        self.shared().position.store(self.clock, Relaxed);
        (self.clock, self.gain, self.is_dry) = (self.clock + 1, 1.0, false);
    }

    pub fn count_dropout(&self) {
        self.shared().dropouts.fetch_add(1, Relaxed);
    }

    /// Fills one frame.
    pub fn play(&mut self, frame: &mut [f32]) {
        let next = self.timeline.at(self.clock);
        let ready = next.map_or(0, |(.., ready)| ready);
        self.gain = (self.gain + 1.0 / FADE as f32).min(ready as f32 / self.fade_out()).min(1.0);
        match next {
            Some((samples, place, _)) => {
                if place.is_the_start && ready >= FADE {
                    self.gain = 1.0;
                }
                frame.iter_mut().zip(samples).for_each(|(out, sample)| *out = sample * self.gain);
                self.shared().position.store(place.position, Relaxed);
                self.shared().finished.store(place.is_after_the_end, Relaxed);
            }
            None => frame.fill(0.0),
        }
        let is_dry = (ready as f32) < self.fade_out();
        if is_dry && !self.is_dry && !self.shared().finished.load(Relaxed) {
            self.count_dropout();
        }
        (self.is_dry, self.clock) = (is_dry, self.clock + 1);
    }

    /// It fits in the part of a block that is left when the next one is due, which is short at low rates.
    fn fade_out(&self) -> f32 {
        FADE.min(self.part_frames as i64 / 4) as f32
    }
}

impl Drop for Outlet {
    fn drop(&mut self) {
        self.shared().stopped.store(true, Relaxed);
        self.threads.iter().for_each(Threads::wake);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::ProcessError;
    use crate::live::worker::Scheduler;
    use crate::live::{Controls, queue, setup};
    use crate::options::Options;

    impl<F: FnMut() -> Result<bool, ProcessError> + Send + 'static> Scheduler for F {
        fn step(&mut self) -> Result<bool, ProcessError> {
            self()
        }
    }

    /// What an offline caller is told of a worker that runs `scheduler`.
    fn failure_of(scheduler: impl Scheduler) -> Option<String> {
        let options = Options::default();
        let (setup, remote) =
            (setup(44_100, 1, &options, crate::kernel_only).unwrap(), Remote::new(Controls::new(8.0, &options), 1.0));
        remote.set_offline(true);
        let mut outlet = Outlet::new(&setup, remote.clone(), queue::queue().1, 0);
        outlet.start(Work::new(scheduler, remote.clone()), 2).unwrap();
        outlet.fetch(64, Some(0));
        remote.failure().filter(|_| remote.is_finished()).map(ProcessError::to_string)
    }

    #[test]
    fn an_error_or_a_panic_is_reported_and_ends_the_wait() {
        assert_eq!(failure_of(|| Err(ProcessError::Engine("no memory".into()))).unwrap(), "no memory");
        assert!(failure_of(|| panic!("index {} of 2", std::hint::black_box(3))).unwrap().contains("index 3 of 2"));
    }

    #[test]
    fn a_panic_of_the_analysis_is_reported_too() {
        let on_another_thread = || Ok(rayon::join(|| false, || -> bool { panic!("no chunk") }).1);
        assert!(failure_of(on_another_thread).unwrap().contains("no chunk"));
    }
}
