//! Chooses the decoder for a file by its content.

use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use symphonia::core::io::{MediaSource, ReadOnlySource};

use super::ffmpeg::probe::{Decoder, Probe};
use super::ffmpeg::{self, NeedsFfmpeg};
use super::id3::id3_bytes;
use super::packets::{self, mpeg};
use super::picture::{Picture, keep_in_step};
use super::signature::{EVIDENCE_BYTES, Kind};
use super::{MAX_METADATA_BYTES, Opened, apple, edits, take, tracks, wav};

/// The kind of an input, and the bytes that were read to learn it.
pub fn identify(input: &mut impl Read) -> Result<(Kind, Vec<u8>)> {
    let mut start = take(input, EVIDENCE_BYTES)?;
    let mut tags_end = 0;
    ensure!(!start.is_empty(), "the file is empty");
    while let Some(length) = start.get(tags_end..).and_then(id3_bytes) {
        ensure!(
            tags_end as u64 + length < 4 * MAX_METADATA_BYTES,
            "the file is damaged: its tags claim an absurd size"
        );
        start.extend(take(input, length)?);
        tags_end += length as usize;
    }
    let kind = Kind::of(start.get(tags_end..).unwrap_or_default());
    Ok((kind.context("not audio in a format that dilato knows")?, start))
}

pub fn kind_of(path: &Path) -> Result<Kind> {
    Ok(identify(&mut File::open(path)?)?.0)
}

/// Whether this kind can be read as it arrives.
pub fn streams(kind: Kind, start: &[u8]) -> bool {
    let is_compressed = || matches!(wav::open(Cursor::new(start), None), Ok(wav::Opened::Compressed(_)));
    matches!(kind, Kind::Flac | Kind::Ogg | Kind::Mpeg) || (kind == Kind::Wav && !is_compressed())
}

pub fn open_pipe(kind: Kind, input: impl Read + Send + Sync + 'static, track: Option<usize>) -> Result<Opened> {
    match open_ourselves(kind, Box::new(ReadOnlySource::new(input)), track) {
        Err(error) if error.is::<NeedsFfmpeg>() => {
            bail!("this format, {error}, cannot be read from a pipe; save it first")
        }
        opened => opened,
    }
}

pub fn open_file(kind: Kind, path: &Path, track: Option<usize>) -> Result<Opened> {
    let mut opened = match open_ourselves(kind, Box::new(File::open(path)?), track) {
        Err(error) => return ffmpeg::open(path, kind, track, &error.downcast::<NeedsFfmpeg>()?),
        Ok(opened) => opened,
    };
    let (again, number) = (path.to_path_buf(), opened.0.track);
    opened = edits::apply(
        opened,
        Box::new(move || Ok(open_ourselves(kind, Box::new(File::open(&again)?), Some(number))?.1)),
    );
    let picture = match opened.0.picture {
        None => return Ok(opened),
        Some(picture @ Picture { rate: Some(_), .. }) => picture,
        // Only a MOV file's index has told us enough.
        Some(unknown) => Probe::of(path, kind)
            .ok()
            .and_then(|probe| probe.picture(path, kind, opened.0.track, Decoder::Ours))
            .unwrap_or_else(|| {
                opened
                    .0
                    .warnings
                    .push("without ffprobe, it cannot be told whether its sound starts with its picture".into());
                unknown
            }),
    };
    Ok(keep_in_step(opened, picture))
}

fn open_ourselves(kind: Kind, mut input: Box<dyn MediaSource>, track: Option<usize>) -> Result<Opened> {
    if matches!(kind, Kind::Wav | Kind::Aiff | Kind::Caf | Kind::Mpeg) {
        tracks::choose(track, 0, 1)?;
    }
    match kind {
        Kind::Foreign(name, _) => Err(NeedsFfmpeg(name.into()).into()),
        Kind::Wav => {
            let length = input.byte_len().filter(|_| input.is_seekable());
            match wav::open(BufReader::new(input), length)? {
                wav::Opened::Samples(header, samples) => Ok((*header, Box::new(samples))),
                wav::Opened::Compressed(input) => {
                    let mut input = input.into_inner();
                    input.rewind().context("compressed WAV cannot be read from a pipe")?;
                    packets::open(kind, input, None, None)
                }
            }
        }
        Kind::Aiff | Kind::Caf | Kind::Mp4 => apple::open(kind, input, track),
        Kind::Mpeg => {
            let mut old_tag = Vec::new();
            if input.is_seekable() && input.seek(SeekFrom::End(-mpeg::ID3V1_BYTES)).is_ok() {
                input.read_to_end(&mut old_tag)?;
                input.rewind()?;
            }
            let frames = ReadOnlySource::new(mpeg::Frames::new(input));
            let (mut header, source) = packets::open(kind, Box::new(frames), None, None)?;
            if header.metadata.tags.is_empty() {
                header.metadata.tags = mpeg::id3v1(&old_tag);
            }
            Ok((header, source))
        }
        Kind::Flac | Kind::Ogg | Kind::Matroska | Kind::Adts => packets::open(kind, input, track, None),
    }
}
