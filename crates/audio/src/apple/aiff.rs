//! The text, markers, loops and speakers of an AIFF file. symphonia reads all of its text as Latin-1.

use std::io::{Read, Seek, SeekFrom};

use crate::metadata::{Loop, Marker, Sampler, text};
use crate::{MAX_METADATA_BYTES, big, take};

const TEXT_CHUNKS: [(&[u8], &str); 4] =
    [(b"NAME", "TITLE"), (b"AUTH", "ARTIST"), (b"(c) ", "COPYRIGHT"), (b"ANNO", "COMMENT")];

#[derive(Default)]
pub struct Extras {
    pub tags: Vec<(String, String)>,
    pub markers: Vec<Marker>,
    pub sampler: Option<Sampler>,
    pub layout: Vec<u8>,
}

/// Damaged metadata gives what can be made of it.
pub fn read(file: &mut (impl Read + Seek)) -> Extras {
    let mut extras = Extras::default();
    let mut instrument = Vec::new();
    let mut position = 12;
    while let Ok(head) = file.seek(SeekFrom::Start(position)).and_then(|_| take(file, 8))
        && head.len() == 8
    {
        let size = big::<4>(&head, 4);
        let mut body = || take(file, size.min(MAX_METADATA_BYTES)).unwrap_or_default();
        match &head[..4] {
            b"MARK" => extras.markers = markers(&body()),
            b"COMT" => extras.tags.extend(comments(&body()).map(|comment| ("COMMENT".into(), comment))),
            b"INST" => instrument = body(),
            b"CHAN" => extras.layout = body(),
            id => {
                let name = TEXT_CHUNKS.iter().find(|chunk| chunk.0 == id).map(|chunk| chunk.1);
                extras.tags.extend(name.map(|name| (name.into(), text(&body()))));
            }
        }
        position += 8 + size.next_multiple_of(2);
    }
    if instrument.len() >= 20 {
        // The sustain loop and the release loop: each a mode, and the markers at its ends.
        let loops = (0..).zip([8, 14]).filter_map(|(id, at)| {
            let frame = |at: usize| {
                extras.markers.iter().find(|m| u64::from(m.id) == big::<2>(&instrument, at)).map(|m| m.frame)
            };
            let kind = big::<2>(&instrument, at).checked_sub(1)? as u32;
            Some(Loop { id, kind, frames: frame(at + 2)?..frame(at + 4)?, plays: 0 })
        });
        // The detuning says how far to turn the sound, so the sound itself is off the other way.
        let note = f64::from(instrument[0]) - f64::from(instrument[1] as i8) / 100.0;
        extras.sampler = Some(Sampler::new(note, loops.collect()));
    }
    extras
}

fn markers(body: &[u8]) -> Vec<Marker> {
    let mut rest = body.get(2..).unwrap_or_default();
    let next = || {
        let length = usize::from(*rest.get(6)?);
        let label = Some(text(rest.get(7..7 + length)?)).filter(|label| !label.is_empty());
        let marker = Marker { id: big::<2>(rest, 0) as u32, frame: big::<4>(rest, 2), label, ..Marker::default() };
        rest = rest.get((7 + length).next_multiple_of(2)..).unwrap_or_default();
        Some(marker)
    };
    std::iter::from_fn(next).take(big::<2>(body, 0) as usize).collect()
}

fn comments(body: &[u8]) -> impl Iterator<Item = String> {
    let mut rest = body.get(2..).unwrap_or_default();
    std::iter::from_fn(move || {
        let end = 8 + big::<2>(rest, 6) as usize;
        let comment = text(rest.get(8..end)?);
        rest = rest.get(end.next_multiple_of(2)..).unwrap_or_default();
        Some(comment)
    })
}
