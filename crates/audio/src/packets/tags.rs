//! The text tags that symphonia finds, under the names of Vorbis comments.

use symphonia::core::formats::FormatReader;
use symphonia::core::meta::{RawValue, StandardTag, Tag};

use crate::metadata::usual_spelling;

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
    let value = match &tag.raw.value {
        RawValue::String(value) => value.to_string(),
        RawValue::StringList(values) => values.join("; "),
        _ => return None,
    };
    // In ID3, the fields that a user adds share one key, and each has its name as a description.
    let mut descriptions = tag.raw.sub_fields.iter().flatten().filter(|field| field.field.ends_with("DESCRIPTION"));
    let description = descriptions.next().map(|field| field.value.to_string()).filter(|name| !name.is_empty());
    // Matroska puts what a tag is about before its name. A file holds one sound, so all of it is about that.
    let name = description.as_deref().or(tag.raw.key.rsplit_once('@').map(|(_, name)| name));
    let name = usual_spelling(name.or(tag.std.as_ref().and_then(usual_name)).unwrap_or(&tag.raw.key));
    let is_encoder =
        name == "ENCODER" || matches!(tag.std, Some(StandardTag::Encoder(_) | StandardTag::EncoderSettings(_)));
    (!name.is_empty() && !is_encoder).then_some((name, value))
}

fn usual_name(tag: &StandardTag) -> Option<&'static str> {
    use StandardTag::*;
    Some(match tag {
        TrackTitle(_) | MovieTitle(_) => "TITLE",
        Artist(_) => "ARTIST",
        Album(_) => "ALBUM",
        AlbumArtist(_) => "ALBUMARTIST",
        Comment(_) | Description(_) => "COMMENT",
        Copyright(_) => "COPYRIGHT",
        License(_) | UrlCopyright(_) | TermsOfUse(_) => "LICENSE",
        Genre(_) => "GENRE",
        RecordingDate(_) | ReleaseDate(_) | RecordingYear(_) => "DATE",
        TrackNumber(_) => "TRACKNUMBER",
        DiscNumber(_) => "DISCNUMBER",
        Composer(_) => "COMPOSER",
        Conductor(_) => "CONDUCTOR",
        Lyricist(_) => "LYRICIST",
        Remixer(_) => "REMIXER",
        Label(_) => "ORGANIZATION",
        IdentIsrc(_) => "ISRC",
        Lyrics(_) => "LYRICS",
        Bpm(_) => "BPM",
        InitialKey(_) => "INITIALKEY",
        RecordingLocation(_) => "LOCATION",
        _ => return None,
    })
}
