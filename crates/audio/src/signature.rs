//! What kind of file some bytes begin. Only firm evidence counts: a mark in its place, or a chain of frames.

use super::big;
use super::packets::mpeg::frame_bytes;
use super::wav::Form;

/// Enough for a chain of the longest frames, after some padding.
pub const EVIDENCE_BYTES: u64 = 32_768;
/// So many frames must follow one another, unless the file ends first.
const CHAIN: usize = 4;
/// A stream that was cut anywhere has its first whole frame within this.
const MAX_LEAD_BYTES: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Wav,
    Aiff,
    Caf,
    Flac,
    Ogg,
    Mp4,
    Matroska,
    Mpeg,
    Adts,
    /// Only ffmpeg reads it. Holds the format's name, and ffmpeg's name for it.
    Foreign(&'static str, &'static str),
}

/// Each mark with its offset.
const MARKS: [(usize, &[u8], Kind); 31] = [
    (8, b"AIFF", Kind::Aiff),
    (8, b"AIFC", Kind::Aiff),
    (0, b"caff", Kind::Caf),
    (0, b"fLaC", Kind::Flac),
    (0, b"OggS", Kind::Ogg),
    (4, b"ftyp", Kind::Mp4),
    (4, b"moov", Kind::Mp4),
    (4, b"mdat", Kind::Mp4),
    (0, b"\0\0\0\x08wide", Kind::Mp4),
    (0, b"\x1a\x45\xdf\xa3", Kind::Matroska),
    (0, b"wvpk", Kind::Foreign("WavPack", "wv")),
    (0, b"\x30\x26\xb2\x75\x8e\x66\xcf\x11", Kind::Foreign("Windows Media", "asf")),
    (0, b"MAC ", Kind::Foreign("Monkey's Audio", "ape")),
    (0, b"TTA1", Kind::Foreign("True Audio", "tta")),
    (0, b"tBaK", Kind::Foreign("TAK", "tak")),
    (0, b"MPCK", Kind::Foreign("Musepack", "mpc8")),
    (0, b"MP+", Kind::Foreign("Musepack", "mpc")),
    (0, b"DSD \x1c", Kind::Foreign("DSD", "dsf")),
    (0, b"FRM8", Kind::Foreign("DSD", "iff")),
    (0, b".snd", Kind::Foreign("Sun AU", "au")),
    (0, b"NIST_1A", Kind::Foreign("NIST SPHERE", "nistsphere")),
    (0, b"Creative Voice", Kind::Foreign("Creative Voice", "voc")),
    (0, b"#!AMR", Kind::Foreign("AMR", "amr")),
    (0, b"\x0b\x77", Kind::Foreign("Dolby Digital", "ac3,eac3")),
    (0, b"\x7f\xfe\x80\x01", Kind::Foreign("DTS", "dts")),
    (4, b"\xf8\x72\x6f", Kind::Foreign("Dolby TrueHD", "truehd,mlp")),
    (8, b"AVI ", Kind::Foreign("AVI", "avi")),
    (0, b"FLV\x01", Kind::Foreign("Flash video", "flv")),
    (0, b".RMF", Kind::Foreign("RealMedia", "rm")),
    (0, b"\x06\x0e\x2b\x34", Kind::Foreign("MXF", "mxf")),
    (0, b"\0\0\x01\xba", Kind::Foreign("MPEG video", "mpeg")),
];

impl Kind {
    /// `start` is the first `EVIDENCE_BYTES` after any ID3 tag.
    pub fn of(start: &[u8]) -> Option<Self> {
        let is_at = |offset: usize, mark: &[u8]| start.get(offset..).is_some_and(|rest| rest.starts_with(mark));
        let is_transport = |(first, step): (usize, usize)| (0..2 * CHAIN).all(|n| is_at(first + n * step, b"\x47"));
        let padding = start.iter().take_while(|&&byte| byte == 0).count();
        let begins = |size: fn(&[u8]) -> Option<usize>| {
            (padding..start.len().min(padding + MAX_LEAD_BYTES)).any(|at| is_chain(start, at, at == padding, size))
        };
        match MARKS.iter().find(|(offset, mark, _)| is_at(*offset, mark)) {
            _ if Form::of(start).is_some() => Some(Self::Wav),
            Some((.., kind)) => Some(*kind),
            _ if [(0, 188), (4, 192)].into_iter().any(is_transport) => Some(Self::Foreign("MPEG transport", "mpegts")),
            _ if begins(frame_bytes) => Some(Self::Mpeg),
            _ => begins(adts_frame_bytes).then_some(Self::Adts),
        }
    }

    /// The format's name, and ffmpeg's names for the readers that may open it.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Wav => ("WAV", "wav,w64"),
            Self::Aiff => ("AIFF", "aiff"),
            Self::Caf => ("CAF", "caf"),
            Self::Flac => ("FLAC", "flac"),
            Self::Ogg => ("Ogg", "ogg"),
            Self::Mp4 => ("MP4 or MOV", "mov"),
            Self::Matroska => ("Matroska", "matroska"),
            Self::Mpeg => ("MPEG audio", "mp3"),
            Self::Adts => ("AAC", "aac"),
            Self::Foreign(name, readers) => (name, readers),
        }
    }
}

/// Frames at the very start need be only a few. Later ones must fill the rest of the evidence.
fn is_chain(bytes: &[u8], mut at: usize, is_first: bool, size: fn(&[u8]) -> Option<usize>) -> bool {
    let mut count = 0;
    while let Some(length) = bytes.get(at..).and_then(size) {
        (at, count) = (at + length, count + 1);
    }
    let rest = bytes.get(at..).unwrap_or_default();
    let is_end = rest.len() < 8 || [&b"TAG"[..], b"ID3", b"APETAGEX"].iter().any(|tag| rest.starts_with(tag));
    if is_first { count >= CHAIN || (count > 1 && is_end) } else { count >= CHAIN && is_end }
}

fn adts_frame_bytes(head: &[u8]) -> Option<usize> {
    let length = (big::<3>(head, 3) >> 5 & 0x1fff) as usize;
    (big::<2>(head, 0) & 0xfff6 == 0xfff0 && length > 7).then_some(length)
}
