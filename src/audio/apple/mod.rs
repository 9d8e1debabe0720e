//! AIFF, CAF, MOV and MP4: their uncompressed sound, speakers, markers and edits, which symphonia misreads or skips.

pub mod aiff;
pub mod caf;
pub mod layout;
pub mod mov;
pub mod mov_pcm;

use std::io::Seek;

use anyhow::Result;
use symphonia::core::io::MediaSource;

use super::signature::Kind;
use super::{Header, Opened, Speakers, packets};

pub fn open(kind: Kind, mut input: Box<dyn MediaSource>) -> Result<Opened> {
    let length = input.byte_len().unwrap_or(0);
    match kind {
        Kind::Aiff => {
            let extras = aiff::read(&mut input);
            input.rewind()?;
            let (mut header, source) = packets::open(kind, input, None)?;
            (header.metadata.markers, header.metadata.sampler) = (extras.markers, extras.sampler);
            set_speakers(&mut header, &extras.layout);
            Ok((header, source))
        }
        Kind::Caf => {
            let chunks = caf::Chunks::read(&mut input, length)?;
            if chunks.is_uncompressed() {
                return chunks.open(input, length);
            }
            input.rewind()?;
            packets::open(kind, input, None)
        }
        _ => {
            let index = mov::read_index(&mut input).unwrap_or_default();
            let track = mov::Track::first_sound(&index);
            input.rewind()?;
            match track {
                Some(track) if mov_pcm::is_uncompressed(&track) => mov_pcm::open(&track, input, length),
                _ => packets::open(kind, input, track.and_then(|track| track.edit())),
            }
        }
    }
}

/// From a Core Audio channel layout, which may be empty.
fn set_speakers(header: &mut Header, layout: &[u8]) {
    (header.spec.speakers, header.order) =
        layout::read(layout, header.spec.channels).unwrap_or((Speakers::Unstated, None));
}
