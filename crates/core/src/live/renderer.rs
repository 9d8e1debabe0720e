//! Makes one block after another from the tiles at hand, and queues them.

use std::ops::Range;
use std::sync::Arc;

use super::queue::{Block, Join, Place, Sender};
use super::tape::{Direction, Tape, View};
use super::tile::Tile;
use super::tile_cache::TileCache;
use super::voice::Voice;
use super::{BLOCK, CROSSFADE, Controls, Setup};
use crate::dsp::{quarter_sine, widen};
use crate::error::{ProcessError, SetupError};
use crate::time_map::pitch_ratio;

/// The sound fades over this many frames after the end of its region.
const END_FADE: f32 = 128.0;

pub struct Renderer {
    setup: Setup,
    tiles: TileCache,
    voice: Voice,
    blocks: Sender,
    /// The next block's start on the audio thread's clock.
    pub time: i64,
    /// What a position of the tape is reported from.
    pub origin: i64,
    /// A loop is not over at its end, where a freeze may hold it.
    pub is_looped: bool,
    target: Option<Target>,
    /// The direction of the cache and of all positions, and that of the voice, which differs until a jump is made.
    direction: Direction,
    voice_direction: Direction,
    /// The full tiles of the direction that was left at the last turn.
    parked: Option<(Direction, Vec<Arc<Tile>>)>,
}

/// A jump that waits for its tile.
#[derive(Clone, Copy)]
struct Target {
    position: f64,
    join: Join,
    /// Whether the listener has heard the source itself up to there.
    follows_the_source: bool,
}

impl Renderer {
    pub fn new(setup: &Setup, blocks: Sender) -> Result<Self, SetupError> {
        let (tiles, voice) = (TileCache::new(setup.clone())?, Voice::new(setup.clone()));
        let direction = Direction::Forwards;
        Ok(Self {
            setup: setup.clone(),
            tiles,
            voice,
            blocks,
            time: 0,
            origin: 0,
            is_looped: false,
            target: None,
            direction,
            voice_direction: direction,
            parked: None,
        })
    }

    pub fn with_seeks(mut self) -> Self {
        self.tiles.may_seek = true;
        self
    }

    /// Forgets all of the tape that it has played, so that the sound of the next does not depend on it.
    pub fn change_tape(&mut self) {
        self.tiles.clear();
        (self.voice, self.target) = (Voice::new(self.setup.clone()), None);
        (self.direction, self.voice_direction) = (Direction::Forwards, Direction::Forwards);
        self.parked = None;
    }

    /// Takes over at `position` of a new tape, which has been heard as it is up to there.
    pub fn take_over(&mut self, position: f64, join: Join) {
        self.change_tape();
        self.target = Some(Target { position, join, follows_the_source: true });
    }

    /// Ends the sound at `time`. What comes after that does not depend on what was played.
    pub fn stop_at(&mut self, time: i64) {
        let place = Place { position: self.moment() as i64, is_after_the_end: true };
        let samples = vec![0.0; 2 * self.setup.size(CROSSFADE) as usize * self.setup.channels];
        self.blocks.send(Block { start: time, samples, join: Join::Continued, place });
        (self.voice, self.target, self.time) = (Voice::new(self.setup.clone()), None, time);
        self.renew_material();
    }

    /// As `jump`, with no fade in.
    pub fn cut_to(&mut self, position: f64) {
        self.target = Some(Target { position, join: Join::Cut, follows_the_source: false });
    }

    /// The tape in the direction in which it is played.
    pub fn view<'a>(&self, tape: &'a dyn Tape) -> View<'a> {
        View { tape, direction: self.direction }
    }

    /// Turns round at the present moment, unless it plays in that direction already.
    pub fn face(&mut self, tape: &dyn Tape, is_reversed: bool) {
        if is_reversed == (self.direction == Direction::Forwards) {
            let moment = self.moment();
            let join = self.target.map_or(Join::Jump, |target| target.join);
            let direction = if is_reversed { Direction::backwards(tape) } else { Direction::Forwards };
            let known = self.parked.take().filter(|parked| parked.0 == direction).map(|parked| parked.1);
            self.parked = Some((self.direction, self.tiles.exchange(known.unwrap_or_default())));
            self.direction = direction;
            self.target =
                Some(Target { position: self.direction.convert(moment).max(0.0), join, follows_the_source: false });
        }
    }

    /// The position of the tape itself at which the next block should start.
    pub fn moment(&self) -> f64 {
        self.direction.convert(self.position())
    }

    /// The position in the view at which the next block should start.
    pub fn position(&self) -> f64 {
        self.target.map_or_else(|| self.voice.position(), |target| target.position)
    }

    /// Goes on from `position` as soon as that has been analysed.
    pub fn jump(&mut self, position: f64) {
        self.target = Some(Target { position, join: Join::Jump, follows_the_source: false });
    }

    /// Has a texture's material made anew, for another region.
    pub fn renew_material(&mut self) {
        self.tiles.is_material_stale = true;
    }

    pub fn is_jumping(&self) -> bool {
        self.target.is_some()
    }

    pub fn has_tile(&self) -> bool {
        self.tiles.tile_at(self.position().floor() as i64).is_some()
    }

    /// Whether there is something to play, if only the place that a jump is to leave, and room for it.
    pub fn can_render(&self) -> bool {
        self.blocks.has_room() && (self.voice.has_sounded() || self.has_tile())
    }

    /// Has the sound analysed that these controls will need.
    pub fn prepare(&mut self, tape: &dyn Tape, controls: &Controls) {
        self.tiles.prepare(self.view(tape), self.position().floor() as i64, controls, self.time);
    }

    /// Takes in the analysis that is due by `time`. Returns false if some of it is not done.
    pub fn take_in(&mut self, tape: &dyn Tape, time: i64) -> Result<bool, ProcessError> {
        self.tiles.take_in(self.view(tape), self.position() as i64, time)
    }

    /// Does here and now what the next block needs.
    pub fn provide(&mut self, tape: &dyn Tape, controls: &Controls) {
        self.tiles.provide(self.view(tape), self.position().floor() as i64, controls.texture);
    }

    /// Takes back the last block from `time` on, which lies within it.
    pub fn rewind(&mut self, time: i64) {
        self.voice.rewind(time - (self.time - self.setup.size(BLOCK)));
        self.time = time;
    }

    pub fn render(&mut self, tape: &dyn Tape, mut controls: Controls) -> Result<(), ProcessError> {
        // This comes first, so that the pitch does not dive when the sound only waits for its analysis.
        let factor = if controls.frozen { f64::INFINITY } else { controls.factor };
        controls.pitch_semitones = 12.0 * pitch_ratio(controls.pitch_semitones, controls.pitch_follow, factor).log2();
        let has_tile = self.has_tile();
        let jump = self.target.take_if(|_| has_tile);
        match jump {
            Some(Target { position, follows_the_source: true, .. }) => self.voice.slow_down_at(position, &controls),
            Some(Target { position, .. }) => self.voice.jump(position, &controls),
            None => {}
        }
        self.voice_direction = if jump.is_some() { self.direction } else { self.voice_direction };
        let view = View { tape, direction: self.voice_direction };
        let has_turned = self.voice_direction != self.direction;
        let position = self.voice.position();
        let end = view.region().end as f64;
        let tile = self.tiles.tile_at(position.floor() as i64).filter(|_| !has_turned);
        tile.into_iter().for_each(|tile| self.voice.play_from(tile));
        // Where the analysis is late, the sound holds still rather than stop.
        controls.frozen |= tile.is_none() || position >= end;
        controls.bypassed &= position < end;

        let is_near = |real: &Range<i64>| widen(real, self.setup.scale.radius).contains(&(position as i64));
        let material = self.tiles.material.as_ref().filter(|material| !has_turned && is_near(&material.real));
        let (mut sound, join) = self.voice.render(view, &controls, material)?;
        let block = self.setup.size(BLOCK);
        if self.voice.position() > end {
            let left = (end - position) / (self.voice.position() - position) * block as f64;
            let last = (left as f32 + END_FADE).min(block as f32);
            sound.shape(sound.range(), |n| quarter_sine(last - n as f32, END_FADE));
        }
        let place = Place {
            position: self.origin + view.direction.convert(position.min(end)) as i64,
            is_after_the_end: position >= end && !self.is_jumping() && !self.is_looped,
        };
        let join = jump.map_or(join, |target| target.join);
        self.blocks.send(Block { start: self.time, samples: sound.interleaved(), join, place });
        self.time += block;
        Ok(())
    }
}
