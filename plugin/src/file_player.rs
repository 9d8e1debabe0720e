//! Plays a file in place of the input. Its stretch lies on the project's time line, from time zero.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use dilato_core::{Controls, Error, Options, Passage, Player, Remote, Source, Timing, kernel_only};
use dilato_playback::{Mixer, Order, Sound};

const BLOCK_FRAMES: usize = 512;
const MAX_WAITING: usize = 256;

/// What the host's sound is like.
#[derive(Clone, Copy)]
pub struct Bus {
    pub rate: u32,
    pub channels: usize,
}

pub struct FilePlayer {
    player: Player,
    mixer: Mixer,
    pub remote: Remote,
    channels: usize,
    block: Vec<f32>,
    /// The frames that have been played.
    clock: u64,
    /// Controls that are not due yet, each with its time.
    waiting: VecDeque<(u64, Controls)>,
}

impl FilePlayer {
    /// It is silent until it is located.
    pub fn new(sound: &Arc<Sound>, bus: Bus, passage: Passage) -> Result<Self, Error> {
        let mut player =
            Player::from_source(sound.clone(), bus.rate, &Timing::factor(1.0)?, &Options::default(), kernel_only)?;
        let (remote, channels) = (player.remote(), sound.channels());
        remote.set_passage(passage);
        player.locate(None, 0);
        let (block, waiting) = (vec![0.0; BLOCK_FRAMES * channels], VecDeque::with_capacity(MAX_WAITING));
        let mixer = Mixer::new(&sound.header.spec, bus.channels, Order::Wav);
        Ok(Self { player, mixer, remote, channels, block, clock: 0, waiting })
    }

    /// They act after `delay` frames.
    pub fn set_controls(&mut self, controls: Controls, delay: usize) {
        if self.clock == 0 {
            self.remote.set_controls(controls);
        } else if self.waiting.back().map_or(self.remote.controls(), |last| last.1) != controls {
            self.waiting.truncate(MAX_WAITING - 1);
            self.waiting.push_back((self.clock + delay as u64, controls));
        }
    }

    /// After `delay` frames it is at this frame of the project, or with `None` it is silent.
    pub fn locate(&mut self, position: Option<i64>, delay: usize) {
        if let Some(early) = position.filter(|&position| position < 0) {
            self.player.locate(None, delay);
            return self.player.locate(Some(0), delay.saturating_add(early.unsigned_abs() as usize));
        }
        self.player.locate(position.map(i64::unsigned_abs), delay);
    }

    pub fn process(&mut self, buffers: &mut [&mut [f32]], mut frames: Range<usize>) {
        while !frames.is_empty() {
            while let Some((_, controls)) = self.waiting.pop_front_if(|next| next.0 <= self.clock) {
                self.remote.set_controls(controls);
            }
            let until_next = self.waiting.front().map_or(usize::MAX, |next| (next.0 - self.clock) as usize);
            let length = frames.len().min(BLOCK_FRAMES).min(until_next);
            let block = &mut self.block[..length * self.channels];
            self.player.process(block);
            for (speaker, buffer) in buffers.iter_mut().enumerate() {
                let fed = block.chunks_exact(self.channels).map(|frame| self.mixer.feed(frame, speaker));
                buffer[frames.start..].iter_mut().zip(fed).for_each(|(out, sample)| *out = sample);
            }
            (frames.start, self.clock) = (frames.start + length, self.clock + length as u64);
        }
    }
}
