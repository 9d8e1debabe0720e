//! Carries an effect's input and its events from the audio thread to the worker.

use std::collections::VecDeque;

use rtrb::{Consumer, Producer, RingBuffer};

use super::Controls;
use crate::dsp::Signal;
use crate::render::Setup;

/// The worker may fall this far behind before input is lost.
const QUEUE_MS: f64 = 2000.0;
const QUEUED_EVENTS: usize = 4096;

/// All that the worker needs to know of the parameters.
#[derive(Clone, Copy, PartialEq)]
pub struct Setting {
    pub controls: Controls,
    /// Whether the slow sound is wanted.
    pub is_on: bool,
}

#[derive(Clone, Copy)]
pub enum Action {
    Set(Setting),
    /// The input from here on does not continue what came before.
    Cut,
}

/// Its time counts the frames of the input, and those of the output from the end of the latency.
#[derive(Clone, Copy)]
pub struct Event {
    pub time: i64,
    pub action: Action,
}

/// The audio thread's end.
pub struct Recorder {
    samples: Producer<f32>,
    events: Producer<Event>,
    pub events_sent: u64,
    /// Samples that the worker had no room for, and is owed as silence.
    lost: usize,
}

/// The worker's end.
pub struct Recording {
    samples: Consumer<f32>,
    incoming: Consumer<Event>,
    /// The last few seconds.
    pub recent: Signal,
    /// In order of time.
    pub events: VecDeque<Event>,
    pub events_seen: u64,
}

pub fn connect(setup: &Setup) -> (Recorder, Recording) {
    let (samples_in, samples_out) = RingBuffer::new(setup.rate.samples(QUEUE_MS) as usize * setup.channels);
    let (events_in, incoming) = RingBuffer::new(QUEUED_EVENTS);
    let recent = Signal::empty(setup.channels, 0);
    (
        Recorder { samples: samples_in, events: events_in, events_sent: 0, lost: 0 },
        Recording { samples: samples_out, incoming, recent, events: VecDeque::new(), events_seen: 0 },
    )
}

impl Recorder {
    /// Pays what it can of the silence that is owed, and says whether `samples` would then fit.
    pub fn make_room_for(&mut self, samples: &[f32]) -> bool {
        const EVENTS_AT_ONCE: usize = 2;
        let repaid = self.lost.min(self.samples.slots());
        if let Ok(chunk) = self.samples.write_chunk(repaid) {
            chunk.commit_all();
            self.lost -= repaid;
        }
        self.lost == 0 && self.samples.slots() >= samples.len() && self.events.slots() >= EVENTS_AT_ONCE
    }

    /// Returns false if there is no room. An event goes before the samples that it concerns.
    pub fn send(&mut self, event: Event) -> bool {
        let is_sent = self.events.push(event).is_ok();
        self.events_sent += u64::from(is_sent);
        is_sent
    }

    pub fn record(&mut self, samples: &[f32]) {
        if self.lost > 0 || self.samples.push_entire_slice(samples).is_err() {
            self.lost += samples.len();
        }
    }
}

impl Recording {
    pub fn receive(&mut self) {
        let channels = self.recent.width();
        if let Ok(chunk) = self.samples.read_chunk(self.samples.slots() / channels * channels) {
            self.recent.push_interleaved(&chunk.into_iter().collect::<Vec<f32>>());
        }
        while let Ok(event) = self.incoming.pop() {
            self.events.insert(self.events.partition_point(|other| other.time <= event.time), event);
            self.events_seen += 1;
        }
    }
}
