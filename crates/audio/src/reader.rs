//! Opens any supported file by its content, and hands out finite samples.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use dilato_core::limits;
use dilato_files::Scratch;
use tempfile::TempPath;

use super::{Header, Opened, Source, detect};

pub struct Reader {
    pub header: Header,
    /// The path as messages show it.
    pub name: String,
    source: Box<dyn Source>,
    warnings: Vec<String>,
    frames_read: u64,
    not_finite: u64,
    ended: bool,
    /// A pipe's content, if its format cannot be read as it arrives.
    _copy: Option<TemporaryCopy>,
}

impl Reader {
    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_track(path, None)
    }

    /// `track` counts the file's audio tracks from zero.
    pub fn open_track(path: &Path, track: Option<usize>) -> Result<Self> {
        if super::is_pipe(path) {
            return Self::from_pipe(io::stdin(), track, "standard input".into());
        }
        Self::open_as(path, track, path.display().to_string())
    }

    /// With another name in messages.
    pub fn open_as(path: &Path, track: Option<usize>, name: String) -> Result<Self> {
        ensure!(!path.is_dir(), "{name}: is a folder, not an audio file");
        ensure!(path.exists() || !path.is_symlink(), "{name}: is a link to something that is not there");
        let mut file = File::open(path).context(name.clone())?;
        if !path.is_file() {
            return Self::from_pipe(file, track, name);
        }
        Self::new(guarded(|| detect::open_file(detect::identify(&mut file)?.0, path, track)), name, None)
    }

    fn from_pipe(mut pipe: impl Read + Send + Sync + 'static, track: Option<usize>, name: String) -> Result<Self> {
        let (kind, start) = detect::identify(&mut pipe).context(name.clone())?;
        let streams = detect::streams(kind, &start);
        let whole = Cursor::new(start).chain(pipe);
        if streams {
            return Self::new(guarded(|| detect::open_pipe(kind, whole, track)), name, None);
        }
        let copy = copied(whole).context(name.clone())?;
        Self::new(guarded(|| detect::open_file(kind, &copy.path, track)), name, Some(copy))
    }

    fn new(opened: Result<Opened>, name: String, _copy: Option<TemporaryCopy>) -> Result<Self> {
        let (header, source) = opened.context(name.clone())?;
        limits::check_stream(header.spec.rate, header.spec.channels).context(name.clone())?;
        Ok(Self { header, name, source, warnings: Vec::new(), frames_read: 0, not_finite: 0, ended: false, _copy })
    }

    /// Replaces `samples` with the next interleaved block, or returns false at the end.
    pub fn read(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        samples.clear();
        while samples.is_empty() && !self.ended {
            self.ended = !guarded(|| self.source.read(samples, &mut self.warnings)).context(self.name.clone())?;
        }
        for sample in samples.iter_mut().filter(|sample| !limits::is_usable(**sample)) {
            (*sample, self.not_finite) = (0.0, self.not_finite + 1);
        }
        if let Some(order) = &self.header.order {
            *samples = samples.chunks_exact(order.len()).flat_map(|frame| order.iter().map(|&at| frame[at])).collect();
        }
        self.frames_read += (samples.len() / self.header.spec.channels) as u64;
        ensure!(self.frames_read > 0, "{}: the file holds no sound", self.name);
        Ok(!samples.is_empty())
    }

    /// Makes this frame the next to be read. Where the format or the input cannot, it returns false and stays put.
    pub fn seek(&mut self, frame: u64) -> bool {
        let has_moved = guarded(|| Ok(self.source.seek(frame))).unwrap_or(false);
        if has_moved {
            (self.frames_read, self.ended) = (frame, false);
        }
        has_moved
    }

    /// What was wrong with the part that has been read, each line naming the file.
    pub fn warnings(&self) -> Vec<String> {
        let count = self.not_finite;
        let replaced = (count > 0).then(|| format!("{count} samples were NaN, infinite or absurdly large; read as 0"));
        self.header
            .warnings
            .iter()
            .chain(&self.warnings)
            .chain(&replaced)
            .map(|warning| format!("{}: {warning}", self.name))
            .collect()
    }
}

thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });

/// From now on, a panic that will become an error about a damaged file is not reported as a panic too.
pub fn hide_expected_panics() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !GUARDED.get() {
            report(panic);
        }
    }));
}

/// Decoders meet hostile bytes, and one bad file must not end a run over a folder.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    GUARDED.set(true);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
    GUARDED.set(false);
    outcome.unwrap_or_else(|_| bail!("the file is damaged"))
}

/// A temporary file, which is removed when this is dropped.
pub struct TemporaryCopy {
    pub path: TempPath,
    _folder: Scratch,
}

/// A copy of all that `input` gives.
pub fn copied(mut input: impl Read) -> Result<TemporaryCopy> {
    let mut copy = || -> io::Result<TemporaryCopy> {
        let folder = Scratch::create_in(&std::env::temp_dir())?;
        let mut file = tempfile::NamedTempFile::new_in(folder.path())?;
        io::copy(&mut input, &mut file)?;
        Ok(TemporaryCopy { path: file.into_temp_path(), _folder: folder })
    };
    copy().context("cannot keep a temporary copy")
}
