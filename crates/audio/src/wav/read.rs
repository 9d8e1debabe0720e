//! Reading WAV from a file or a pipe, whatever state its size fields are in.

use std::io::{Read, Seek, SeekFrom};

use anyhow::{Context, Result, ensure};

use super::scan::{Form, Scanner};
use super::{A_LAW, B_FORMAT_GUID_TAIL, EXTENSIBLE, FLOAT, MU_LAW, PCM, chunks};
use crate::pcm::{Coding, Encoding, Samples};
use crate::{Header, Speakers, Spec, little, take};

/// Programs that cannot go back to fill in the size write one of about 2 or 4 GiB, or the largest that there is.
const PLACEHOLDER_SIZES: [std::ops::RangeInclusive<u64>; 3] =
    [0x7fff_0000..=0x8000_0000, 0xffff_0000..=0xffff_ffff, 1 << 62..=u64::MAX];

pub enum Opened<R> {
    Samples(Box<Header>, Samples<R>),
    /// A compressed form such as ADPCM, which is left to another decoder.
    Compressed(R),
}

/// `length` is that of a file. Without it the input is a pipe, and is never asked to seek.
pub fn open<R: Read + Seek>(mut input: R, length: Option<u64>) -> Result<Opened<R>> {
    let mut preamble = take(&mut input, 12)?;
    let form = Form::of(&preamble).context("not a WAV file")?;
    preamble.extend(take(&mut input, form.preamble_bytes() - 12)?);
    let mut scanner = Scanner::new(form);
    let mut size = scanner.scan(&mut input)?.context("the WAV file ends before its sound begins")?;
    let start = scanner.position;

    let unclosed = size == 0 && length.is_none_or(|length| length != form.size(&preamble) + 8);
    let mut bytes = match scanner.find(b"ds64") {
        Some(sizes) if size == 0xffff_ffff => Some(little::<8>(sizes, 8)).filter(|&size| size > 0 && size < 1 << 62),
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
            input.seek(SeekFrom::Start(start + form.padded(size)))?;
            scanner.scan(&mut input)?;
            input.seek(SeekFrom::Start(start))?;
        }
    }

    let format = scanner.find(b"fmt ").context("the WAV file has no format chunk")?;
    let Some((spec, encoding)) = layout(format, form)? else { return Ok(Opened::Compressed(input)) };
    let present = bytes.map(|bytes| bytes.min(length.map_or(u64::MAX, |length| length.saturating_sub(start))));
    let mut warnings = Vec::new();
    let header = Header {
        frames: present.map(|bytes| bytes / (encoding.bytes * spec.channels) as u64),
        exact: length.is_some(),
        metadata: chunks::parse(&scanner.chunks, &mut warnings),
        warnings,
        ..Header::new(spec)
    };
    // The extensible form says that the samples lie in the high end.
    let is_plain = little::<2>(format, 0) == u64::from(PCM) && encoding.coding == Coding::Signed;
    let bits = Some(little::<2>(format, 14) as u32).filter(|&bits| is_plain && bits > 8);
    let spare_bits = bits.map_or(0, |bits| (8 * encoding.bytes as u32).saturating_sub(bits));
    let samples = Samples::new(input, encoding, spec.channels, bytes).with_spare_bits(spare_bits);
    Ok(Opened::Samples(Box::new(header), samples))
}

/// `None` for a compressed encoding.
fn layout(chunk: &[u8], form: Form) -> Result<Option<(Spec, Encoding)>> {
    ensure!(chunk.len() >= 16, "the WAV format chunk is cut short");
    let mut tag = little::<2>(chunk, 0) as u16;
    let mut speakers = Speakers::Unstated;
    if tag == EXTENSIBLE {
        tag = little::<2>(chunk, 24) as u16;
        let is_ambisonic = chunk.get(26..40) == Some(&B_FORMAT_GUID_TAIL);
        speakers = if is_ambisonic { Speakers::BFormat } else { Speakers::Mask(little::<4>(chunk, 20) as u32) };
    }
    let (rate, byte_rate) = (little::<4>(chunk, 4), little::<4>(chunk, 8));
    let (channels, block, bits) = (little::<2>(chunk, 2), little::<2>(chunk, 12), little::<2>(chunk, 14));
    ensure!(channels > 0, "the WAV header says there are no channels");
    // Samples may sit in a wider container, which the block size tells, unless the other two fields outvote it.
    let tight = bits.div_ceil(8);
    let wide = block / channels;
    let is_wide = block % channels == 0 && wide >= tight && byte_rate != rate * channels * tight;
    let bytes = if is_wide { wide } else { tight } as usize;
    let coding = match tag {
        PCM if bytes == 1 => Coding::Unsigned,
        PCM => Coding::Signed,
        FLOAT => Coding::Float,
        A_LAW => Coding::ALaw,
        MU_LAW => Coding::MuLaw,
        _ => return Ok(None),
    };
    let encoding = Encoding { coding, bytes, big_endian: form == Form::Rifx };
    Ok(Some((Spec { rate: rate as u32, channels: channels as usize, format: encoding.format()?, speakers }, encoding)))
}
