//! Uncompressed samples, in whatever container.

use std::io::{Read, Seek, SeekFrom};

use anyhow::{Result, bail};

use super::{SampleFormat, Source, take};

const BLOCK_BYTES: u64 = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Coding {
    Signed,
    Unsigned,
    Float,
    ALaw,
    MuLaw,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Encoding {
    pub coding: Coding,
    pub bytes: usize,
    pub big_endian: bool,
}

impl Encoding {
    /// Fails on a size that the coding does not come in.
    pub fn format(self) -> Result<SampleFormat> {
        Ok(match (self.coding, self.bytes) {
            (Coding::Signed | Coding::Unsigned, 1..=4) => SampleFormat::Integer(self.bytes as u16 * 8),
            (Coding::Float, 4) | (Coding::ALaw | Coding::MuLaw, 1) => SampleFormat::Float32,
            (Coding::Float, 8) => SampleFormat::Float64,
            _ => bail!("samples of {} bits are not supported", 8 * self.bytes),
        })
    }

    fn word(self, bytes: &[u8]) -> u64 {
        let join = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        if self.big_endian { bytes.iter().fold(0, join) } else { bytes.iter().rev().fold(0, join) }
    }

    fn decode(self, bytes: &[u8], high_bits: u32) -> f32 {
        let bits = self.word(bytes) << high_bits;
        let signed = |flip: u32| (((bits as u32) << (32 - 8 * self.bytes)) ^ flip) as i32 as f32 / 2_147_483_648.0;
        match self.coding {
            Coding::Signed => signed(0),
            Coding::Unsigned => signed(1 << 31),
            Coding::Float if self.bytes == 4 => f32::from_bits(bits as u32),
            Coding::Float => f64::from_bits(bits) as f32,
            Coding::ALaw => a_law(bytes[0]),
            Coding::MuLaw => mu_law(bytes[0]),
        }
    }
}

pub struct Samples<R> {
    input: R,
    encoding: Encoding,
    channels: usize,
    /// The sound's size in bytes. `None` reads to the end of the input.
    size: Option<u64>,
    /// In bytes from the sound's start.
    position: u64,
    has_ended: bool,
    /// The bits that a sample does not use, if it is not yet known at which end they are.
    spare_bits: u32,
    /// So many at the top are to be dropped.
    high_bits: u32,
}

impl<R> Samples<R> {
    /// The input stands at the first sample.
    pub fn new(input: R, encoding: Encoding, channels: usize, size: Option<u64>) -> Self {
        Self { input, encoding, channels, size, position: 0, has_ended: false, spare_bits: 0, high_bits: 0 }
    }

    /// For signed samples that may lie in the low end of their bytes, as ALSA's recorder writes them.
    pub fn with_spare_bits(self, spare_bits: u32) -> Self {
        Self { spare_bits, ..self }
    }

    /// The first block that is not silent tells: in the low end, its lowest bits are in use and its highest are not.
    fn find_spare_bits(&mut self, bytes: &[u8]) {
        let (spare, all) = (self.spare_bits, 8 * self.encoding.bytes as u32);
        let words = || bytes.chunks_exact(self.encoding.bytes).map(|value| self.encoding.word(value));
        if spare > 0 && words().any(|word| word != 0) {
            let ones = (1 << spare) - 1;
            let is_low = words().any(|word| word & ones != 0)
                && words().all(|word| [0, ones].contains(&(word >> (all - spare))));
            (self.spare_bits, self.high_bits) = (0, if is_low { spare } else { 0 });
        }
    }
}

impl<R: Read + Seek + Send> Source for Samples<R> {
    fn read(&mut self, samples: &mut Vec<f32>, warnings: &mut Vec<String>) -> Result<bool> {
        let frame = self.encoding.bytes * self.channels;
        let left = if self.has_ended { 0 } else { self.size.unwrap_or(u64::MAX).saturating_sub(self.position) };
        let wanted = BLOCK_BYTES.next_multiple_of(frame as u64).min(left);
        let bytes = take(&mut self.input, wanted)?;
        self.position += bytes.len() as u64;
        if (bytes.len() as u64) < wanted {
            self.has_ended = true;
            warnings.extend(self.size.map(|_| "the file is cut short; using the part that is there".into()));
        }
        self.find_spare_bits(&bytes);
        let values = bytes[..bytes.len() / frame * frame].chunks_exact(self.encoding.bytes);
        samples.extend(values.map(|value| self.encoding.decode(value, self.high_bits)));
        Ok(bytes.len() >= frame)
    }

    fn seek(&mut self, frame: u64) -> bool {
        let position = frame.saturating_mul((self.encoding.bytes * self.channels) as u64);
        let position = position.min(self.size.unwrap_or(u64::MAX));
        let distance = position.checked_signed_diff(self.position);
        let has_moved = distance.is_some_and(|distance| self.input.seek(SeekFrom::Current(distance)).is_ok());
        if has_moved {
            (self.position, self.has_ended) = (position, false);
        }
        has_moved
    }
}

/// ITU-T G.711.
fn a_law(byte: u8) -> f32 {
    let code = i32::from(byte ^ 0x55);
    let segment = code >> 4 & 7;
    let step = (code & 15) << 4;
    let magnitude = if segment == 0 { step + 8 } else { (step + 0x108) << (segment - 1) };
    (if code & 0x80 == 0 { -magnitude } else { magnitude }) as f32 / 32_768.0
}

fn mu_law(byte: u8) -> f32 {
    let code = i32::from(!byte);
    let magnitude = ((((code & 15) << 3) + 0x84) << (code >> 4 & 7)) - 0x84;
    (if code & 0x80 == 0 { magnitude } else { -magnitude }) as f32 / 32_768.0
}
