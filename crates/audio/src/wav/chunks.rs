//! The metadata chunks of a WAV file, read and written.

use std::collections::BTreeMap;

use crate::little;
use crate::metadata::ixml::Document;
use crate::metadata::{Loop, Marker, Metadata, Sampler, TAG_NAMES, text};

const RECORD: usize = 24;

/// Damaged metadata gives what can be made of it; it never stops the sound from being read.
pub fn parse(chunks: &[([u8; 4], Vec<u8>)], warnings: &mut Vec<String>) -> Metadata {
    let mut metadata = Metadata::default();
    let mut details = BTreeMap::<u32, Marker>::new();
    for (id, body) in chunks {
        let records = |from: usize| body.get(from..).unwrap_or_default().chunks_exact(RECORD);
        match (id, body.get(..4)) {
            (b"iXML", _) => match Document::parse(body) {
                Ok(_) => metadata.opaque.push((*id, body.clone())),
                // Recorders reserve room for one that they may never write.
                Err(_) if text(body).trim().is_empty() => {}
                Err(cause) => warnings.push(format!("its iXML cannot be read ({cause}), and is left out")),
            },
            (b"bext" | b"acid" | b"guan" | b"id3 " | b"ID3 ", _) => metadata.opaque.push((*id, body.clone())),
            (b"cue ", _) => metadata.markers.extend(records(4).map(|cue| Marker {
                id: little::<4>(cue, 0) as u32,
                frame: little::<4>(cue, 20),
                ..Marker::default()
            })),
            (b"smpl", _) => {
                let loops = records(36).take(little::<4>(body, 28) as usize).map(|record| Loop {
                    id: little::<4>(record, 0) as u32,
                    kind: little::<4>(record, 4) as u32,
                    frames: little::<4>(record, 8)..little::<4>(record, 12) + 1,
                    plays: little::<4>(record, 20) as u32,
                });
                metadata.sampler = body.first_chunk().map(|fields| Sampler { fields: *fields, loops: loops.collect() });
            }
            (b"LIST", Some(b"INFO")) => {
                for (id, value) in sub_chunks(&body[4..]).filter(|(id, _)| *id != b"ISFT") {
                    let known = TAG_NAMES.iter().find(|(_, info)| *info == id);
                    metadata.tags.push((known.map_or_else(|| text(id), |(name, _)| name.to_string()), text(value)));
                }
            }
            (b"LIST", Some(b"adtl")) => {
                for (id, value) in sub_chunks(&body[4..]) {
                    let marker = details.entry(little::<4>(value, 0) as u32).or_default();
                    match id {
                        b"labl" => marker.label = value.get(4..).map(text),
                        b"note" => marker.note = value.get(4..).map(text),
                        b"ltxt" => marker.length = little::<4>(value, 4),
                        _ => {}
                    }
                }
            }
            _ => {}
        }
    }
    for marker in &mut metadata.markers {
        if let Some(detail) = details.remove(&marker.id) {
            *marker = Marker { id: marker.id, frame: marker.frame, ..detail };
        }
    }
    metadata
}

fn sub_chunks(mut list: &[u8]) -> impl Iterator<Item = (&[u8; 4], &[u8])> {
    std::iter::from_fn(move || {
        let id = list.first_chunk()?;
        let size = little::<4>(list, 4) as usize;
        let body = list.get(8..)?.get(..size)?;
        list = list.get(8 + size + size % 2..).unwrap_or_default();
        Some((id, body))
    })
}

pub fn chunk(id: &[u8], body: &[u8]) -> Vec<u8> {
    [id, &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
}

pub fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// Positions past 32 bits have no place in these chunks, and are left out.
pub fn serialise(metadata: &Metadata) -> Vec<u8> {
    let list =
        |kind: &[u8], body: Vec<u8>| if body.is_empty() { body } else { chunk(b"LIST", &[kind, &body].concat()) };
    let fits = |frame: u64| u32::try_from(frame).is_ok();
    let mut out: Vec<u8> = metadata.opaque.iter().flat_map(|(id, body)| chunk(id, body)).collect();

    let (mut info, mut others) = (Vec::new(), Vec::new());
    for (name, value) in &metadata.tags {
        let known = TAG_NAMES.iter().find(|(known, _)| known == name).map(|(_, id)| &id[..]);
        match known.or((name.len() == 4 && name.starts_with('I')).then_some(name.as_bytes())) {
            Some(id) if id != b"ICMT" => info.extend(chunk(id, format!("{value}\0").as_bytes())),
            Some(_) => others.insert(0, value.clone()),
            // INFO has no free names, so the comment keeps what would be lost.
            None => others.push(format!("{name}={value}")),
        }
    }
    if !others.is_empty() {
        info.extend(chunk(b"ICMT", format!("{}\0", others.join("\n")).as_bytes()));
    }
    out.extend(list(b"INFO", info));

    let (mut cues, mut details) = (Vec::new(), Vec::new());
    for marker in metadata.markers.iter().filter(|marker| fits(marker.frame + marker.length)) {
        let frame = marker.frame as u32;
        cues.extend(words(&[marker.id, frame, u32::from_le_bytes(*b"data"), 0, 0, frame]));
        for (id, text) in [(b"labl", &marker.label), (b"note", &marker.note)] {
            details.extend(text.iter().flat_map(|t| chunk(id, &[&words(&[marker.id]), t.as_bytes(), &[0]].concat())));
        }
        if marker.length > 0 {
            details
                .extend(chunk(b"ltxt", &words(&[marker.id, marker.length as u32, u32::from_le_bytes(*b"rgn "), 0, 0])));
        }
    }
    if !cues.is_empty() {
        out.extend(chunk(b"cue ", &[words(&[(cues.len() / RECORD) as u32]), cues].concat()));
    }
    out.extend(list(b"adtl", details));

    if let Some(sampler) = &metadata.sampler {
        let loops = sampler.loops.iter().filter(|each| fits(each.frames.end) && !each.frames.is_empty());
        let record = |l: &Loop| words(&[l.id, l.kind, l.frames.start as u32, l.frames.end as u32 - 1, 0, l.plays]);
        let loops: Vec<u8> = loops.flat_map(record).collect();
        out.extend(chunk(
            b"smpl",
            &[&sampler.fields[..], &words(&[(loops.len() / RECORD) as u32, 0]), &loops].concat(),
        ));
    }
    out
}
