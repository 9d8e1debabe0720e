//! The text tags that symphonia finds, under the names of Vorbis comments.

use symphonia::core::formats::FormatReader;
use symphonia::core::meta::{RawValue, StandardTag, Tag};

pub fn read(format: &mut dyn FormatReader) -> Vec<(String, String)> {
    let mut log = format.metadata();
    let mut tags = Vec::new();
    while let Some(revision) = log.current() {
        let all = revision.media.tags.iter().chain(revision.per_track.iter().flat_map(|track| &track.metadata.tags));
        for tag in all.filter_map(named) {
            if !tags.contains(&tag) {
                tags.push(tag);
            }
        }
        if log.pop().is_none() {
            break;
        }
    }
    tags
}

fn named(tag: &Tag) -> Option<(String, String)> {
    let RawValue::String(value) = &tag.raw.value else { return None };
    let name = match &tag.std {
        Some(StandardTag::TrackTitle(_)) => "TITLE",
        Some(StandardTag::Artist(_)) => "ARTIST",
        Some(StandardTag::Album(_)) => "ALBUM",
        Some(StandardTag::Comment(_) | StandardTag::Description(_)) => "COMMENT",
        Some(StandardTag::Copyright(_)) => "COPYRIGHT",
        Some(StandardTag::Genre(_)) => "GENRE",
        Some(StandardTag::RecordingDate(_) | StandardTag::ReleaseDate(_)) => "DATE",
        Some(StandardTag::TrackNumber(_)) => "TRACKNUMBER",
        Some(StandardTag::Encoder(_) | StandardTag::EncoderSettings(_)) => return None,
        _ => &tag.raw.key,
    };
    (!name.is_empty()).then(|| (name.to_uppercase(), value.to_string()))
}
