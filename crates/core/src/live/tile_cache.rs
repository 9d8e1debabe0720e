//! Has the sound around the playing position analysed in time.
//!
//! *Full* tiles lie on a fixed grid, and give what the command would. *Quick* ones are small, and bridge the time
//! after a seek, or until enough has been recorded for a full one.

use std::ops::Range;
use std::sync::Arc;

use super::priority::Priority;
use super::tape::{Recorded, View};
use super::threads::{Task, WorkerThreads};
use super::tile::{Extent, Tile};
use super::{BLOCK, Controls, Setup};
use crate::dsp::{overlap, widen};
use crate::error::{MIN_TEXTURE_SOURCE_SECONDS, ProcessError, SetupError};
use crate::texture::{Material, tone_window};

/// A full tile is about 1.5 s long, and its margin is enough for a tone to prove itself. Margins are analysed twice.
const FULL_CORE: usize = 65_536;
const FULL_MARGIN: usize = 16_384;
/// A quick tile's margins, before and after its core. One that cannot have the second is played past its core, until
/// it has been made again with more of the sound.
const QUICK_PAST: usize = 4096;
const QUICK_FUTURE: usize = 7168;
/// That is done whenever this much more has been recorded.
const QUICK_STEP: usize = 3072;
/// The length of a quick tile's core, beyond what is needed soon.
const QUICK_CORE: usize = 8192;
/// The first tile after a seek reaches only this far ahead, as it is waited for.
const FIRST_FUTURE: usize = 6144;
/// Work starts this long before its result is played, in frames of the output.
const FULL_NOTICE: usize = 65_536;
const QUICK_NOTICE: usize = 8192;
/// And it is due this long after its start.
const FULL_WORK: usize = 32_768;
const QUICK_WORK: usize = 1024;
/// Each takes some MB.
const MAX_FULL: usize = 4;
/// A region that lies in no more tiles than this is analysed whole, so that any seek is quick.
const MAX_FULL_OF_REGION: usize = 12;
const MAX_QUICK: usize = 2;

/// Work that has been started, and the time from which its result is used.
struct Order<T> {
    task: Task<T>,
    due: i64,
}

/// The result of an order that is due by `time` and done.
fn collect<T>(slot: &mut Option<Order<T>>, time: i64) -> Result<Option<T>, ProcessError> {
    let result = slot.as_ref().filter(|order| order.due <= time).map_or(Ok(None), |order| order.task.take())?;
    slot.take_if(|_| result.is_some());
    Ok(result)
}

pub struct TileCache {
    setup: Setup,
    /// Whether any place may be asked for next, so that analysing all of a short region pays.
    pub may_seek: bool,
    full: Vec<Arc<Tile>>,
    quick: Vec<Arc<Tile>>,
    pub material: Option<Material>,
    pub is_material_stale: bool,
    next_full: Option<Order<Tile>>,
    next_quick: Option<Order<Tile>>,
    next_material: Option<Order<Material>>,
    /// The first make full tiles and material, and the second quick tiles.
    analysis_threads: WorkerThreads,
    seek_threads: WorkerThreads,
}

impl TileCache {
    pub fn new(setup: Setup) -> Result<Self, SetupError> {
        const MAX_FAST_THREADS: usize = 4;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Ok(Self {
            analysis_threads: WorkerThreads::new("analysis", 1, Priority::Ordinary)?,
            seek_threads: WorkerThreads::new("seek", setup.channels.min(cores).min(MAX_FAST_THREADS), Priority::Seek)?,
            setup,
            may_seek: false,
            full: Vec::new(),
            quick: Vec::new(),
            material: None,
            is_material_stale: false,
            next_full: None,
            next_quick: None,
            next_material: None,
        })
    }

    pub fn clear(&mut self) {
        (self.full, self.quick, self.material) = Default::default();
        (self.next_full, self.next_quick, self.next_material) = Default::default();
    }

    /// Clears the cache, and exchanges its full tiles for others.
    pub fn exchange(&mut self, full: Vec<Arc<Tile>>) -> Vec<Arc<Tile>> {
        let old = std::mem::take(&mut self.full);
        self.clear();
        self.full = full;
        old
    }

    /// The best tile for a position.
    pub fn tile_at(&self, position: i64) -> Option<&Arc<Tile>> {
        let reaches = |tile: &&Arc<Tile>| {
            (tile.extent.core.start..tile.extent.analysed.end - self.setup.size(BLOCK)).contains(&position)
        };
        self.core_at(position).or_else(|| self.quick.iter().rfind(reaches))
    }

    fn core_at(&self, position: i64) -> Option<&Arc<Tile>> {
        self.full.iter().chain(self.quick.iter().rev()).find(|tile| tile.extent.core.contains(&position))
    }

    /// Takes in the work that is due by `time`. Returns false if some of it is not done.
    pub fn take_in(&mut self, tape: View, position: i64, time: i64) -> Result<bool, ProcessError> {
        let (full, quick) = (collect(&mut self.next_full, time)?, collect(&mut self.next_quick, time)?);
        self.store(tape, full, quick, position);
        self.material = collect(&mut self.next_material, time)?.or(self.material.take());
        let tiles = [&self.next_full, &self.next_quick].into_iter().flatten().map(|order| order.due);
        Ok(tiles.chain(self.next_material.as_ref().map(|order| order.due)).all(|due| due > time))
    }

    /// Starts the work that playing from `position` will need. `time` is that of the output.
    pub fn prepare(&mut self, tape: View, position: i64, controls: &Controls, time: i64) {
        let size = |size: usize| self.setup.size(size);
        let ahead = |notice: usize| position + (size(notice) as f64 / controls.factor) as i64 + size(BLOCK);
        let (soon, later) = (ahead(QUICK_NOTICE), ahead(FULL_NOTICE).min(tape.region().end));
        let has_tile = self.tile_at(position).is_some();
        if !has_tile {
            self.next_quick.iter_mut().for_each(|order| order.due = time);
        }
        if self.next_quick.is_none() {
            let due = time + if has_tile { size(QUICK_WORK) } else { 0 };
            let order = |extent| Order { task: self.seek_threads.start(self.job(tape, extent)), due };
            self.next_quick = self.missing_quick(tape, position, soon).map(order);
        }
        // One thing at a time, so that nothing waits for the thread that a seek has made useless.
        if self.next_full.is_none() && self.next_material.is_none() && has_tile {
            let lacks_texture = controls.texture && self.material.is_none();
            let urgent = self.missing_full(tape, position).or_else(|| self.missing_full(tape, later));
            let material = if urgent.is_none() || lacks_texture { self.material_job(tape, position) } else { None };
            let spare = || self.whole(tape).find_map(|start| self.missing_full(tape, start));
            let extent = urgent.or_else(spare).filter(|_| material.is_none());
            let due = time + self.setup.size(if lacks_texture && material.is_some() { QUICK_WORK } else { FULL_WORK });
            self.next_full =
                extent.map(|extent| Order { task: self.analysis_threads.start(self.job(tape, extent)), due });
            self.next_material = material.map(|job| Order { task: self.analysis_threads.start(job), due });
        }
    }

    /// Does here and now what `position` of a whole sound needs, so that nothing depends on how fast a thread is.
    pub fn provide(&mut self, tape: View, position: i64, with_material: bool) {
        let full = self.missing_full(tape, position).map(|extent| self.job(tape, extent)());
        self.store(tape, full, None, position);
        if with_material && let Some(job) = self.material_job(tape, position) {
            self.material = Some(job());
        }
    }

    fn store(&mut self, tape: View, full: Option<Tile>, quick: Option<Tile>, position: i64) {
        self.full.extend(full.map(Arc::new));
        let whole = Vec::from_iter(self.whole(tape));
        let distance = |core: &Range<i64>| core.start.midpoint(core.end).abs_diff(position);
        self.full.sort_by_key(|tile| (!whole.contains(&tile.extent.core.start), distance(&tile.extent.core)));
        self.full.truncate(MAX_FULL.max(whole.len() + 1));
        self.quick.extend(quick.map(Arc::new));
        self.quick.drain(..self.quick.len().saturating_sub(MAX_QUICK));
    }

    /// Where each tile of the region starts, if they all fit in the cache.
    fn whole(&self, tape: View) -> impl Iterator<Item = i64> + use<> {
        let (size, region) = (self.setup.size(FULL_CORE), tape.region());
        let first = region.start / size * size;
        let fits = self.may_seek && region.end - first <= MAX_FULL_OF_REGION as i64 * size;
        (first..if fits { region.end } else { first }).step_by(size as usize)
    }

    fn missing_full(&self, tape: View, position: i64) -> Option<Extent> {
        let size = self.setup.size(FULL_CORE);
        let start = position.div_euclid(size) * size;
        let core = start..start + size;
        let extent = Extent::new(&self.setup, core.clone(), widen(&core, self.setup.size(FULL_MARGIN)));
        let is_there = self.full.iter().any(|tile| tile.extent == extent);
        (!is_there && extent.read(&self.setup).end <= tape.known_until()).then_some(extent)
    }

    /// One that takes over where the tiles at hand give out before `until`.
    fn missing_quick(&self, tape: View, position: i64, until: i64) -> Option<Extent> {
        let size = |size: usize| self.setup.size(size);
        let ends = std::iter::successors(Some(position), |&at| self.core_at(at).map(|tile| tile.extent.core.end));
        let start = ends.last().filter(|&start| start <= until)?;
        let wanted = match self.tile_at(position) {
            Some(_) => until + size(QUICK_CORE + QUICK_FUTURE),
            None => position + size(FIRST_FUTURE),
        };
        let end = wanted.min(tape.known_until());
        let analysed = self.tile_at(position).and(self.quick.last()).map(|tile| &tile.extent.analysed);
        let is_news = analysed.is_none_or(|last| !last.contains(&start) || end >= last.end + size(QUICK_STEP));
        let core = start..start.max(end - size(QUICK_FUTURE));
        is_news.then(|| Extent::new(&self.setup, core, start - size(QUICK_PAST)..end))
    }

    fn job(&self, tape: View, extent: Extent) -> impl FnOnce() -> Tile + use<> {
        let setup = self.setup.clone();
        let (sound, end) = (tape.slice_later(overlap(&extent.read(&self.setup), &tape.range())), tape.end());
        move || Tile::new(&setup, Recorded { signal: sound(), end }, extent)
    }

    /// New material for a texture, once the part that it should come from has moved far enough.
    fn material_job(&mut self, tape: View, position: i64) -> Option<impl FnOnce() -> Material + use<>> {
        let Setup { rate, scale, .. } = self.setup;
        let real = tape.real(widen(&(position..position), scale.margin()));
        let has_moved =
            |old: &Range<i64>| (old.start - real.start).abs().max((old.end - real.end).abs()) > scale.radius / 2;
        let is_stale = std::mem::take(&mut self.is_material_stale);
        let is_due = is_stale || self.material.as_ref().is_none_or(|material| has_moved(&material.real));
        (is_due && (real.end - real.start) as f64 >= MIN_TEXTURE_SOURCE_SECONDS * rate.hz()).then(|| {
            let sound = tape.slice_later(widen(&real, tone_window(rate) as i64));
            move || Material::new(rate, scale, sound(), real)
        })
    }
}
