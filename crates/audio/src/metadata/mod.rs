//! What a file says about its sound, in a form that outlives the format.

pub mod comments;
pub mod ixml;
mod place;
mod revise;
mod stamp;

pub use revise::{Change, revised_tag};

/// Text tags: the Vorbis comment's name, and the WAV INFO chunk's.
pub const TAG_NAMES: [(&str, &[u8; 4]); 11] = [
    ("TITLE", b"INAM"),
    ("ARTIST", b"IART"),
    ("ALBUM", b"IPRD"),
    ("COMMENT", b"ICMT"),
    ("COPYRIGHT", b"ICOP"),
    ("DATE", b"ICRD"),
    ("GENRE", b"IGNR"),
    ("KEYWORDS", b"IKEY"),
    ("SUBJECT", b"ISBJ"),
    ("ENGINEER", b"IENG"),
    ("TRACKNUMBER", b"IPRT"),
];

/// A tag's name as a Vorbis comment has it.
pub fn usual_spelling(name: &str) -> String {
    match name.to_uppercase().as_str() {
        "DESCRIPTION" => "COMMENT",
        "DATE_RECORDED" | "DATE_RELEASED" => "DATE",
        "PART_NUMBER" | "TRACK" => "TRACKNUMBER",
        "ALBUM_ARTIST" => "ALBUMARTIST",
        other => other,
    }
    .into()
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Metadata {
    /// Upper-case names, as in Vorbis comments, and their text.
    pub tags: Vec<(String, String)>,
    /// WAV chunks that are kept as bytes: `bext`, `iXML`, `acid`, `guan` and `id3 `.
    pub opaque: Vec<([u8; 4], Vec<u8>)>,
    pub markers: Vec<Marker>,
    pub sampler: Option<Sampler>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Marker {
    pub id: u32,
    pub frame: u64,
    /// Zero for a point, more for a region.
    pub length: u64,
    pub label: Option<String>,
    pub note: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sampler {
    /// The `smpl` chunk's fields before its loops: maker, root note, tuning.
    pub fields: [u8; 28],
    pub loops: Vec<Loop>,
}

impl Sampler {
    /// `note` is a MIDI note, with a fraction.
    pub fn new(note: f64, loops: Vec<Loop>) -> Self {
        let mut sampler = Self { fields: [0; 28], loops };
        sampler.set_note(note.max(0.0));
        sampler
    }

    fn note(&self) -> f64 {
        super::little::<4>(&self.fields, 12) as f64 + super::little::<4>(&self.fields, 16) as f64 / 2f64.powi(32)
    }

    fn set_note(&mut self, note: f64) {
        self.fields[12..16].copy_from_slice(&(note as u32).to_le_bytes());
        self.fields[16..20].copy_from_slice(&((note.fract() * 2f64.powi(32)).round() as u32).to_le_bytes());
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Loop {
    pub id: u32,
    pub kind: u32,
    pub frames: std::ops::Range<u64>,
    pub plays: u32,
}

impl Metadata {
    /// Moves markers and loops, and drops those for which `map` has no place.
    fn retime(&mut self, map: impl Fn(u64) -> Option<u64>) {
        // In a reversed sound, a region's end comes first.
        let between = |start: u64, end: u64| start.min(end)..start.max(end);
        self.markers.retain_mut(|marker| {
            let Some(frame) = map(marker.frame) else { return false };
            let region = between(frame, map(marker.frame.saturating_add(marker.length)).unwrap_or(frame));
            (marker.frame, marker.length) = (region.start, region.end - region.start);
            true
        });
        if let Some(sampler) = &mut self.sampler {
            sampler.loops.retain_mut(|each| {
                let ends = map(each.frames.start).zip(map(each.frames.end)).filter(|_| !each.frames.is_empty());
                each.frames = ends.map_or(0..0, |(start, end)| between(start, end));
                !each.frames.is_empty()
            });
        }
    }

    /// The description in the broadcast chunk.
    pub fn description(&self) -> Option<String> {
        let chunk = self.chunk(b"bext")?;
        Some(text(&chunk[..chunk.len().min(256)])).filter(|text| !text.is_empty())
    }

    fn ixml(&self) -> Option<ixml::Document<'_>> {
        ixml::Document::parse(self.chunk(b"iXML")?).ok()
    }

    fn chunk(&self, id: &[u8; 4]) -> Option<&[u8]> {
        self.opaque.iter().find(|chunk| &chunk.0 == id).map(|chunk| &chunk.1[..])
    }
}

/// Text up to a zero byte. RIFF names no encoding, and recorders write UTF-8 or their own country's.
pub fn text(bytes: &[u8]) -> String {
    /// A tag is too short to tell all encodings apart, so a Western one is preferred, as it is for this domain.
    const WESTERN: &[u8] = b"fr";
    let bytes = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    let mut detector = chardetng::EncodingDetector::new();
    detector.feed(bytes, true);
    detector.guess(Some(WESTERN), true).decode_without_bom_handling(bytes).0.into()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_tag_keeps_its_accents_in_utf8_and_in_a_western_code_page() {
        for tag in ["Tromsø kai", "naïve", "µs", "Île", "© Müller", "20°C"] {
            let latin = Vec::from_iter(tag.chars().map(|letter| letter as u8));
            assert_eq!([super::text(tag.as_bytes()), super::text(&latin)], [tag; 2]);
        }
    }
}
