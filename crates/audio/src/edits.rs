//! Plays an edit list. A player's or a phone's cut leaves all of the sound in the file, and lists the pieces to play.

use std::ops::Range;

use anyhow::Result;

use super::{MAX_SILENCE_SECONDS, Opened, SILENT_BLOCK_FRAMES, Source};

/// In seconds.
#[derive(Clone, Debug, PartialEq)]
pub enum Edit {
    Pause(f64),
    Play(Range<f64>),
}

/// Opens the whole sound again, for an edit that goes back in one that cannot seek.
pub type Reopen = Box<dyn Fn() -> Result<Box<dyn Source>> + Send>;

/// One edit in frames: where it starts in the whole sound, unless it is a pause, and its length.
#[derive(Clone, Copy)]
struct Piece {
    start: Option<u64>,
    frames: u64,
}

struct Edited {
    source: Box<dyn Source>,
    reopen: Reopen,
    channels: usize,
    pieces: Vec<Piece>,
    /// The piece that is being played, and how many of its frames have been.
    index: usize,
    played: u64,
    /// What was last decoded, and the frame of the whole sound at which it starts.
    block: Vec<f32>,
    block_start: u64,
}

pub fn apply((mut header, source): Opened, reopen: Reopen) -> Opened {
    if header.edits.is_empty() {
        return (header, source);
    }
    let frames = |seconds: f64| (seconds * f64::from(header.spec.rate)).round() as u64;
    let piece = |edit: &Edit| match edit {
        Edit::Pause(seconds) => Piece { start: None, frames: frames(seconds.min(MAX_SILENCE_SECONDS)) },
        Edit::Play(part) => Piece { start: Some(frames(part.start)), frames: frames(part.end - part.start) },
    };
    let pieces = Vec::from_iter(header.edits.iter().map(piece));
    header.frames = pieces.iter().try_fold(0u64, |sum, piece| sum.checked_add(piece.frames));
    header.exact = false;
    let channels = header.spec.channels;
    (
        header,
        Box::new(Edited { source, reopen, channels, pieces, index: 0, played: 0, block: Vec::new(), block_start: 0 }),
    )
}

impl Edited {
    fn block_end(&self) -> u64 {
        self.block_start + (self.block.len() / self.channels) as u64
    }

    /// Decodes until the block holds this frame. Returns false if the sound ends before it.
    fn reach(&mut self, frame: u64, warnings: &mut Vec<String>) -> Result<bool> {
        if !(self.block_start..=self.block_end()).contains(&frame) && self.source.seek(frame) {
            (self.block_start, self.block) = (frame, Vec::new());
        } else if frame < self.block_start {
            (self.source, self.block_start, self.block) = ((self.reopen)()?, 0, Vec::new());
        }
        while self.block_end() <= frame {
            self.block_start = self.block_end();
            self.block.clear();
            if !self.source.read(&mut self.block, warnings)? && self.block.is_empty() {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Source for Edited {
    fn read(&mut self, samples: &mut Vec<f32>, warnings: &mut Vec<String>) -> Result<bool> {
        let Some(&Piece { start, frames }) = self.pieces.get(self.index) else { return Ok(false) };
        let left = frames - self.played;
        let count = match start.map(|start| start.saturating_add(self.played)) {
            Some(frame) if self.reach(frame, warnings)? => {
                let count = left.min(self.block_end() - frame);
                let first = (frame - self.block_start) as usize * self.channels;
                samples.extend(&self.block[first..first + count as usize * self.channels]);
                count
            }
            Some(_) => left,
            None => {
                let count = left.min(SILENT_BLOCK_FRAMES);
                samples.resize(samples.len() + count as usize * self.channels, 0.0);
                count
            }
        };
        (self.index, self.played) = if count == left { (self.index + 1, 0) } else { (self.index, self.played + count) };
        Ok(true)
    }

    fn seek(&mut self, frame: u64) -> bool {
        (self.index, self.played) = (0, frame);
        while let Some(piece) = self.pieces.get(self.index).filter(|piece| piece.frames <= self.played) {
            (self.index, self.played) = (self.index + 1, self.played - piece.frames);
        }
        true
    }
}
