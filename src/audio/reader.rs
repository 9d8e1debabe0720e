//! Opens any supported file by its content, and hands out finite samples.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use symphonia::core::io::{MediaSource, ReadOnlySource};

use super::{Header, Source, decoder, wav};

use crate::limits;

const EXTENSIONS: [&str; 16] = [
    "wav", "wave", "bwf", "rf64", "aif", "aiff", "aifc", "caf", "flac", "ogg", "oga", "mp3", "m4a", "mp4", "aac", "mka",
];

pub struct Reader {
    pub header: Header,
    /// The path as messages show it.
    pub name: String,
    source: Box<dyn Source>,
    warnings: Vec<String>,
    frames_read: u64,
    not_finite: u64,
    ended: bool,
}

impl Reader {
    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        if super::is_pipe(path) {
            return Self::from_source(Box::new(ReadOnlySource::new(io::stdin())), "standard input".into());
        }
        let name = path.display().to_string();
        ensure!(!path.is_dir(), "{name}: is a folder, not an audio file");
        Self::from_source(Box::new(File::open(path).context(name.clone())?), name)
    }

    pub fn from_source(source: Box<dyn MediaSource>, name: String) -> Result<Self> {
        let (header, source) = guarded(|| detect(source)).context(name.clone())?;
        limits::check_stream(header.spec.rate, header.spec.channels).context(name.clone())?;
        Ok(Self { header, name, source, warnings: Vec::new(), frames_read: 0, not_finite: 0, ended: false })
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
        self.frames_read += (samples.len() / self.header.spec.channels) as u64;
        ensure!(self.frames_read > 0, "{}: the file holds no sound", self.name);
        Ok(!samples.is_empty())
    }

    /// What was wrong with the part that has been read, each line naming the file.
    pub fn warnings(&self) -> Vec<String> {
        let count = self.not_finite;
        let replaced = (count > 0).then(|| format!("{count} samples were NaN, infinite or absurdly large; read as 0"));
        self.warnings.iter().chain(&replaced).map(|warning| format!("{}: {warning}", self.name)).collect()
    }
}

thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });

/// Whether a panic on this thread will become an error about a damaged file, and so needs no report.
pub fn panic_is_expected() -> bool {
    GUARDED.get()
}

/// Decoders meet hostile bytes, and one bad file must not end a run over a folder.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    GUARDED.set(true);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
    GUARDED.set(false);
    outcome.unwrap_or_else(|_| bail!("the file is damaged"))
}

fn detect(mut source: Box<dyn MediaSource>) -> Result<(Header, Box<dyn Source>)> {
    let mut start = Vec::new();
    source.by_ref().take(12).read_to_end(&mut start)?;
    ensure!(!start.is_empty(), "the file is empty");
    let is_wav = wav::is_wav(&start);
    if source.is_seekable() {
        source.rewind()?;
    } else {
        source = Box::new(ReadOnlySource::new(Cursor::new(start).chain(source)));
    }
    if is_wav {
        let length = source.byte_len().filter(|_| source.is_seekable());
        match wav::open(BufReader::new(source), length)? {
            wav::Opened::Samples(header, samples) => return Ok((*header, Box::new(samples))),
            wav::Opened::Compressed(input) => source = input.into_inner(),
        }
        source.seek(SeekFrom::Start(0)).context("compressed WAV cannot be read from a pipe")?;
    }
    let (header, decoder) = decoder::open(source)?;
    Ok((header, Box::new(decoder)))
}

/// The files under `folder` that look like audio by name or, failing that, by content; sorted.
pub fn audio_files(folder: &Path) -> Result<Vec<PathBuf>> {
    ensure!(folder.is_dir(), "{}: no such folder", folder.display());
    let hidden =
        |entry: &walkdir::DirEntry| entry.depth() > 0 && entry.file_name().as_encoded_bytes().starts_with(b".");
    let mut files = Vec::new();
    for entry in walkdir::WalkDir::new(folder).sort_by_file_name().into_iter().filter_entry(|entry| !hidden(entry)) {
        let path = entry?.into_path();
        let named = path.extension().is_some_and(|e| EXTENSIONS.iter().any(|known| e.eq_ignore_ascii_case(known)));
        if (named && !path.exists()) || path.is_file() && (named || starts_like_audio(&path)) {
            files.push(path);
        }
    }
    Ok(files)
}

fn starts_like_audio(path: &Path) -> bool {
    let mut start = [0; 12];
    File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && (wav::is_wav(&start)
            || matches!(&start[..4], b"fLaC" | b"OggS" | b"caff" | [b'I', b'D', b'3', 2..=4])
            || matches!(&start[8..], b"AIFF" | b"AIFC" | b"M4A "))
}
