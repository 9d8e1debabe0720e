//! The sound that is ready to be played, into which the audio thread crossfades each block.

use super::queue::{Block, Join, Place};
use crate::dsp::quarter_sine;

/// A ring of frames, addressed by the audio thread's clock.
pub struct Timeline {
    channels: usize,
    samples: Vec<f32>,
    /// `None` in a gap between blocks.
    places: Vec<Option<Place>>,
    crossfade: i64,
    end: i64,
}

impl Timeline {
    pub fn new(channels: usize, frames: usize, crossfade: i64) -> Self {
        Self { channels, samples: vec![0.0; frames * channels], places: vec![None; frames], crossfade, end: i64::MIN }
    }

    fn slot(&self, time: i64) -> usize {
        time.rem_euclid(self.places.len() as i64) as usize
    }

    fn end_of(&self, block: &Block) -> i64 {
        block.start + (block.samples.len() / self.channels) as i64
    }

    pub fn has_room_for(&self, block: &Block, clock: i64) -> bool {
        self.end_of(block) - clock <= self.places.len() as i64
    }

    /// What lies before `clock` has been played, so a late block starts there.
    pub fn add(&mut self, block: &Block, clock: i64) {
        let start = block.start.max(clock);
        let end = self.end_of(block);
        if end <= start {
            return;
        }
        for time in self.end.max(clock)..start {
            let slot = self.slot(time);
            self.places[slot] = None;
            self.samples[slot * self.channels..][..self.channels].fill(0.0);
        }
        let overlap = (self.end.clamp(start, end) - start).min(self.crossfade) as f32;
        let frames = block.samples.chunks_exact(self.channels).skip((start - block.start) as usize);
        for (time, frame) in (start..).zip(frames) {
            let slot = self.slot(time);
            let [old_gain, new_gain] = gains(block.join, (time - start) as f32, overlap);
            self.places[slot] = Some(block.place);
            for (old, new) in self.samples[slot * self.channels..].iter_mut().zip(frame) {
                // Where nothing has changed, the block's own samples are heard.
                let is_same = block.join == Join::Continued && *old == *new;
                *old = if old_gain == 0.0 || is_same { *new } else { *old * old_gain + new * new_gain };
            }
        }
        self.end = end;
    }

    /// The frame at `time` and its place in the source, and how many frames are ready from there on.
    pub fn at(&self, time: i64) -> Option<(&[f32], Place, i64)> {
        let slot = self.slot(time);
        let place = self.places[slot].filter(|_| time < self.end)?;
        Some((&self.samples[slot * self.channels..][..self.channels], place, self.end - time))
    }
}

/// Of the old sound and the new, `frame` frames into a crossfade.
fn gains(join: Join, frame: f32, length: f32) -> [f32; 2] {
    if frame >= length {
        return [0.0, 1.0];
    }
    let [falling, rising] = [length - frame, frame].map(|frame| quarter_sine(frame, length));
    match join {
        Join::Continued => [falling * falling, rising * rising],
        Join::Jump => [falling, rising],
        Join::Cut => [falling * falling, 1.0],
        Join::Seamless => [0.0, 1.0],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn block(start: i64, value: f32) -> Block {
        Block { start, samples: vec![value; 12], ..Block::default() }
    }

    #[test]
    fn a_block_replaces_what_was_queued_after_its_start() {
        let mut timeline = Timeline::new(1, 64, 4);
        [0, 8, 16, 24].into_iter().for_each(|start| timeline.add(&block(start, 1.0), 0));
        timeline.add(&block(2, 3.0), 5);
        let heard: Vec<f32> = (5..40).map_while(|time| Some(timeline.at(time)?.0[0])).collect();
        assert_eq!(heard.len(), 9);
        assert!(heard[0] == 1.0 && (heard[2] - 2.0).abs() < 1e-3 && heard[4..] == [3.0; 5], "{heard:?}");
    }

    #[test]
    fn a_gap_holds_nothing_of_an_earlier_round() {
        let mut timeline = Timeline::new(1, 32, 4);
        timeline.add(&block(0, 1.0), 0);
        timeline.add(&block(40, 2.0), 30);
        assert!((30..40).all(|time| timeline.at(time).is_none()) && timeline.at(40).is_some_and(|at| at.0 == [2.0]));
    }
}
