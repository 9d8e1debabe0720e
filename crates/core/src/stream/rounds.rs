//! Drives the renderer in rounds, over an input that is pushed in order.

use std::ops::Range;

use crate::dsp::Signal;
use crate::error::ProcessError;
use crate::render::{Feed, Patience, Renderer, Score, Setup};
use crate::texture::Digest;

/// So many excerpts of a long source are kept for an endless texture, and for a room tone.
const ENDLESS_EXCERPTS: usize = 16;
const ROOM_EXCERPTS: usize = 4;

pub struct Rounds {
    renderer: Renderer,
    feed: Feed,
    /// The input of an endless texture or a room tone, until it is finished.
    digest: Option<Digest>,
    channels: usize,
    /// The input frames that matter. For a freeze they are few.
    kept: Range<u64>,
    latency: u64,
    pub pushed: u64,
    pub is_finished: bool,
    rendered: i64,
}

impl Rounds {
    pub fn new(setup: &Setup, score: Score) -> Self {
        let Setup { rate, channels, .. } = *setup;
        let (kind, is_frozen) = (score.kind(setup), score.timing.frozen_at().is_some());
        let excerpts = if score.options.room_tone { ROOM_EXCERPTS } else { ENDLESS_EXCERPTS };
        let digest =
            (score.timing.is_endless() || score.options.room_tone).then(|| Digest::new(rate, channels, excerpts));
        let renderer = Renderer::new(setup, score, kind, 0);
        let needed = renderer.input_needed_for(0);
        let first = needed.start.max(0);
        Self {
            feed: Feed::new(rate, channels, first),
            // As much again, so that the end of what is kept is never taken for the sound's.
            kept: first as u64..if is_frozen { (2 * needed.end - needed.start) as u64 } else { u64::MAX },
            latency: if digest.is_some() { u64::MAX } else { renderer.latency() },
            renderer,
            digest,
            channels,
            pushed: 0,
            is_finished: false,
            rendered: 0,
        }
    }

    pub fn latency(&self) -> u64 {
        self.latency
    }

    pub fn push(&mut self, samples: &[f32]) {
        let frames = (samples.len() / self.channels) as u64;
        let [from, to] =
            [self.kept.start, self.kept.end].map(|frame| frame.saturating_sub(self.pushed).min(frames) as usize);
        match &mut self.digest {
            Some(digest) => digest.push(samples),
            None => self.feed.push(&samples[from * self.channels..to * self.channels]),
        }
        self.pushed += frames;
    }

    pub fn finish(&mut self) {
        if !std::mem::replace(&mut self.is_finished, true) {
            self.digest.take().into_iter().for_each(|digest| self.feed.push(&digest.finish()));
            self.feed.finish();
            self.renderer.notice_end(self.pushed);
        }
    }

    /// The next output, if there is enough input for a round.
    pub fn next_output(&mut self) -> Result<Option<Signal>, ProcessError> {
        let range = self.rendered..self.renderer.round_end(self.rendered);
        if range.is_empty() || self.feed.lacks(self.renderer.input_needed_for(range.end).end).is_some() {
            return Ok(None);
        }
        let output = self.renderer.render(&self.feed.input(), range.clone(), Patience::Waits)?;
        self.rendered = range.end;
        self.renderer.discard_before(range.end);
        self.feed.discard_before(self.renderer.input_needed_for(range.end).start);
        Ok(Some(output))
    }
}
