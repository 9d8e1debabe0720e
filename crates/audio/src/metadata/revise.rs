//! Makes metadata true of the changed sound, or leaves it out.

use std::ops::Range;

use id3::{Content, TagLike};

use super::Metadata;
use super::ixml::Document;
use super::place::{names_a_place, without_places};
use crate::{Spec, little};

/// What was done to a sound.
pub struct Change<'a> {
    /// Where a frame of the source lands, if anywhere.
    pub map: &'a dyn Fn(u64) -> Option<u64>,
    /// By how many frames its timestamp moves. For a file by itself, that is the first frame that was used.
    pub start: i64,
    /// The factor, if it is one throughout and the whole source was used.
    pub factor: Option<f64>,
    /// NaN if the pitch moves.
    pub semitones: f64,
    /// The output's.
    pub spec: Spec,
    /// Whether the user has asked for the place of the recording to be copied.
    pub keeps_location: bool,
}

/// Where `bext` has the number of the first sample since midnight, and its size without the coding history.
pub(super) const TIME_REFERENCE: Range<usize> = 338..346;
pub(super) const BROADCAST_BYTES: usize = 602;

/// Tags whose names hold one of these describe the old samples.
const STALE_WORDS: &str = "REPLAYGAIN R128_ MP3GAIN CUESHEET ACOUSTID MD5 TIME_REFERENCE CODING_HISTORY ITUNNORM ITUNSMPB \
    _STATISTICS_ NUMBER_OF_FRAMES NUMBER_OF_BYTES DILATO_MARK";
const LENGTH_TAGS: [&str; 6] = ["LENGTH", "TLEN", "DURATION", "ILEN", "APPROXIMATE DURATION IN SECONDS", "BPS"];
const TEMPO_TAGS: [&str; 4] = ["BPM", "TBPM", "TEMPO", "IBPM"];
const KEY_TAGS: [&str; 4] = ["KEY", "TKEY", "INITIALKEY", "KEY SIGNATURE"];

impl Metadata {
    pub fn revise(&mut self, change: &Change) {
        self.tags.retain_mut(|(name, value)| revised_tag(name, value, change).map(|new| *value = new).is_some());
        if self.markers.is_empty() {
            self.markers = self.ixml().map(|xml| xml.sync_points()).unwrap_or_default();
        }
        self.retime(change.map);
        self.sampler = self.sampler.take().and_then(|mut sampler| {
            let note = Some(sampler.note() + change.semitones).filter(|note| (0.0..128.0).contains(note))?;
            sampler.set_note(note);
            // The length of a sample in nanoseconds, which only a WAV source has filled in.
            if sampler.fields[8..12] == [0; 4] {
                sampler.fields[8..12].copy_from_slice(&(1_000_000_000 / change.spec.rate).to_le_bytes());
            }
            Some(sampler)
        });
        let has_timecode = self.stamp(change.spec.rate).is_some_and(|stamp| stamp.is_set());
        let revised = |(id, body): ([u8; 4], Vec<u8>)| {
            let body = match &id {
                b"bext" => broadcast(body, has_timecode, change),
                b"iXML" => Document::parse(&body).ok().map(|xml| xml.revised(change)),
                b"acid" => acid(body, change),
                b"guan" => Some(guano(&body, change)),
                _ => id3(&body, change),
            };
            body.map(|body| (id, body))
        };
        self.opaque = std::mem::take(&mut self.opaque).into_iter().filter_map(revised).collect();
    }
}

/// What a text tag says of the changed sound, if it is to say anything.
pub fn revised_tag(name: &str, value: &str, change: &Change) -> Option<String> {
    // Matroska's tags may end in a language.
    let name = name.to_uppercase();
    let name = name.strip_suffix("-ENG").unwrap_or(&name);
    if TEMPO_TAGS.contains(&name) {
        return Some(((100.0 * value.trim().parse::<f64>().ok()? / change.factor?).round() / 100.0).to_string());
    }
    let is_left_out = STALE_WORDS.split_whitespace().any(|word| name.contains(word))
        || LENGTH_TAGS.contains(&name)
        || change.semitones != 0.0 && KEY_TAGS.contains(&name)
        || !change.keeps_location && names_a_place(name);
    let is_notes = ["COMMENT", "COMM", "DESCRIPTION"].contains(&name);
    let value = if is_notes { super::text(&notes(value.as_bytes(), change)) } else { value.into() };
    (!is_left_out).then_some(value)
}

/// Free text, in which recorders and older outputs list fields.
fn notes(text: &[u8], change: &Change) -> Vec<u8> {
    if change.keeps_location { text.into() } else { without_places(text) }
}

/// EBU Tech 3285.
fn broadcast(mut body: Vec<u8>, has_timecode: bool, change: &Change) -> Option<Vec<u8>> {
    const DESCRIPTION: Range<usize> = 0..256;
    const MATERIAL_ID: Range<usize> = 348..412;
    const LOUDNESS: Range<usize> = 412..422;
    let (time, version) =
        (little::<8>(body.get(..LOUDNESS.end)?, TIME_REFERENCE.start), little::<2>(&body, TIME_REFERENCE.end));
    if has_timecode {
        body[TIME_REFERENCE].copy_from_slice(&time.saturating_add_signed(change.start).to_le_bytes());
    }
    let mut description = notes(&body[DESCRIPTION], change);
    description.resize(DESCRIPTION.end, 0);
    body[DESCRIPTION].copy_from_slice(&description);
    body[MATERIAL_ID].fill(0);
    if version >= 2 {
        body[LOUDNESS].copy_from_slice([0x7fff_u16.to_le_bytes(); 5].as_flattened());
    }
    if body.get(BROADCAST_BYTES).is_some_and(|&byte| byte != 0) {
        body.truncate(
            body[BROADCAST_BYTES..].iter().position(|&byte| byte == 0).map_or(body.len(), |end| BROADCAST_BYTES + end),
        );
        let line_end = if body.ends_with(b"\n") { "" } else { "\r\n" };
        body.extend(
            format!("{line_end}A=PCM,F={},W={},T=dilato\r\n", change.spec.rate, 8 * change.spec.format.bytes()).bytes(),
        );
    }
    Some(body)
}

fn acid(mut body: Vec<u8>, change: &Change) -> Option<Vec<u8>> {
    const HAS_ROOT_NOTE: u8 = 2;
    let tempo = f32::from_bits(little::<4>(body.get(..24)?, 20) as u32) / change.factor? as f32;
    body[20..24].copy_from_slice(&tempo.to_le_bytes());
    let note = little::<2>(&body, 4) as f64 + change.semitones;
    if note.fract() == 0.0 && (0.0..128.0).contains(&note) {
        body[4..6].copy_from_slice(&(note as u16).to_le_bytes());
    } else {
        body[0] &= !HAS_ROOT_NOTE;
    }
    Some(body)
}

/// The metadata of bat recorders: a field on each line.
fn guano(body: &[u8], change: &Change) -> Vec<u8> {
    let is_true = |line: &&[u8]| match line.split(|&byte| byte == b':').next().unwrap_or_default().trim_ascii() {
        b"Length" => false,
        b"Timestamp" => change.start == 0,
        b"Filter HP" | b"Filter LP" | b"TE" | b"Samplerate" => change.semitones == 0.0,
        _ => true,
    };
    notes(body, change).split_inclusive(|&byte| byte == b'\n').filter(is_true).flatten().copied().collect()
}

/// Less the frames that hold times or levels, and those whose content cannot be known.
fn id3(body: &[u8], change: &Change) -> Option<Vec<u8>> {
    const LEFT_OUT: &str = "RVA2 RVAD EQU2 EQUA CHAP CTOC ETCO MLLT SYLT SYTC ASPI SEEK POSS TSIZ TDLY GEOB PRIV";
    let old = id3::Tag::read_from2(std::io::Cursor::new(body)).ok()?;
    let mut new = id3::Tag::new();
    for frame in old.frames().filter(|frame| !LEFT_OUT.contains(frame.id())) {
        let mut content = frame.content().clone();
        let revise =
            |name: &str, value: &mut String| revised_tag(name, value, change).map(|new| *value = new).is_some();
        let is_kept = match &mut content {
            Content::Text(value) => revise(frame.id(), value),
            Content::ExtendedText(field) => revise(&field.description, &mut field.value),
            Content::ExtendedLink(field) => revise(&field.description, &mut field.link),
            Content::Comment(field) => {
                revise(&field.description, &mut field.text) && revise("COMMENT", &mut field.text)
            }
            // A photograph's own metadata may say where it was taken.
            Content::Picture(cover) => {
                change.keeps_location || !cover.data.windows(6).any(|bytes| bytes == b"Exif\0\0")
            }
            _ => true,
        };
        if is_kept {
            new.add_frame(id3::Frame::with_content(frame.id(), content));
        }
    }
    let mut bytes = Vec::new();
    new.write_to(&mut bytes, old.version().max(id3::Version::Id3v23)).ok().map(|()| bytes)
}
