//! Reading WAV from a file or a pipe, whatever state its size fields are in.

use std::io::{self, Read, Seek, SeekFrom};

use anyhow::{Context, Result, bail, ensure};

use super::{A_LAW, EXTENSIBLE, FLOAT, MU_LAW, PCM, chunks, number};
use crate::audio::{Header, SampleFormat, Source, Spec};

/// No header can make us hold more metadata than this.
const MAX_METADATA_BYTES: u64 = 16 << 20;
const BLOCK_BYTES: u64 = 1 << 16;
/// Programs that cannot go back to fill in the size write one of about 2 or 4 GiB.
const PLACEHOLDER_SIZES: [std::ops::RangeInclusive<u64>; 2] = [0x7fff_0000..=0x8000_0000, 0xffff_0000..=0xffff_ffff];

pub enum Opened<R> {
    Samples(Box<Header>, Samples<R>),
    /// A compressed form such as ADPCM, which is left to the general decoder.
    Compressed(R),
}

pub struct Samples<R> {
    input: R,
    spec: Spec,
    encoding: u16,
    /// `None` reads to the end of the input.
    bytes_left: Option<u64>,
}

/// `length` is that of a file. Without it the input is a pipe, and is never asked to seek.
pub fn open<R: Read + Seek>(mut input: R, length: Option<u64>) -> Result<Opened<R>> {
    let riff_size = number::<4>(&take(&mut input, 12)?, 4);
    let mut scanner = Scanner { position: 12, budget: MAX_METADATA_BYTES, chunks: Vec::new() };
    let mut size = scanner.scan(&mut input)?.context("the WAV file ends before its sound begins")?;
    let start = scanner.position;

    let unclosed = size == 0 && length.is_none_or(|length| length != riff_size + 8);
    let mut bytes = match scanner.find(b"ds64") {
        Some(sizes) if size == 0xffff_ffff => Some(number::<8>(sizes, 8)).filter(|&size| size > 0 && size < 1 << 62),
        _ if unclosed || PLACEHOLDER_SIZES.iter().any(|sizes| sizes.contains(&size)) => None,
        _ => {
            // Some writers let the 32-bit size wrap around.
            size += length.unwrap_or(0).saturating_sub(start + size) >> 32 << 32;
            Some(size)
        }
    };
    if let Some(length) = length {
        let size = *bytes.get_or_insert(length.saturating_sub(start));
        if start + size < length {
            input.seek(SeekFrom::Start(start + size + size % 2))?;
            scanner.scan(&mut input)?;
            input.seek(SeekFrom::Start(start))?;
        }
    }

    let Some((spec, encoding, frame_bytes)) =
        layout(scanner.find(b"fmt ").context("the WAV file has no format chunk")?)?
    else {
        return Ok(Opened::Compressed(input));
    };
    let present = bytes.map(|bytes| bytes.min(length.map_or(u64::MAX, |length| length.saturating_sub(start))));
    let header = Header {
        spec,
        frames: present.map(|b| b / frame_bytes),
        exact: length.is_some(),
        metadata: chunks::parse(&scanner.chunks),
    };
    Ok(Opened::Samples(Box::new(header), Samples { input, spec, encoding, bytes_left: bytes }))
}

/// Up to `count` bytes. The buffer grows with what arrives, not with what was asked for.
fn take(input: &mut impl Read, count: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

struct Scanner {
    position: u64,
    budget: u64,
    chunks: Vec<([u8; 4], Vec<u8>)>,
}

impl Scanner {
    /// Collects chunks up to the next `data` chunk, and returns its size.
    fn scan(&mut self, input: &mut impl Read) -> io::Result<Option<u64>> {
        let mut head = take(input, 8)?;
        while let (Some(&id), 8) = (head.first_chunk::<4>(), head.len()) {
            let size = number::<4>(&head, 4);
            self.position += 8;
            if &id == b"data" {
                return Ok(Some(size));
            }
            if !id.iter().all(|byte| (b' '..=b'~').contains(byte)) {
                break;
            }
            // The allowance for each chunk's own record stops a flood of empty ones.
            if let Some(left) = self.budget.checked_sub(size + 64) {
                self.budget = left;
                self.chunks.push((id, take(input, size)?));
            } else {
                io::copy(&mut input.take(size), &mut io::sink())?;
            }
            self.position += size;
            head = take(input, 8)?;
            // An odd chunk should be followed by a zero, which some writers leave out.
            if size % 2 == 1 && head.first().is_some_and(|byte| !byte.is_ascii_alphabetic()) {
                head.remove(0);
                head.extend(take(input, 1)?);
                self.position += 1;
            }
        }
        Ok(None)
    }

    fn find(&self, id: &[u8; 4]) -> Option<&[u8]> {
        self.chunks.iter().find(|chunk| &chunk.0 == id).map(|chunk| &chunk.1[..])
    }
}

/// The sound's description, its encoding and the bytes in a frame; `None` for a compressed encoding.
fn layout(chunk: &[u8]) -> Result<Option<(Spec, u16, u64)>> {
    ensure!(chunk.len() >= 16, "the WAV format chunk is cut short");
    let (mut encoding, mut mask) = (number::<2>(chunk, 0) as u16, None);
    if encoding == EXTENSIBLE {
        (encoding, mask) = (number::<2>(chunk, 24) as u16, Some(number::<4>(chunk, 20) as u32));
    }
    let (channels, block, bits) = (number::<2>(chunk, 2), number::<2>(chunk, 12), number::<2>(chunk, 14));
    ensure!(channels > 0, "the WAV header says there are no channels");
    // Samples may sit in a wider container, which only the block size tells.
    let bytes = if block % channels == 0 && block / channels * 8 >= bits { block / channels } else { bits.div_ceil(8) };
    let format = match (encoding, bytes) {
        (PCM, 1..=4) => SampleFormat::Integer(bytes as u16 * 8),
        (FLOAT, 4) | (A_LAW | MU_LAW, 1) => SampleFormat::Float32,
        (FLOAT, 8) => SampleFormat::Float64,
        (PCM | FLOAT | A_LAW | MU_LAW, _) => bail!("WAV samples of {bits} bits are not supported"),
        _ => return Ok(None),
    };
    let spec = Spec { rate: number::<4>(chunk, 4) as u32, channels: channels as usize, format, mask };
    Ok(Some((spec, encoding, bytes * channels)))
}

impl<R: Read> Source for Samples<R> {
    fn read(&mut self, samples: &mut Vec<f32>, warnings: &mut Vec<String>) -> Result<bool> {
        let width = if matches!(self.encoding, A_LAW | MU_LAW) { 1 } else { self.spec.format.bytes() };
        let frame = width * self.spec.channels;
        let wanted = BLOCK_BYTES.next_multiple_of(frame as u64).min(self.bytes_left.unwrap_or(u64::MAX));
        let bytes = take(&mut self.input, wanted)?;
        if (bytes.len() as u64) < wanted {
            if self.bytes_left.is_some() {
                warnings.push("the file is cut short; using the part that is there".into());
            }
            self.bytes_left = Some(0);
        } else if let Some(left) = &mut self.bytes_left {
            *left -= wanted;
        }
        let values = bytes[..bytes.len() / frame * frame].chunks_exact(width);
        let signed = |top_aligned: u32| top_aligned as i32 as f32 / 2_147_483_648.0;
        match (self.encoding, width) {
            (A_LAW, _) => samples.extend(values.map(|b| a_law(b[0]))),
            (MU_LAW, _) => samples.extend(values.map(|b| mu_law(b[0]))),
            (FLOAT, 4) => samples.extend(values.map(|b| f32::from_bits(number::<4>(b, 0) as u32))),
            (FLOAT, _) => samples.extend(values.map(|b| f64::from_bits(number::<8>(b, 0)) as f32)),
            (_, 1) => samples.extend(values.map(|b| signed(u32::from(b[0] ^ 0x80) << 24))),
            _ => samples.extend(values.map(|b| signed((number::<4>(b, 0) as u32) << (32 - 8 * width)))),
        }
        Ok(bytes.len() >= frame)
    }
}

/// ITU-T G.711.
fn a_law(byte: u8) -> f32 {
    let code = i32::from(byte ^ 0x55);
    let (segment, step) = (code >> 4 & 7, (code & 15) << 4);
    let magnitude = if segment == 0 { step + 8 } else { (step + 0x108) << (segment - 1) };
    (if code & 0x80 == 0 { -magnitude } else { magnitude }) as f32 / 32_768.0
}

fn mu_law(byte: u8) -> f32 {
    let code = i32::from(!byte);
    let magnitude = ((((code & 15) << 3) + 0x84) << (code >> 4 & 7)) - 0x84;
    (if code & 0x80 == 0 { magnitude } else { -magnitude }) as f32 / 32_768.0
}
