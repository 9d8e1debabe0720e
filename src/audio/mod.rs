//! Audio files.

mod decoder;
mod flac;
pub mod metadata;
pub mod priming;
mod quantise;
mod reader;
pub mod wav;
mod writer;

pub use reader::{Reader, audio_files, panic_is_expected};
pub use writer::{Container, Writer, is_pipe, write_all};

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
    /// The speaker positions, as in a WAV file, if the source states them.
    pub mask: Option<u32>,
}

impl Spec {
    pub fn float(rate: u32, channels: usize) -> Self {
        Self { rate, channels, format: SampleFormat::Float32, mask: None }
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
}

/// One family of file formats.
pub trait Source {
    /// Appends the next interleaved frames, or returns false at the end. Damage is noted in `warnings`.
    fn read(&mut self, samples: &mut Vec<f32>, warnings: &mut Vec<String>) -> anyhow::Result<bool>;
}
