//! The region of the input that is to be stretched.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::audio::{Reader, TemporaryCopy, copied, is_pipe};
use crate::cli::parse::values::Seconds;

pub struct Source {
    pub reader: Reader,
    pub region: Range<u64>,
    /// Where the input can be read a second time.
    path: Option<PathBuf>,
    position: u64,
    _copy: Option<TemporaryCopy>,
}

impl Source {
    /// With `countable`, a pipe is first copied to a temporary file, so that its length can be known.
    pub fn open(path: &Path, start: Option<Seconds>, end: Option<Seconds>, countable: bool) -> Result<Self> {
        let once = is_pipe(path) || (path.exists() && !path.is_file() && !path.is_dir());
        let (reader, again, copy) = if once && countable {
            let name = if is_pipe(path) { "standard input".into() } else { path.display().to_string() };
            let copy =
                if is_pipe(path) { copied(io::stdin()) } else { copied(File::open(path).context(name.clone())?) };
            let copy = copy.context(name.clone())?;
            (Reader::open_as(&copy.path, None, name)?, Some(copy.path.to_path_buf()), Some(copy))
        } else {
            (Reader::open(path)?, (!once).then(|| path.to_path_buf()), None)
        };
        let frames = |time: Seconds| time.frames(reader.header.spec.rate);
        let region = start.map_or(0, frames)..end.map_or(u64::MAX, frames);
        Ok(Self { reader, region, path: again, position: 0, _copy: copy })
    }

    /// The region's length as far as the header tells.
    pub fn claimed_frames(&self) -> Option<u64> {
        self.reader.header.frames.map(|frames| frames.min(self.region.end).saturating_sub(self.region.start))
    }

    pub fn exact_frames(&self) -> Option<u64> {
        self.claimed_frames().filter(|_| self.reader.header.exact)
    }

    /// The region's true length, by decoding the whole input if need be. `None` for a pipe.
    pub fn count(&mut self) -> Result<Option<u64>> {
        if let (false, Some(path)) = (self.reader.header.exact, &self.path) {
            let (mut reader, mut block, mut frames) = (Reader::open_as(path, None, self.reader.name.clone())?, Vec::new(), 0);
            while reader.read(&mut block)? {
                frames += (block.len() / reader.header.spec.channels) as u64;
            }
            (self.reader.header.frames, self.reader.header.exact) = (Some(frames), true);
        }
        self.exact_frames().map(|frames| self.check_not_empty(frames)).transpose()
    }

    fn check_not_empty(&self, frames: u64) -> Result<u64> {
        let cause =
            if self.region.start > 0 { "--start is past the end of the sound" } else { "the file holds no sound" };
        ensure!(frames > 0, "{}: {cause}", self.reader.name);
        Ok(frames)
    }

    /// Frames of the region that have been read.
    pub fn frames_read(&self) -> u64 {
        self.position.min(self.region.end).saturating_sub(self.region.start)
    }

    /// Replaces `samples` with the next block, which may be empty, or returns false at the region's end.
    pub fn read(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        if self.position >= self.region.end || !self.reader.read(samples)? {
            return self.check_not_empty(self.frames_read()).map(|_| false);
        }
        let (channels, first) = (self.reader.header.spec.channels, self.position);
        self.position += (samples.len() / channels) as u64;
        let index = |frame: u64| (frame.clamp(first, self.position) - first) as usize * channels;
        samples.truncate(index(self.region.end));
        samples.drain(..index(self.region.start));
        Ok(true)
    }
}
