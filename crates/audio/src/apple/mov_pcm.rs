//! Uncompressed sound in a MOV or MP4 file, as cameras and video editors write it.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use anyhow::{Context, Result, ensure};

use super::mov::{Track, boxes, child};
use crate::ffmpeg::NeedsFfmpeg;
use crate::metadata::text;
use crate::pcm::{Coding, Encoding, Samples};
use crate::{Header, Opened, Speakers, Spec, big};

const NAMES: &[u8] = b"raw twossowtNONEin24in32fl32fl64lpcmipcmfpcmalawulaw";
const TAGS: [(&[u8; 4], &str); 5] = [
    (b"\xa9nam", "TITLE"),
    (b"\xa9ART", "ARTIST"),
    (b"\xa9cmt", "COMMENT"),
    (b"\xa9cpy", "COPYRIGHT"),
    (b"\xa9day", "DATE"),
];

/// The name and the body of the description of the track's samples.
fn description<'a>(track: &Track<'a>) -> Option<(&'a [u8], &'a [u8])> {
    boxes(track.table(b"stsd")?.get(8..)?).next()
}

pub fn is_uncompressed(track: &Track) -> bool {
    description(track).is_some_and(|(name, _)| NAMES.chunks(4).any(|known| known == name))
}

pub fn open(track: &Track, file: impl Read + Seek + Send + 'static, length: u64) -> Result<Opened> {
    if child(track.index, &[b"mvex"]).is_some() {
        return Err(NeedsFfmpeg("PCM in a fragmented MP4 file".into()).into());
    }
    let (mut header, encoding) = describe(track).context("the sound's description is damaged")??;
    let rate = f64::from(header.spec.rate);
    let frame_bytes = (encoding.bytes * header.spec.channels) as u64;
    let mut parts = chunks(track, frame_bytes).context("the sound's index is damaged")?;
    let stored = parts.iter().fold(0u64, |sum, part| sum.saturating_add(part.end - part.start));
    let to_bytes = |seconds: f64| ((seconds * rate).round() as u64).saturating_mul(frame_bytes).min(stored);
    let played = track.edit().map_or(0..stored, |edit| to_bytes(edit.start)..to_bytes(edit.end));
    ensure!(stored / 2 <= length.max(1 << 32), "the file is damaged: its index claims an absurd size");
    let mut skip = played.start;
    for part in &mut parts {
        let skipped = skip.min(part.end - part.start);
        (part.start, skip) = (part.start + skipped, skip - skipped);
    }
    header.frames = Some((played.end - played.start) / frame_bytes);
    let tag =
        |(id, name): (&[u8; 4], &str)| Some((name.to_string(), text(child(track.index, &[b"udta", id])?.get(4..)?)));
    header.metadata.tags = TAGS.into_iter().filter_map(tag).collect();
    let input = Parts::new(file, parts, length);
    let samples = Samples::new(input, encoding, header.spec.channels, Some(played.end - played.start));
    Ok((header, Box::new(samples)))
}

/// QuickTime's three versions of the description, and that of ISO/IEC 23003-5.
fn describe(track: &Track) -> Option<Result<(Header, Encoding)>> {
    let (name, body) = description(track)?;
    let version = big::<2>(body, 8);
    let extensions = body.get(*[28, 44, 64].get(version as usize)?..)?;
    let (channels, mut bits, flags) = match version {
        2 => (big::<4>(body, 40), big::<4>(body, 48), big::<4>(body, 52)),
        _ => (big::<2>(body, 16), big::<2>(body, 18), 0),
    };
    // The older field cannot hold a rate over 65,535, but the track's clock then counts frames.
    let rate = match (version, big::<2>(body, 24), track.clock()?.0) {
        (2, ..) => f64::from_bits(big::<8>(body, 32)).round() as u64,
        (_, stated, clock) if stated == 0 || stated == clock % 65_536 => clock,
        (_, stated, _) => stated,
    };
    let mut big_endian = child(extensions, &[b"wave", b"enda"]).is_none_or(|flag| big::<2>(flag, 0) & 1 == 0);
    if let Some(configuration) = child(extensions, &[b"pcmC"]) {
        (big_endian, bits) = (big::<1>(configuration, 4) & 1 == 0, big::<1>(configuration, 5));
    }
    if name == b"lpcm" && version == 2 {
        bits = big::<4>(body, 56).checked_div(channels)? * 8;
    }
    let (coding, bits, big_endian) = match name {
        b"raw " if bits == 8 => (Coding::Unsigned, 8, true),
        b"sowt" => (Coding::Signed, bits, false),
        b"in24" => (Coding::Signed, 24, big_endian),
        b"in32" => (Coding::Signed, 32, big_endian),
        b"fl32" => (Coding::Float, 32, big_endian),
        b"fl64" => (Coding::Float, 64, big_endian),
        b"fpcm" => (Coding::Float, bits, big_endian),
        b"alaw" => (Coding::ALaw, 8, true),
        b"ulaw" => (Coding::MuLaw, 8, true),
        b"lpcm" if flags & 1 == 1 => (Coding::Float, bits, flags & 2 != 0),
        b"lpcm" => (if flags & 4 == 0 { Coding::Unsigned } else { Coding::Signed }, bits, flags & 2 != 0),
        _ => (Coding::Signed, bits, big_endian),
    };
    let encoding = Encoding { coding, bytes: bits.div_ceil(8) as usize, big_endian };
    let rate = u32::try_from(rate).ok()?;
    let channels = Some(channels as usize).filter(|&channels| channels > 0)?;
    Some(encoding.format().map(|format| {
        let mut header = Header::new(Spec { rate, channels, format, speakers: Speakers::Unstated });
        super::set_speakers(
            &mut header,
            child(extensions, &[b"chan"]).and_then(|body| body.get(4..)).unwrap_or_default(),
        );
        (header, encoding)
    }))
}

/// Where the sound lies in the file, between the pictures.
fn chunks(track: &Track, frame_bytes: u64) -> Option<Vec<Range<u64>>> {
    let offsets: Vec<u64> = match track.table(b"co64") {
        Some(table) => table.get(8..)?.chunks_exact(8).map(|offset| big::<8>(offset, 0)).collect(),
        None => track.table(b"stco")?.get(8..)?.chunks_exact(4).map(|offset| big::<4>(offset, 0)).collect(),
    };
    // A sample is one frame where its size is given as 1. Where that is 0, each sample's size is listed.
    let sizes = track.table(b"stsz")?;
    let (size, mut listed) = (big::<4>(sizes, 4), sizes.get(12..)?.chunks_exact(4).map(|size| big::<4>(size, 0)));
    // Each run gives its first chunk, counted from one, and the samples in each of its chunks.
    let mut runs = track.table(b"stsc")?.get(8..)?.chunks_exact(12).peekable();
    let mut samples = 0;
    let chunk = |(number, offset): (u64, u64)| {
        while let Some(run) = runs.next_if(|run| big::<4>(run, 0) <= number) {
            samples = big::<4>(run, 4);
        }
        let bytes = match size {
            0 => listed.by_ref().take(samples as usize).sum(),
            _ => samples.saturating_mul(size.max(frame_bytes)),
        };
        offset..offset.saturating_add(bytes)
    };
    Some((1..).zip(offsets).map(chunk).collect())
}

/// Ranges of a file, one after another.
struct Parts<R> {
    file: R,
    /// Each with the position at which it ends.
    parts: Vec<(Range<u64>, u64)>,
    position: u64,
    /// Chunks may overlap in a damaged file, but there is never more sound than file.
    file_length: u64,
}

impl<R> Parts<R> {
    fn new(file: R, parts: Vec<Range<u64>>, file_length: u64) -> Self {
        let with_end = |end: &mut u64, part: Range<u64>| {
            *end = end.saturating_add(part.end - part.start);
            Some((part, *end))
        };
        Self { file, parts: parts.into_iter().scan(0, with_end).collect(), position: 0, file_length }
    }
}

impl<R: Read + Seek> Read for Parts<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let index = self.parts.partition_point(|(_, end)| *end <= self.position);
        let Some((part, end)) = self.parts.get(index) else { return Ok(0) };
        let left = end - self.position;
        self.file.seek(SeekFrom::Start(part.end - left))?;
        let left = left.min(self.file_length.saturating_sub(self.position));
        self.file.by_ref().take(left).read(buffer).inspect(|&count| self.position += count as u64)
    }
}

impl<R> Seek for Parts<R> {
    fn seek(&mut self, place: SeekFrom) -> io::Result<u64> {
        let position = match place {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
            SeekFrom::End(distance) => self.parts.last().map_or(0, |part| part.1).checked_add_signed(distance),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
