//! Has the sound around the playing position analysed in time.
//!
//! *Full* tiles lie on a fixed grid, and give what the command would. *Quick* ones are small, and bridge the time
//! after a seek, or until enough has been recorded for a full one.

use std::ops::Range;
use std::sync::Arc;

use super::Setup;
use super::lane::{Lane, Task, collect};
use super::tape::Tape;
use super::tile::{Extent, Tile};
use crate::dsp::widen;
use crate::error::SetupError;
use crate::texture::{MIN_SOURCE_SECONDS, Material, tone_window};

/// A full tile is about a second long, and its margin is enough for a tone to prove itself.
const FULL_CORE: usize = 49_152;
const FULL_MARGIN: usize = 24_576;
const QUICK_MARGIN: usize = 7168;
/// A quick tile reaches at least this far ahead.
const QUICK_CORE: usize = 4096;
/// Work starts this long before its result is played, in frames of the output.
const FULL_NOTICE: usize = 65_536;
const QUICK_NOTICE: usize = 8192;
/// A sound that fits in the larger number of tiles is analysed whole, so that any seek is quick. Each takes some MB.
const MAX_FULL: [usize; 2] = [4, 16];
const MAX_QUICK: usize = 2;

pub struct Shelf {
    setup: Setup,
    full: Vec<Arc<Tile>>,
    quick: Vec<Arc<Tile>>,
    pub material: Option<Material>,
    /// The slow lane makes full tiles and material, and the fast one makes quick tiles.
    slow_lane: Lane,
    fast_lane: Lane,
    next_full: Option<Task<Tile>>,
    next_quick: Option<Task<Tile>>,
    next_material: Option<Task<Material>>,
}

impl Shelf {
    pub fn new(setup: Setup) -> Result<Self, SetupError> {
        let (slow_lane, fast_lane) = (Lane::new("analysis")?, Lane::new("seek")?);
        let (full, quick) = (Vec::new(), Vec::new());
        Ok(Self {
            setup,
            full,
            quick,
            material: None,
            slow_lane,
            fast_lane,
            next_full: None,
            next_quick: None,
            next_material: None,
        })
    }

    /// The best tile for a position.
    pub fn tile_at(&self, position: i64) -> Option<&Arc<Tile>> {
        self.full.iter().chain(self.quick.iter().rev()).find(|tile| tile.extent.core.contains(&position))
    }

    /// How much sound must follow a position for there to be a tile.
    pub fn least_future(&self) -> i64 {
        self.setup.size(QUICK_CORE + QUICK_MARGIN)
    }

    /// Starts the work that playing from `position` at `factor` will need, and takes in what has been done.
    pub fn prepare(&mut self, tape: &Tape, position: i64, factor: f64) {
        let (full, quick) = (collect(&mut self.next_full), collect(&mut self.next_quick));
        self.store(tape, full, quick, position);
        self.material = collect(&mut self.next_material).or(self.material.take());

        let ahead =
            |notice: usize| position + (self.setup.size(notice) as f64 / factor) as i64 + self.setup.size(super::BLOCK);
        let (soon, later) = (ahead(QUICK_NOTICE), ahead(FULL_NOTICE));
        if self.next_quick.is_none() {
            let extent = self.missing_quick(tape, position, soon);
            self.next_quick = extent.map(|extent| self.fast_lane.start(self.job(tape, extent)));
        }
        // One thing at a time, so that nothing waits in the lane that a seek has made useless.
        if self.next_full.is_none() && self.next_material.is_none() && self.tile_at(position).is_some() {
            let urgent = self.missing_full(tape, position).or_else(|| self.missing_full(tape, later));
            let material = if urgent.is_none() { self.material_job(tape, position) } else { None };
            let spare =
                || self.whole(tape).filter(|_| material.is_none()).find_map(|start| self.missing_full(tape, start));
            self.next_full = urgent.or_else(spare).map(|extent| self.slow_lane.start(self.job(tape, extent)));
            self.next_material = material.map(|job| self.slow_lane.start(job));
        }
    }

    /// Does here and now what `position` needs, so that nothing depends on how fast a thread is.
    pub fn provide(&mut self, tape: &Tape, position: i64, with_material: bool) {
        let full = self.missing_full(tape, position).map(|extent| self.job(tape, extent)());
        self.store(tape, full, None, position);
        let quick = self.missing_quick(tape, position, position).map(|extent| self.job(tape, extent)());
        self.store(tape, None, quick, position);
        if let Some(job) = self.material_job(tape, position).filter(|_| with_material) {
            self.material = Some(job());
        }
    }

    fn store(&mut self, tape: &Tape, full: Option<Tile>, quick: Option<Tile>, position: i64) {
        self.full.extend(full.map(Arc::new));
        self.full.sort_by_key(|tile| tile.extent.core.start.midpoint(tile.extent.core.end).abs_diff(position));
        self.full.truncate(MAX_FULL[usize::from(self.whole(tape).next().is_some())]);
        self.quick.extend(quick.map(Arc::new));
        self.quick.drain(..self.quick.len().saturating_sub(MAX_QUICK));
    }

    /// Where each tile starts, if the whole sound fits on the shelf.
    fn whole(&self, tape: &Tape) -> impl Iterator<Item = i64> + use<> {
        let size = self.setup.size(FULL_CORE);
        (0..tape.end.filter(|&end| end <= MAX_FULL[1] as i64 * size).unwrap_or(0)).step_by(size as usize)
    }

    fn missing_full(&self, tape: &Tape, position: i64) -> Option<Extent> {
        let size = self.setup.size(FULL_CORE);
        let start = position.div_euclid(size) * size;
        let extent = Extent::new(&self.setup, start..start + size, FULL_MARGIN);
        let is_there = self.full.iter().any(|tile| tile.extent == extent);
        (!is_there && extent.read(&self.setup).end <= tape.known_until()).then_some(extent)
    }

    /// One that takes over where the tiles at hand give out before `until`.
    fn missing_quick(&self, tape: &Tape, position: i64, until: i64) -> Option<Extent> {
        let covered =
            std::iter::successors(Some(position), |&at| self.tile_at(at).map(|tile| tile.extent.core.end)).last()?;
        let least = self.setup.size(QUICK_CORE);
        let end = (until.max(covered) + 2 * least).min(tape.known_until() - self.setup.size(QUICK_MARGIN));
        (covered <= until && end >= covered + least).then(|| Extent::new(&self.setup, covered..end, QUICK_MARGIN))
    }

    fn job(&self, tape: &Tape, extent: Extent) -> impl FnOnce() -> Tile + use<> {
        let (setup, excerpt) = (self.setup.clone(), tape.excerpt(extent.read(&self.setup)));
        move || Tile::new(&setup, excerpt, extent)
    }

    /// New material for a texture, once the part that it should come from has moved far enough.
    fn material_job(&self, tape: &Tape, position: i64) -> Option<impl FnOnce() -> Material + use<>> {
        let Setup { rate, scale, .. } = self.setup;
        let real = tape.real(widen(&(position..position), scale.margin()));
        let has_moved =
            |old: &Range<i64>| (old.start - real.start).abs().max((old.end - real.end).abs()) > scale.radius / 2;
        let is_due = self.material.as_ref().is_none_or(|material| has_moved(&material.real));
        (is_due && (real.end - real.start) as f64 >= MIN_SOURCE_SECONDS * rate.hz()).then(|| {
            let sound = tape.signal.slice(widen(&real, tone_window(rate) as i64));
            move || Material::new(rate, scale, sound, real)
        })
    }
}
