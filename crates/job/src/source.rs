//! The region of the input that is to be stretched.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use dilato_audio::{Header, Reader, TemporaryCopy, copied, is_pipe};
use dilato_core::{Options, Timing};
use dilato_recipe::{Plan, Recipe};
use dilato_time::timecode::FrameRate;

use dilato_recipe::parse::time::{Clock, Time};
use dilato_recipe::parse::values::Seconds;

const TOO_SHORT: &str = "the region is shorter than one sample";
pub(crate) const WHOLE: Range<u64> = 0..u64::MAX;

/// Which part of a file is read.
#[derive(Clone, Copy, Default)]
pub struct Selection {
    /// Counted from zero.
    pub track: Option<usize>,
    pub start: Option<Time>,
    pub end: Option<Time>,
    /// Overrules the file's own frame rate.
    pub fps: Option<FrameRate>,
}

impl Selection {
    pub fn of(&Recipe { track, start, end, fps, .. }: &Recipe) -> Self {
        Self { track: track.map(|number| number - 1), start, end, fps }
    }

    /// In frames of the sound that has this clock and name.
    pub(crate) fn region(&self, clock: &Clock, name: &str) -> Result<Range<u64>> {
        let Self { start, end, .. } = *self;
        let frame = |time: Option<Time>, flag: &str| {
            time.map(|time| clock.position(time).with_context(|| format!("{name}: --{flag}")))
        };
        let region = frame(start, "start").unwrap_or(Ok(WHOLE.start))?..frame(end, "end").unwrap_or(Ok(WHOLE.end))?;
        if end.is_some() && region.is_empty() {
            let seconds = |time: Option<Time>| time.map_or(Some(0.0), Time::plain_seconds);
            let is_in_order = seconds(start).zip(seconds(end)).is_some_and(|(start, end)| start < end);
            bail!(if is_in_order { format!("{name}: {TOO_SHORT}") } else { "--end must come after --start".into() });
        }
        Ok(region)
    }
}

/// What the plan means for a sound whose header claims a length, and whose true length `count` finds.
pub(crate) fn resolve(
    plan: &Plan,
    name: &str,
    clock: &Clock,
    claimed: Option<u64>,
    count: impl FnOnce() -> Result<Option<u64>>,
) -> Result<(Timing, Options)> {
    // A header may lie, so a refusal rests on the true length.
    let is_doubted = plan.check_reached(clock, claimed.unwrap_or(0)).is_err();
    let frames = if plan.needs_length() || is_doubted { count()? } else { None };
    let resolve = || {
        let resolved = (plan.timing(clock, frames)?, plan.options(clock)?);
        frames.map_or(Ok(()), |frames| plan.check_reached(clock, frames)).map(|()| resolved)
    };
    resolve().with_context(|| name.to_string())
}

/// `fps` overrules the file's own rate.
pub fn clock_of(header: &Header, fps: Option<FrameRate>) -> Clock {
    let stamp = header.picture.map_or_else(|| header.metadata.stamp(header.spec.rate), |picture| picture.stamp);
    Clock::of(header.spec.rate, stamp, header.picture.map(|picture| picture.rate), fps)
}

pub struct Source {
    pub reader: Reader,
    pub region: Range<u64>,
    /// For the times within the region.
    pub clock: Clock,
    /// Where the input can be read a second time.
    pub path: Option<PathBuf>,
    track: Option<usize>,
    position: u64,
    /// Silence follows the sound up to this frame.
    least_length: u64,
    copy: Option<TemporaryCopy>,
}

impl Source {
    /// With `countable`, a pipe is first copied to a temporary file, so that its length can be known.
    pub fn open(path: &Path, selection: &Selection, countable: bool) -> Result<Self> {
        let Selection { track, fps, .. } = *selection;
        let once = is_pipe(path) || (path.exists() && !path.is_file() && !path.is_dir());
        let (reader, again, copy) = if once && countable {
            let name = if is_pipe(path) { "standard input".into() } else { path.display().to_string() };
            let copy =
                if is_pipe(path) { copied(io::stdin()) } else { copied(File::open(path).context(name.clone())?) };
            let copy = copy.context(name.clone())?;
            (Reader::open_as(&copy.path, track, name)?, Some(copy.path.to_path_buf()), Some(copy))
        } else {
            (Reader::open_track(path, track)?, (!once).then(|| path.to_path_buf()), None)
        };
        let clock = clock_of(&reader.header, fps);
        let region = selection.region(&clock, &reader.name)?;
        let mut source = Self { reader, clock, region: WHOLE, path: again, track, position: 0, least_length: 0, copy };
        source.select(region);
        Ok(source)
    }

    /// Narrows it to a region of the file, before any of it is read.
    pub(crate) fn select(&mut self, region: Range<u64>) {
        if region.start > 0 && self.reader.seek(region.start) {
            self.position = region.start;
        }
        (self.clock, self.region) = (self.clock.from(region.start), region);
    }

    /// What the plan means for this input.
    pub fn resolve(&mut self, plan: &Plan) -> Result<(Timing, Options)> {
        let (name, clock) = (self.reader.name.clone(), self.clock);
        resolve(plan, &name, &clock, self.claimed_frames(), || self.count())
    }

    /// Whether the input is a file that outlives this, and not a pipe or a copy of one.
    pub fn is_lasting_file(&self) -> bool {
        self.path.is_some() && self.copy.is_none()
    }

    /// Lets silence follow a sound that is shorter than this.
    pub fn pad_to(&mut self, seconds: f64) {
        self.least_length = Seconds(seconds).frames(self.clock.rate);
    }

    /// The region's length as far as the header tells.
    pub fn claimed_frames(&self) -> Option<u64> {
        self.reader
            .header
            .frames
            .map(|frames| frames.max(self.least_length).min(self.region.end).saturating_sub(self.region.start))
    }

    pub fn exact_frames(&self) -> Option<u64> {
        self.claimed_frames().filter(|_| self.reader.header.exact)
    }

    /// The region's true length, by decoding the whole input if need be. `None` for a pipe.
    pub fn count(&mut self) -> Result<Option<u64>> {
        if let (false, Some(path)) = (self.reader.header.exact, &self.path) {
            let mut reader = Reader::open_as(path, self.track, self.reader.name.clone())?;
            let mut block = Vec::new();
            let mut frames = 0;
            while reader.read(&mut block)? {
                frames += (block.len() / reader.header.spec.channels) as u64;
            }
            (self.reader.header.frames, self.reader.header.exact) = (Some(frames), true);
        }
        self.exact_frames().map(|frames| self.check_not_empty(frames)).transpose()
    }

    fn check_not_empty(&self, frames: u64) -> Result<u64> {
        let cause = match self.region.start {
            0 => "the file holds no sound",
            start if Some(start) == self.reader.header.frames => TOO_SHORT,
            _ => "--start is past the end of the sound",
        };
        ensure!(frames > 0, "{}: {cause}", self.reader.name);
        Ok(frames)
    }

    /// Frames of the region that have been read.
    pub fn frames_read(&self) -> u64 {
        self.position.min(self.region.end).saturating_sub(self.region.start)
    }

    /// Replaces `samples` with the next block, which may be empty, or returns false at the region's end.
    pub fn read(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        const SILENT_BLOCK_FRAMES: u64 = 1 << 14;
        let channels = self.reader.header.spec.channels;
        let first = self.position;
        if first < self.region.end && !self.reader.read(samples)? {
            samples.resize(self.least_length.saturating_sub(first).min(SILENT_BLOCK_FRAMES) as usize * channels, 0.0);
        }
        if first >= self.region.end || samples.is_empty() {
            return self.check_not_empty(self.frames_read()).map(|_| false);
        }
        self.position += (samples.len() / channels) as u64;
        let index = |frame: u64| (frame.clamp(first, self.position) - first) as usize * channels;
        samples.truncate(index(self.region.end));
        samples.drain(..index(self.region.start));
        Ok(true)
    }
}
