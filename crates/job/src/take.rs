//! The files that are stretched as one sound, side by side as its channels. Most often there is one.

use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use dilato_core::{Options, Timing, limits};
use dilato_recipe::Plan;
use dilato_recipe::parse::time::Clock;

use crate::source::{self, Selection, Source, WHOLE};

const SILENT_BLOCK_FRAMES: u64 = 1 << 14;
/// Files with a longer pause between them are of different takes.
const MAX_PAUSE_SECONDS: u64 = 60;

pub struct Take {
    pub name: String,
    pub members: Vec<Member>,
    /// That of the earliest file, for the times within the region.
    pub clock: Clock,
    /// Counted from the start of the earliest file.
    pub region: Range<u64>,
}

pub struct Member {
    pub source: Source,
    /// The frames from the start of the earliest file to its own.
    pub offset: u64,
    /// The frames from the start of the take's region to the start of its own.
    pub lead: u64,
    lead_left: u64,
    /// Samples that are read and not yet passed on.
    waiting: Vec<f32>,
    has_more: bool,
}

impl Member {
    fn new(source: Source, offset: u64, lead: u64) -> Self {
        Self { source, offset, lead, lead_left: lead, waiting: Vec::new(), has_more: true }
    }

    pub fn channels(&self) -> usize {
        self.source.reader.header.spec.channels
    }

    pub fn has_timestamp(&self) -> bool {
        self.source.clock.stamp.is_some_and(|stamp| stamp.is_set())
    }

    /// Where it ends in the take's region, as far as its header tells.
    pub fn claimed_end(&self) -> Option<u64> {
        self.source.claimed_frames().map(|frames| self.lead + frames)
    }

    /// The frames that it has ready, or `None` past its end.
    fn fill(&mut self) -> Result<Option<usize>> {
        if self.waiting.is_empty() && self.lead_left > 0 {
            let frames = self.lead_left.min(SILENT_BLOCK_FRAMES);
            self.lead_left -= frames;
            self.waiting.resize(frames as usize * self.channels(), 0.0);
        } else if self.waiting.is_empty() && self.has_more {
            self.has_more = self.source.read(&mut self.waiting)?;
        }
        Ok(self.has_more.then(|| self.waiting.len() / self.channels()))
    }
}

impl Take {
    pub fn of_one(source: Source) -> Self {
        let (name, clock, region) = (source.reader.name.clone(), source.clock, source.region.clone());
        Self { name, clock, region, members: vec![Member::new(source, 0, 0)] }
    }

    /// Lines the files of `folder` up by their timestamps. If they have none, they start together.
    pub fn lined_up(folder: &Path, files: &[&Path], selection: &Selection) -> Result<Self> {
        let (name, most) = (folder.display().to_string(), *limits::CHANNELS.end());
        let too_many = |what: String| format!("{name}: {what}, and at most {most} channels can be stretched together");
        ensure!(files.len() <= most, too_many(format!("it has {} files", files.len())));
        let whole = Selection { start: None, end: None, ..*selection };
        let mut sources = files.iter().map(|file| Source::open(file, &whole, true)).collect::<Result<Vec<_>>>()?;
        let channels: usize = sources.iter().map(|source| source.reader.header.spec.channels).sum();
        ensure!(channels <= most, too_many(format!("its files have {channels} channels in all")));
        let spans = spans(&mut sources)?;

        let earliest = spans.iter().position(|span| span.start == 0).with_context(|| format!("{name}: no files"))?;
        let clock = sources[earliest].clock;
        let region = selection.region(&clock, &name)?;
        let member = |(mut source, span): (Source, Range<u64>)| {
            let is_heard = span.start < region.end && region.start < span.end;
            ensure!(is_heard, "{}: it has no sound between --start and --end", source.reader.name);
            if region != WHOLE {
                source.select(region.start.saturating_sub(span.start)..region.end - span.start);
            }
            Ok(Member::new(source, span.start, span.start.saturating_sub(region.start)))
        };
        let members = sources.into_iter().zip(spans).map(member).collect::<Result<_>>()?;
        Ok(Self { name, members, clock: clock.from(region.start), region })
    }

    pub fn channels(&self) -> usize {
        self.members.iter().map(Member::channels).sum()
    }

    pub fn resolve(&mut self, plan: &Plan) -> Result<(Timing, Options)> {
        let (name, clock) = (self.name.clone(), self.clock);
        source::resolve(plan, &name, &clock, self.claimed_frames(), || self.count())
    }

    pub fn claimed_frames(&self) -> Option<u64> {
        self.members.iter().map(Member::claimed_end).max().flatten()
    }

    pub fn exact_frames(&self) -> Option<u64> {
        self.claimed_frames().filter(|_| self.members.iter().all(|member| member.source.exact_frames().is_some()))
    }

    /// The region's true length. `None` for a pipe.
    pub fn count(&mut self) -> Result<Option<u64>> {
        self.members.iter_mut().try_for_each(|member| member.source.count().map(drop))?;
        Ok(self.exact_frames())
    }

    pub fn frames_read(&self) -> u64 {
        self.members.iter().map(|member| member.lead + member.source.frames_read()).max().unwrap_or(0)
    }

    /// Replaces `samples` with the next block of all channels, which may be empty, or returns false at the end.
    pub fn read(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        let ready = self.members.iter_mut().map(Member::fill).collect::<Result<Vec<_>>>()?;
        let Some(frames) = ready.into_iter().flatten().min() else { return Ok(false) };
        let (channels, mut first) = (self.channels(), 0);
        samples.clear();
        samples.resize(frames * channels, 0.0);
        for member in &mut self.members {
            let own = member.channels();
            if member.has_more {
                for (all, frame) in samples.chunks_exact_mut(channels).zip(member.waiting.chunks_exact(own)) {
                    all[first..first + own].copy_from_slice(frame);
                }
                member.waiting.drain(..frames * own);
            }
            first += own;
        }
        Ok(true)
    }
}

/// The frames that each file takes up, from the start of the earliest.
fn spans(sources: &mut [Source]) -> Result<Vec<Range<u64>>> {
    let name = |source: &Source| source.reader.name.clone();
    if let Some([one, other]) = sources.windows(2).find(|pair| pair[0].clock.rate != pair[1].clock.rate) {
        let ([one, other], [rate, other_rate]) = ([one, other].map(name), [one.clock.rate, other.clock.rate]);
        bail!("{one} is at {rate} Hz and {other} at {other_rate} Hz; files that are stretched together need one rate");
    }
    let stamped = sources.iter().find(|source| source.clock.stamp.is_some_and(|stamp| stamp.seconds > 0.0));
    if let Some((with, without)) = stamped.zip(sources.iter().find(|source| source.clock.stamp.is_none())) {
        bail!("{} has a timestamp and {} has none, so they cannot be lined up", name(with), name(without));
    }
    let mut spans = Vec::new();
    for source in sources.iter_mut() {
        let start = source.clock.stamp.map_or(0.0, |stamp| stamp.seconds * f64::from(source.clock.rate)).round() as u64;
        spans.push(start..start.saturating_add(source.count()?.unwrap_or(0)));
    }
    let earliest = spans.iter().map(|span| span.start).min().unwrap_or(0);
    for (span, source) in spans.iter().zip(&*sources) {
        let before = spans.iter().filter(|other| other.start < span.start).map(|other| other.end).max();
        let pause = before.map_or(0, |end| span.start.saturating_sub(end)) / u64::from(source.clock.rate);
        ensure!(
            pause <= MAX_PAUSE_SECONDS,
            "{}: by its timestamp it starts {pause} s after the files before it end, so it is not of the same take",
            name(source)
        );
    }
    Ok(spans.into_iter().map(|span| span.start - earliest..span.end - earliest).collect())
}
