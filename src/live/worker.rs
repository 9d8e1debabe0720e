//! The thread that keeps the queue of blocks just ahead of the audio thread.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::Duration;

use rtrb::{Consumer, Producer};

use super::outlet::Block;
use super::shelf::Shelf;
use super::tape::Tape;
use super::tile::{Extent, Tile};
use super::voice::Voice;
use super::{BLOCK, Controls, Remote, Setup};
use crate::dsp::{Signal, quarter_sine, round_up};
use crate::error::{ProcessError, SetupError};

/// The queue is kept this full, beyond one call's frames. It is most of the time until a control is heard.
const LEAD: usize = 2304;
/// The sound fades over this many frames after the end of its source.
const END_FADE: f32 = 128.0;

/// What a deck wants of a block.
pub enum Cue {
    /// It cannot tell yet.
    Wait,
    /// Nobody will hear it.
    Rest,
    Play,
}

/// Where the sound comes from: a whole one, or a recording that grows.
pub trait Deck: Send + 'static {
    /// Looks at the block that starts at `time` on the audio thread's clock.
    fn cue(&mut self, time: i64, is_offline: bool) -> Cue;

    /// The moment of the source that this block should jump to, if any. The voice is at `position`.
    fn jump(&mut self, time: i64, position: f64, controls: &Controls, remote: &Remote) -> Option<f64>;

    /// A jump that is still to come, and the sound around it.
    fn coming(&self) -> Option<(i64, &Tape)>;

    fn tape(&self) -> &Tape;

    const LEAST_FACTOR: f64 = 0.0;
}

pub struct Worker {
    setup: Setup,
    remote: Remote,
    filled: Producer<Block>,
    empty: Consumer<Block>,
    shelf: Shelf,
    /// The next block's start on the audio thread's clock.
    time: i64,
    /// A jump that waits for its tile.
    target: Option<f64>,
    is_sounding: bool,
}

impl Worker {
    pub fn new(
        setup: Setup,
        remote: Remote,
        filled: Producer<Block>,
        empty: Consumer<Block>,
    ) -> Result<Self, SetupError> {
        let shelf = Shelf::new(setup.clone())?;
        Ok(Self { setup, remote, filled, empty, shelf, time: 0, target: None, is_sounding: false })
    }

    /// After a failure the audio thread gets silence, and is told so that it does not wait.
    pub fn run(mut self, mut deck: impl Deck) {
        let _ = catch_unwind(AssertUnwindSafe(|| self.serve(&mut deck)));
        self.remote.0.stopped.store(true, Relaxed);
    }

    fn serve(&mut self, deck: &mut impl Deck) -> Result<(), ProcessError> {
        let silence = Tape { signal: Signal::empty(self.setup.channels, 0), end: Some(0) };
        let tile = Tile::new(&self.setup, silence, Extent::new(&self.setup, 0..0, BLOCK));
        let mut voice = Voice::new(self.setup.clone(), Arc::new(tile));
        while !self.remote.0.stopped.load(Relaxed) {
            if !self.step(deck, &mut voice)? {
                std::thread::park_timeout(Duration::from_millis(100));
            }
        }
        Ok(())
    }

    /// Deals with the next block, or returns false if it is not yet time to.
    fn step(&mut self, deck: &mut impl Deck, voice: &mut Voice) -> Result<bool, ProcessError> {
        let (shared, block) = (Arc::clone(&self.remote.0), self.setup.size(BLOCK));
        let (clock, appetite) = (shared.clock.load(Acquire), shared.appetite.load(Relaxed));
        let is_offline = shared.offline.load(Relaxed);
        if !is_offline {
            self.time = self.time.max(round_up(clock, block));
        }
        let is_due = match deck.cue(self.time, is_offline) {
            _ if appetite == 0 => false,
            Cue::Wait => false,
            _ if !is_offline && self.time >= clock + appetite + self.setup.size(LEAD) => false,
            Cue::Rest => {
                if let Some((position, tape)) = deck.coming().filter(|_| !is_offline) {
                    self.shelf.prepare(tape, position, self.remote.controls().factor);
                }
                (self.time, self.is_sounding) = (self.time + block, false);
                return Ok(true);
            }
            Cue::Play => !self.empty.is_empty() && (!is_offline || self.time < shared.demand.load(Acquire)),
        };
        if is_due {
            self.render(deck, voice, is_offline)?;
            self.time += block;
        }
        Ok(is_due)
    }

    fn render<D: Deck>(&mut self, deck: &mut D, voice: &mut Voice, is_offline: bool) -> Result<(), ProcessError> {
        let mut controls = self.remote.controls();
        controls.factor = controls.factor.max(D::LEAST_FACTOR);
        self.target =
            deck.jump(self.time, self.target.unwrap_or(voice.position()), &controls, &self.remote).or(self.target);
        let wanted = self.target.unwrap_or(voice.position()).floor() as i64;
        match deck.coming() {
            _ if is_offline => self.shelf.provide(deck.tape(), wanted, controls.texture),
            Some((position, tape))
                if self.shelf.tile_at(wanted).is_some()
                    && position + self.shelf.least_future() <= tape.known_until() =>
            {
                self.shelf.prepare(tape, position, controls.factor);
            }
            _ => self.shelf.prepare(deck.tape(), wanted, controls.factor),
        }
        if let Some(target) = self.target.take_if(|_| self.shelf.tile_at(wanted).is_some()) {
            voice.jump(target, &controls, std::mem::replace(&mut self.is_sounding, true));
        }
        if !self.is_sounding {
            return Ok(());
        }

        let (position, end) = (voice.position(), deck.tape().end.map_or(f64::INFINITY, |end| end as f64));
        match self.shelf.tile_at(position.floor() as i64) {
            Some(tile) if position < end => voice.play_from(tile),
            // Where the analysis is late, the sound holds still rather than stop.
            _ => controls.frozen = true,
        }
        let is_near = |real: &std::ops::Range<i64>| {
            (real.start - self.setup.scale.radius..real.end + self.setup.scale.radius).contains(&(position as i64))
        };
        let mut sound =
            voice.render(&controls, self.shelf.material.as_ref().filter(|material| is_near(&material.real)))?;
        if voice.position() > end {
            let left = (end - position) / (voice.position() - position) * sound.frames() as f64;
            let last = (left as f32 + END_FADE).min(sound.frames() as f32);
            sound.shape(sound.range(), |n| quarter_sine(last - n as f32, END_FADE));
        }
        if let Ok(mut block) = self.empty.pop() {
            (block.start, block.samples) = (self.time, sound.interleaved());
            (block.position, block.is_after_the_end) =
                (position.min(end) as i64, position >= end && self.target.is_none());
            let _ = self.filled.push(block);
        }
        Ok(())
    }
}
