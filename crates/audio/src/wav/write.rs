//! The bytes of a WAV file.

use super::chunks::{self, chunk, words};
use super::{B_FORMAT_GUID_TAIL, EXTENSIBLE, FLOAT, GUID_TAIL, PCM};
use crate::metadata::Metadata;
use crate::quantise::Quantiser;
use crate::{SampleFormat, Speakers, Spec};

/// Everything before the samples. Its length does not depend on `frames`, so it can be written again
/// at the end; past 4 GiB it becomes RF64 (EBU Tech 3306). An unknown length is marked as pipes do.
pub fn header(spec: &Spec, metadata: &Metadata, frames: Option<u64>) -> Vec<u8> {
    let halves = |values: &[u16]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>();
    let encoding = if matches!(spec.format, SampleFormat::Integer(_)) { PCM } else { FLOAT };
    let (bits, block) = (8 * spec.format.bytes() as u16, spec.frame_bytes());
    let extensible = spec.channels > 2 || spec.speakers.mask().is_some();
    let mut format = halves(&[if extensible { EXTENSIBLE } else { encoding }, spec.channels as u16]);
    format.extend(words(&[spec.rate, spec.rate * block as u32]));
    format.extend(halves(&[block as u16, bits]));
    if extensible {
        let guid_tail = if spec.speakers == Speakers::BFormat { B_FORMAT_GUID_TAIL } else { GUID_TAIL };
        let mask = spec.speakers.mask().unwrap_or(0);
        format.extend([halves(&[22, bits]), words(&[mask]), halves(&[encoding]), guid_tail.into()].concat());
    } else if encoding == FLOAT {
        format.extend([0, 0]);
    }
    let narrow = |size: Option<u64>| size.and_then(|size| u32::try_from(size).ok()).unwrap_or(u32::MAX);
    let fact = if encoding == FLOAT { chunk(b"fact", &words(&[narrow(frames)])) } else { Vec::new() };
    // Readers pass over this kind of chunk without a word.
    let mark = chunk(b"JUNK", dilato_files::mark::BLANK.as_bytes());
    let middle = [chunk(b"fmt ", &format), fact, mark, chunks::serialise(metadata)].concat();

    let data = frames.map(|frames| frames * block);
    let riff = data.map(|data| 4 + 36 + middle.len() as u64 + 8 + data.next_multiple_of(2));
    let mut sizes = [0; 28];
    let (form, reserved, data) = match (riff, data, frames) {
        // Readers take sizes just under 4 GiB for placeholders, so RF64 starts a little early.
        (Some(riff @ 0xffff_0000..), Some(data), Some(frames)) => {
            sizes[..24].copy_from_slice([riff, data, frames].map(u64::to_le_bytes).as_flattened());
            (b"RF64", b"ds64", None)
        }
        _ => (b"RIFF", b"JUNK", data),
    };
    let riff = words(&[narrow(data.and(riff))]);
    [form, &riff[..], b"WAVE", &chunk(reserved, &sizes), &middle, b"data", &words(&[narrow(data)])].concat()
}

pub fn encode(samples: &[f32], format: SampleFormat, quantiser: &mut Quantiser) -> Vec<u8> {
    let mut bytes = vec![0; samples.len() * format.bytes()];
    let slots = bytes.chunks_exact_mut(format.bytes());
    match format {
        SampleFormat::Float32 => slots.zip(samples).for_each(|(slot, x)| slot.copy_from_slice(&x.to_le_bytes())),
        SampleFormat::Float64 => {
            slots.zip(samples).for_each(|(slot, &x)| slot.copy_from_slice(&f64::from(x).to_le_bytes()))
        }
        SampleFormat::Integer(bits) => {
            for (slot, code) in slots.zip(quantiser.quantise(samples, bits)) {
                // Eight-bit WAV alone is unsigned.
                let code = if bits == 8 { code + 128 } else { code };
                slot.iter_mut().zip(code.to_le_bytes()).for_each(|(slot, byte)| *slot = byte);
            }
        }
    }
    bytes
}
