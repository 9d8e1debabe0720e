//! AIFF, CAF, MOV and MP4: their uncompressed sound, speakers, markers and edits, which symphonia misreads or skips.

pub mod aiff;
pub mod caf;
pub mod layout;
pub mod mov;
pub mod mov_pcm;
pub mod mov_picture;

use std::io::Seek;

use anyhow::Result;
use symphonia::core::io::MediaSource;

use super::signature::Kind;
use super::{Header, Opened, Speakers, packets, tracks};

pub fn open(kind: Kind, mut input: Box<dyn MediaSource>, asked: Option<usize>) -> Result<Opened> {
    let length = input.byte_len().unwrap_or(0);
    match kind {
        Kind::Aiff => {
            let extras = aiff::read(&mut input);
            input.rewind()?;
            let (mut header, source) = packets::open(kind, input, None, None)?;
            (header.metadata.markers, header.metadata.sampler) = (extras.markers, extras.sampler);
            for (name, value) in extras.tags {
                let misread = String::from_iter(value.bytes().map(char::from));
                header.metadata.tags.retain(|tag| tag.0 != name || tag.1 != value && tag.1 != misread);
                header.metadata.tags.push((name, value));
            }
            set_speakers(&mut header, &extras.layout);
            Ok((header, source))
        }
        Kind::Caf => {
            let chunks = caf::Chunks::read(&mut input, length)?;
            if chunks.is_uncompressed() {
                return chunks.open(input, length);
            }
            input.rewind()?;
            packets::open(kind, input, None, None)
        }
        _ => {
            let index = mov::read_index(&mut input).unwrap_or_default();
            let sounds = Vec::from_iter(mov::Track::all(&index, b"soun"));
            if sounds.is_empty() {
                input.rewind()?;
                return packets::open(kind, input, asked, None);
            }
            let usual = sounds.iter().position(mov::Track::is_enabled).unwrap_or(0);
            let (number, warning) = tracks::choose(asked, usual, sounds.len())?;
            let track = &sounds[number];
            let picture = mov_picture::read(&sounds[number], &mut input);
            input.rewind()?;
            let (header, source) = match mov_pcm::is_uncompressed(track) {
                true => mov_pcm::open(track, input, length)?,
                false => packets::open(kind, input, Some(number), track.edit())?,
            };
            let edits = Some(track.played()).filter(|edits| edits.len() > 1).unwrap_or_default();
            Ok((Header { track: number, picture, edits, warnings: warning.into_iter().collect(), ..header }, source))
        }
    }
}

/// From a Core Audio channel layout, which may be empty.
fn set_speakers(header: &mut Header, layout: &[u8]) {
    (header.spec.speakers, header.order) =
        layout::read(layout, header.spec.channels).unwrap_or((Speakers::Unstated, None));
}
