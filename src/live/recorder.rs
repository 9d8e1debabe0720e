//! The worker's side of an effect: records the input, and starts a take wherever slow motion is switched on.

use std::collections::VecDeque;
use std::ops::Range;

use rtrb::Consumer;

use super::outlet::FADE;
use super::tape::Tape;
use super::worker::{Cue, Deck};
use super::{BLOCK, Controls, Remote, Setup};
use crate::dsp::Signal;

/// The most that a take holds beyond what has been played.
const MAX_TAKE_MS: f64 = 60_000.0;

pub struct Recorder {
    setup: Setup,
    /// Each frame's samples, and then whether slow motion is on.
    input: Consumer<f32>,
    latency: i64,
    /// The slow sound is heard for this long after it is switched off.
    release: i64,
    /// The last few seconds.
    recent: Tape,
    /// What is played from, and the moment that it has been played to.
    take: Option<(Tape, i64)>,
    /// When slow motion is on. A span that is still open ends in the far future.
    spans: VecDeque<Range<i64>>,
    /// The start of the span whose take is playing.
    begun: i64,
}

impl Recorder {
    pub fn new(setup: Setup, input: Consumer<f32>, latency: i64, release: i64) -> Self {
        let recent = Tape { signal: Signal::empty(setup.channels, 0), end: None };
        Self { setup, input, latency, release, recent, take: None, spans: VecDeque::new(), begun: -1 }
    }

    /// So much is kept before a position, for the analysis to look back on.
    fn past(&self) -> i64 {
        self.setup.scale.margin().max(self.setup.rate.samples(4000.0))
    }

    fn record(&mut self, until: i64) {
        const OPEN: i64 = i64::MAX / 2;
        let (channels, first, past) = (self.setup.channels, self.recent.signal.end(), self.past());
        let frames = (self.input.slots() / (channels + 1)).min((until - first).max(0) as usize);
        let Ok(chunk) = self.input.read_chunk(frames * (channels + 1)) else { return };
        let mut next = Signal::empty(channels + 1, first);
        next.push_interleaved(&chunk.into_iter().collect::<Vec<f32>>());
        for (frame, switch) in (first..).zip(next.channels.pop().unwrap_or_default()) {
            match (self.spans.back_mut().filter(|span| span.end == OPEN), switch > 0.0) {
                (None, true) => self.spans.push_back(frame..OPEN),
                (Some(span), false) => span.end = frame,
                _ => {}
            }
        }
        self.recent.signal.append(&next);
        forget(&mut self.recent, next.end() - self.latency, past);
        if let Some((take, played)) = self.take.as_mut().filter(|take| take.0.end.is_none()) {
            take.signal.append(&next);
            forget(take, *played, past);
            take.end = Some(next.end()).filter(|end| end - *played >= self.setup.rate.samples(MAX_TAKE_MS));
        }
    }
}

/// Moving the samples takes time, so it is done only now and then.
fn forget(tape: &mut Tape, position: i64, past: i64) {
    if position - tape.signal.start > 2 * past {
        tape.signal.discard_before(position - past);
    }
}

impl Deck for Recorder {
    const LEAST_FACTOR: f64 = 1.0;

    fn cue(&mut self, time: i64, is_offline: bool) -> Cue {
        // Offline, a block sees exactly the input that is sure to have come when it is asked for.
        let (sure, block) = (time + self.latency - FADE, self.setup.size(BLOCK));
        self.record(if is_offline { sure } else { i64::MAX });
        while self.spans.pop_front_if(|span| span.end + self.release + FADE < time).is_some() {}
        match self.spans.front() {
            _ if self.recent.signal.end() < if is_offline { sure } else { time + block } => Cue::Wait,
            Some(span) if span.start < time + block => Cue::Play,
            _ => {
                self.take = None;
                Cue::Rest
            }
        }
    }

    fn jump(&mut self, time: i64, position: f64, controls: &Controls, _: &Remote) -> Option<f64> {
        let block = self.setup.size(BLOCK);
        let start = self.spans.iter().map(|span| span.start).rfind(|&start| start > self.begun && start < time + block);
        self.begun = start.unwrap_or(self.begun);
        // A take that is played out starts again from the present.
        let is_spent = self.tape().end.is_some_and(|end| position as i64 + 2 * block >= end);
        let Some(start) = start.or(is_spent.then_some(time)) else {
            self.take.iter_mut().for_each(|(_, played)| *played = position as i64);
            return None;
        };
        self.take = Some((self.recent.clone(), start));
        Some(start as f64 + if controls.frozen { 0.0 } else { (time - start) as f64 / controls.factor })
    }

    fn coming(&self) -> Option<(i64, &Tape)> {
        let next = self.spans.iter().find(|span| span.start > self.begun)?;
        Some((next.start - self.setup.size(BLOCK), &self.recent))
    }

    fn tape(&self) -> &Tape {
        self.take.as_ref().map_or(&self.recent, |take| &take.0)
    }
}
