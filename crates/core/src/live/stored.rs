//! A whole sound as a tape: read from its source in chunks, at the player's rate, and continued past both ends.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use super::tape::{LaterSlice, Tape};
use crate::dsp::interpolate::FINE;
use crate::dsp::{Rate, Signal, overlap, widen};
use crate::error::ProcessError;
use crate::source::{Source, read_signal};
use crate::stream::Feed;

const CHUNK: i64 = 8192;
/// About 20 s, which is what the longest blur reads.
const KEPT_CHUNKS: usize = 128;

/// The source at the player's rate.
struct Chunks {
    source: Arc<dyn Source>,
    /// Frames of the source for each of the player's.
    speed: f64,
    length: i64,
    /// The one that was used last comes first.
    kept: Mutex<VecDeque<Arc<Signal>>>,
    failure: OnceLock<ProcessError>,
}

impl Chunks {
    fn kept(&self) -> MutexGuard<'_, VecDeque<Arc<Signal>>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn chunk(&self, start: i64) -> Arc<Signal> {
        let mut kept = self.kept();
        let known = kept.iter().position(|chunk| chunk.start == start).and_then(|index| kept.remove(index));
        // Other threads must not wait for this one's disk.
        drop(kept);
        let chunk = known.unwrap_or_else(|| {
            let range = start..(start + CHUNK).min(self.length);
            Arc::new(self.convert(range.clone()).unwrap_or_else(|error| {
                self.failure.get_or_init(|| error);
                Signal::zeros(self.source.channels(), range)
            }))
        });
        let mut kept = self.kept();
        kept.push_front(Arc::clone(&chunk));
        kept.truncate(KEPT_CHUNKS);
        chunk
    }

    fn convert(&self, range: Range<i64>) -> Result<Signal, ProcessError> {
        if self.speed == 1.0 {
            return read_signal(&*self.source, range);
        }
        let place = |frame: i64| frame as f64 * self.speed;
        let needed = widen(&(place(range.start) as i64..place(range.end) as i64 + 1), FINE.reach(self.speed));
        let sound = read_signal(&*self.source, needed)?;
        Ok(FINE.read_at_speed(&sound, range.clone().map(place), self.speed, range.start))
    }

    fn slice(&self, range: Range<i64>) -> Signal {
        let inside = overlap(&range, &(0..self.length));
        let mut sound = Signal::zeros(self.source.channels(), range);
        for start in (inside.start / CHUNK * CHUNK..inside.end).step_by(CHUNK as usize) {
            sound.add_scaled(&self.chunk(start), 1.0);
        }
        sound
    }
}

#[derive(Clone)]
pub struct Stored {
    chunks: Arc<Chunks>,
    /// What comes before the start, and after the end.
    continuations: Arc<[Signal; 2]>,
    region: Range<i64>,
}

impl Stored {
    pub fn new(source: Arc<dyn Source>, rate: Rate) -> Result<Self, ProcessError> {
        let speed = f64::from(source.sample_rate()) / rate.hz();
        let length = (source.frames() as f64 / speed).round() as i64;
        let chunks = Chunks { source, speed, length, kept: Mutex::default(), failure: OnceLock::new() };
        let continuations = Arc::new(Feed::continuations(rate, length, |range| chunks.slice(range)));
        let stored = Self { chunks: Arc::new(chunks), continuations, region: 0..length };
        stored.check().map(|()| stored)
    }

    /// What lies past the sound's end is left out.
    pub fn set_region(&mut self, region: Range<i64>) {
        let end = region.end.min(self.chunks.length);
        self.region = region.start.min(end)..end;
    }

    /// Fails if a part could not be read. Silence has stood in for it.
    pub fn check(&self) -> Result<(), ProcessError> {
        self.chunks.failure.get().cloned().map_or(Ok(()), Err)
    }
}

impl Tape for Stored {
    fn end(&self) -> Option<i64> {
        Some(self.chunks.length)
    }

    fn range(&self) -> Range<i64> {
        self.continuations[0].start..self.continuations[1].end()
    }

    fn region(&self) -> Range<i64> {
        self.region.clone()
    }

    fn slice(&self, range: Range<i64>) -> Signal {
        let mut sound = self.chunks.slice(range);
        self.continuations.iter().for_each(|continuation| sound.add_scaled(continuation, 1.0));
        sound
    }

    fn slice_later(&self, range: Range<i64>) -> LaterSlice {
        let tape = self.clone();
        Box::new(move || tape.slice(range))
    }
}
