//! Audio files.

pub mod apple;
mod detect;
pub mod edits;
pub mod ffmpeg;
mod flac;
mod folder;
mod id3;
pub mod matroska;
pub mod metadata;
pub mod packets;
mod pcm;
pub mod picture;
mod quantise;
mod reader;
pub mod signature;
mod speakers;
mod tracks;
pub mod wav;
mod writer;

pub use detect::kind_of;
pub use folder::audio_files;
pub use reader::{Reader, TemporaryCopy, copied, hide_expected_panics};
pub use speakers::{Speaker, Speakers};
pub use writer::{Container, VideoFormat, Writer, is_pipe, write_all, write_guarded};

/// How samples are stored. Lossy and companded sounds count as `Float32`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SampleFormat {
    /// 8, 16, 24 or 32 bits.
    Integer(u16),
    Float32,
    Float64,
}

impl SampleFormat {
    pub fn bytes(self) -> usize {
        match self {
            Self::Integer(bits) => usize::from(bits / 8),
            Self::Float32 => 4,
            Self::Float64 => 8,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spec {
    pub rate: u32,
    pub channels: usize,
    pub format: SampleFormat,
    pub speakers: Speakers,
}

impl Spec {
    pub fn float(rate: u32, channels: usize) -> Self {
        Self { rate, channels, format: SampleFormat::Float32, speakers: Speakers::Unstated }
    }

    pub fn frame_bytes(&self) -> u64 {
        (self.channels * self.format.bytes()) as u64
    }
}

/// What a reader knows of a sound before its samples.
#[derive(Clone, Debug)]
pub struct Header {
    pub spec: Spec,
    /// The length that the file claims, if any.
    pub frames: Option<u64>,
    /// Whether that length is certain. If not, only reading to the end tells.
    pub exact: bool,
    pub metadata: metadata::Metadata,
    /// For each channel in WAV's order, its place in the file, where the two differ.
    pub order: Option<Vec<usize>>,
    /// Which of the file's audio tracks this is, from zero.
    pub track: usize,
    pub picture: Option<picture::Picture>,
    /// The pieces that the sound is put together from, if there are several.
    pub edits: Vec<edits::Edit>,
    /// What is amiss, as far as is known before any sound is read.
    pub warnings: Vec<String>,
}

impl Header {
    fn new(spec: Spec) -> Self {
        Self {
            spec,
            frames: None,
            exact: false,
            metadata: Default::default(),
            order: None,
            track: 0,
            picture: None,
            edits: Vec::new(),
            warnings: Vec::new(),
        }
    }
}

type Opened = (Header, Box<dyn Source>);

/// Up to `count` bytes. The buffer grows with what arrives, not with what was asked for.
fn take(input: &mut impl std::io::Read, count: u64) -> std::io::Result<Vec<u8>> {
    use std::io::Read;
    let mut bytes = Vec::new();
    input.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A little-endian number of `N` bytes; bytes past the end count as zero.
fn little<const N: usize>(bytes: &[u8], at: usize) -> u64 {
    bytes.iter().skip(at).take(N).rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// A big-endian number of `N` bytes; bytes past the end count as zero.
fn big<const N: usize>(bytes: &[u8], at: usize) -> u64 {
    (at..at + N).fold(0, |value, index| value << 8 | u64::from(bytes.get(index).copied().unwrap_or(0)))
}

/// A longer pause or gap is taken for a damaged timestamp.
const MAX_SILENCE_SECONDS: f64 = 3600.0;
/// Silence is handed out in blocks of so many frames.
const SILENT_BLOCK_FRAMES: u64 = 1 << 14;

/// No header can make us hold more metadata than this.
const MAX_METADATA_BYTES: u64 = 16 << 20;

/// One family of file formats.
pub trait Source: Send {
    /// Appends the next interleaved frames, or returns false at the end. Damage is noted in `warnings`.
    fn read(&mut self, samples: &mut Vec<f32>, warnings: &mut Vec<String>) -> anyhow::Result<bool>;

    /// Makes this frame the next to be read. Where the format or the input cannot, it returns false and stays put.
    fn seek(&mut self, _frame: u64) -> bool {
        false
    }
}
