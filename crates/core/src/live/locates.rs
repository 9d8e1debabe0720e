//! Carries the moves of a host's transport from the audio thread to a player's worker.

use std::collections::VecDeque;

use rtrb::{Consumer, Producer, RingBuffer};

const QUEUED: usize = 256;

#[derive(Clone, Copy)]
pub struct Locate {
    /// On the audio thread's clock.
    pub time: i64,
    /// The frame of the stretched passage that sounds at that time. `None` is silence from then on.
    pub frame: Option<u64>,
}

/// The audio thread's end.
pub struct Locator {
    queue: Producer<Locate>,
    pub sent: u64,
}

/// The worker's end.
pub struct Locates {
    queue: Consumer<Locate>,
    coming: VecDeque<Locate>,
    pub seen: u64,
}

pub fn connect() -> (Locator, Locates) {
    let (producer, consumer) = RingBuffer::new(QUEUED);
    (Locator { queue: producer, sent: 0 }, Locates { queue: consumer, coming: VecDeque::new(), seen: 0 })
}

impl Locator {
    pub fn send(&mut self, locate: Locate) {
        self.sent += u64::from(self.queue.push(locate).is_ok());
    }
}

impl Locates {
    pub fn receive(&mut self) {
        while let Ok(locate) = self.queue.pop() {
            self.coming.push_back(locate);
            self.seen += 1;
        }
    }

    pub fn next_time(&self) -> Option<i64> {
        self.coming.front().map(|locate| locate.time)
    }

    /// The next, if its time is `time` or earlier.
    pub fn take_by(&mut self, time: i64) -> Option<Locate> {
        self.coming.pop_front_if(|locate| locate.time <= time)
    }
}
