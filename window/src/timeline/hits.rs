//! The hits of what is in view, found piece by piece.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use dilato_core::find_hits;
use dilato_playback::Sound;

use super::view::View;
use crate::worker::Worker;

const PIECE: u64 = 1 << 18;
/// In a longer view the hits could not be told apart, and finding them would keep a core busy for long.
const MAX_SECONDS: f64 = 300.0;

pub struct Hits {
    worker: Worker<u64, Vec<u64>>,
    pieces: BTreeMap<u64, Vec<u64>>,
}

impl Hits {
    pub fn new(sound: Arc<Sound>) -> Self {
        let find = move |piece: u64| find_hits(&*sound, piece * PIECE..(piece + 1) * PIECE).unwrap_or_default();
        Self { worker: Worker::new(find), pieces: BTreeMap::new() }
    }

    pub fn are_shown_in(view: View) -> bool {
        view.span <= MAX_SECONDS * view.rate
    }

    /// Asks for what is in view, and says whether any of it is still to come.
    pub fn update(&mut self, view: View) -> bool {
        self.pieces.extend(self.worker.take_answers());
        let is_missing = |piece: &u64| Self::are_shown_in(view) && !self.pieces.contains_key(piece);
        let missing = Vec::from_iter(pieces_of(&view.frames()).filter(is_missing));
        self.worker.want(&missing);
        !missing.is_empty()
    }

    /// Those that have been found.
    pub fn within(&self, frames: Range<u64>) -> impl Iterator<Item = u64> {
        let hits = self.pieces.range(pieces_of(&frames)).flat_map(|piece| piece.1).copied();
        hits.filter(move |hit| frames.contains(hit))
    }

    pub fn nearest(&self, frame: u64, frames: Range<u64>) -> Option<u64> {
        self.within(frames).min_by_key(|hit| hit.abs_diff(frame))
    }
}

fn pieces_of(frames: &Range<u64>) -> Range<u64> {
    frames.start / PIECE..frames.end.max(frames.start).div_ceil(PIECE)
}
