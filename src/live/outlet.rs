//! The audio thread's end of the queue of blocks. Nothing here allocates or locks, and it waits only offline.

use std::sync::atomic::Ordering::{Relaxed, Release};
use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};

use super::controls::Shared;
use super::lane::Lane;
use super::worker::{Deck, Worker};
use super::{BLOCK, Controls, Remote, Setup};
use crate::error::SetupError;

/// The sound fades over this many frames when the blocks run out, and when they come again.
pub const FADE: i64 = 128;
/// Enough for a host's calls of 60,000 frames.
const BLOCKS: usize = 64;

pub struct Block {
    /// Its first frame on the audio thread's clock.
    pub start: i64,
    pub samples: Vec<f32>,
    /// The moment of the source at its start.
    pub position: i64,
    /// Whether the sound has ended before it.
    pub is_after_the_end: bool,
}

pub struct Outlet {
    pub remote: Remote,
    full: Consumer<Block>,
    spent: Producer<Block>,
    playing: Option<Block>,
    channels: usize,
    block: i64,
    pub clock: i64,
    gain: f32,
    /// Whether the lack of a block is already counted, or is only the wait for the first.
    is_dry: bool,
    worker: Lane,
}

impl Outlet {
    /// Starts the worker. The clock starts at `clock`.
    pub fn new(setup: Setup, controls: Controls, deck: impl Deck, clock: i64) -> Result<Self, SetupError> {
        let ((filled, full), (mut spent, empty)) = (RingBuffer::new(BLOCKS), RingBuffer::new(BLOCKS));
        let (remote, channels, block) = (Remote::new(controls), setup.channels, setup.size(BLOCK));
        remote.0.clock.store(clock, Relaxed);
        let blank = || Block { start: 0, samples: Vec::new(), position: 0, is_after_the_end: false };
        while spent.push(blank()).is_ok() {}
        let (worker, lane) = (Worker::new(setup, remote.clone(), filled, empty)?, Lane::new("render")?);
        lane.start(move || worker.run(deck));
        Ok(Self { remote, full, spent, playing: None, channels, block, clock, gain: 0.0, is_dry: true, worker: lane })
    }

    fn shared(&self) -> &Shared {
        &self.remote.0
    }

    /// Call this first in each audio call, with its number of frames.
    pub fn begin(&self, frames: usize) {
        self.shared().appetite.fetch_max((frames as i64).max(1), Relaxed);
    }

    /// And this last.
    pub fn end(&self) {
        self.shared().clock.store(self.clock, Release);
        self.worker.wake();
    }

    /// Offline, gives the worker a moment. Returns whether there is a point in trying again.
    pub fn wait(&self) -> bool {
        let waits = self.shared().offline.load(Relaxed) && !self.shared().stopped.load(Relaxed);
        if waits {
            self.end();
            std::thread::sleep(Duration::from_micros(100));
        }
        waits
    }

    /// The frames that are ready from the clock on, as far as the next block.
    fn ready(&mut self) -> i64 {
        while self.playing.as_ref().is_none_or(|block| block.start + self.block <= self.clock) {
            // There is room for every block, so none is ever freed here.
            self.playing.take().map(|block| self.spent.push(block));
            let Ok(block) = self.full.pop() else { return 0 };
            self.shared().position.store(block.position, Relaxed);
            self.shared().finished.store(block.is_after_the_end, Relaxed);
            self.playing = Some(block);
        }
        let Some(end) =
            self.playing.as_ref().filter(|block| block.start <= self.clock).map(|block| block.start + self.block)
        else {
            return 0;
        };
        end - self.clock + if self.full.peek().is_ok_and(|next| next.start == end) { self.block } else { 0 }
    }

    /// Passes one frame in which nothing is wanted. A block must be there for the next one that is.
    pub fn skip(&mut self) {
        self.ready();
        (self.clock, self.gain, self.is_dry) = (self.clock + 1, 1.0, false);
    }

    /// Fills one frame.
    pub fn play(&mut self, frame: &mut [f32]) {
        let mut ready = self.ready();
        if ready <= FADE && self.shared().offline.load(Relaxed) {
            self.shared().demand.store(self.clock + FADE + 1, Release);
            while ready <= FADE && self.wait() {
                ready = self.ready();
            }
            self.gain = 1.0;
        }
        if ready <= FADE && !self.is_dry {
            self.shared().dropouts.fetch_add(1, Relaxed);
        }
        self.is_dry = ready <= FADE;
        self.gain = (self.gain + 1.0 / FADE as f32).min(ready as f32 / FADE as f32).min(1.0);
        match self.playing.as_ref().filter(|_| ready > 0) {
            Some(block) => {
                let samples = &block.samples[(self.clock - block.start) as usize * self.channels..];
                frame.iter_mut().zip(samples).for_each(|(out, sample)| *out = sample * self.gain);
            }
            None => frame.fill(0.0),
        }
        self.clock += 1;
    }
}

impl Drop for Outlet {
    fn drop(&mut self) {
        self.shared().stopped.store(true, Relaxed);
        self.worker.wake();
    }
}
