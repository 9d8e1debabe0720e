//! Makes metadata true of the changed sound, or leaves it out.

use std::ops::Range;

use super::{Marker, Metadata};
use crate::id3::seven_bit_number;
use crate::{Spec, big, little};

/// What was done to a sound.
pub struct Change<'a> {
    /// Where a frame of the source lands, if anywhere.
    pub map: &'a dyn Fn(u64) -> Option<u64>,
    /// The first frame of the source that was used.
    pub start: u64,
    /// The factor, if it is one throughout and the whole source was used.
    pub factor: Option<f64>,
    /// NaN if the pitch moves.
    pub semitones: f64,
    /// The output's.
    pub spec: Spec,
}

/// Where `bext` has the number of the first sample since midnight, and its size without the coding history.
pub(super) const TIME_REFERENCE: Range<usize> = 338..346;
pub(super) const BROADCAST_BYTES: usize = 602;

/// Tags whose names hold one of these describe the old samples.
const STALE_WORDS: [&str; 8] =
    ["REPLAYGAIN", "R128_", "MP3GAIN", "CUESHEET", "ACOUSTID", "MD5", "TIME_REFERENCE", "CODING_HISTORY"];
const LENGTH_TAGS: [&str; 5] = ["LENGTH", "TLEN", "DURATION", "ILEN", "APPROXIMATE DURATION IN SECONDS"];
const TEMPO_TAGS: [&str; 4] = ["BPM", "TBPM", "TEMPO", "IBPM"];
const KEY_TAGS: [&str; 4] = ["KEY", "TKEY", "INITIALKEY", "KEY SIGNATURE"];

impl Metadata {
    pub fn revise(&mut self, change: &Change) {
        self.tags.retain_mut(|(name, value)| {
            if TEMPO_TAGS.contains(&name.as_str()) {
                let tempo = value.trim().parse::<f64>().ok().zip(change.factor);
                return tempo
                    .map(|(tempo, factor)| *value = ((100.0 * tempo / factor).round() / 100.0).to_string())
                    .is_some();
            }
            !is_stale(name, change)
        });
        if self.markers.is_empty() {
            self.markers = self
                .opaque
                .iter()
                .filter(|chunk| &chunk.0 == b"iXML")
                .flat_map(|chunk| sync_points(&chunk.1))
                .collect();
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
        // Without a rate, a time of zero means that there is none.
        let has_timecode =
            self.stamp(change.spec.rate).is_some_and(|stamp| stamp.seconds > 0.0 || stamp.rate.is_some());
        let revised = |(id, body): ([u8; 4], Vec<u8>)| {
            let body = match &id {
                b"bext" => broadcast(body, has_timecode, change),
                b"iXML" => Some(ixml(body, change)),
                b"acid" => acid(body, change),
                b"guan" => Some(guano(&body, change)),
                _ => id3(&body, change),
            };
            body.map(|body| (id, body))
        };
        self.opaque = std::mem::take(&mut self.opaque).into_iter().filter_map(revised).collect();
    }
}

fn is_stale(name: &str, change: &Change) -> bool {
    STALE_WORDS.iter().any(|word| name.contains(word))
        || LENGTH_TAGS.contains(&name)
        || TEMPO_TAGS.contains(&name)
        || (change.semitones != 0.0 && KEY_TAGS.contains(&name))
}

/// EBU Tech 3285.
fn broadcast(mut body: Vec<u8>, has_timecode: bool, change: &Change) -> Option<Vec<u8>> {
    const MATERIAL_ID: Range<usize> = 348..412;
    const LOUDNESS: Range<usize> = 412..422;
    let (time, version) =
        (little::<8>(body.get(..LOUDNESS.end)?, TIME_REFERENCE.start), little::<2>(&body, TIME_REFERENCE.end));
    if has_timecode {
        body[TIME_REFERENCE].copy_from_slice(&time.saturating_add(change.start).to_le_bytes());
    }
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
    body.split_inclusive(|&byte| byte == b'\n').filter(is_true).flatten().copied().collect()
}

/// The whole of the first element of a name, and its content. Recorders write XML that no parser accepts.
pub(super) fn element(xml: &[u8], name: &str) -> Option<[Range<usize>; 2]> {
    let find = |from: usize, mark: &str| {
        xml[from..].windows(mark.len()).position(|bytes| bytes == mark.as_bytes()).map(|at| from + at)
    };
    let (open, close) = (format!("<{name}>"), format!("</{name}>"));
    let start = find(0, &open)?;
    let end = find(start + open.len(), &close)?;
    Some([start..end + close.len(), start + open.len()..end])
}

fn sync_points(mut xml: &[u8]) -> Vec<Marker> {
    let mut markers = Vec::new();
    while let Some([whole, content]) = element(xml, "SYNC_POINT") {
        let point = &xml[content];
        let field = |name: &str| {
            element(point, &format!("SYNC_POINT_{name}")).map(|[_, at]| super::text(point[at].trim_ascii()))
        };
        let number = |name: &str| field(name).and_then(|text| text.parse::<u32>().ok()).map(u64::from);
        if let (Some("RELATIVE"), Some(frame), None | Some(0)) =
            (field("TYPE").as_deref(), number("LOW"), number("HIGH"))
        {
            let id = markers.len() as u32 + 1;
            let length = number("EVENT_DURATION").unwrap_or(0);
            markers.push(Marker { id, frame, length, label: field("COMMENT").or(field("FUNCTION")), note: None });
        }
        xml = &xml[whole.end..];
    }
    markers
}

fn ixml(mut xml: Vec<u8>, change: &Change) -> Vec<u8> {
    let always = "SYNC_POINT_LIST LOUDNESS FILE_UID CURRENT_FILENAME BWF_UMID BWF_CODING_HISTORY BWF_LOUDNESS_VALUE \
        BWF_LOUDNESS_RANGE BWF_MAX_TRUE_PEAK_LEVEL BWF_MAX_MOMENTARY_LOUDNESS BWF_MAX_SHORT_TERM_LOUDNESS \
        tempo loudness loudnessRange maxPeak rmsPower";
    let times = "TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO BWF_TIME_REFERENCE_LOW \
        BWF_TIME_REFERENCE_HIGH";
    let stale = [(always, true), (times, change.start > 0), ("inKey", change.semitones != 0.0)];
    for name in stale.into_iter().filter(|stale| stale.1).flat_map(|stale| stale.0.split_whitespace()) {
        let mut kept = Vec::new();
        let mut rest = &xml[..];
        while let Some([whole, _]) = element(rest, name) {
            kept.extend_from_slice(&rest[..whole.start]);
            rest = &rest[whole.end..];
        }
        xml = [&kept, rest].concat();
    }
    if let Some([_, content]) = element(&xml, "AUDIO_BIT_DEPTH") {
        xml.splice(content, (8 * change.spec.format.bytes()).to_string().bytes());
    }
    xml
}

/// A tag of version 2.3 or 2.4 without the frames that hold times, levels or tempo. Other forms are left out.
fn id3(tag: &[u8], change: &Change) -> Option<Vec<u8>> {
    const TIMED: &[u8] = b"RVA2RVADEQU2EQUACHAPCTOCETCOMLLTSYLTSYTCASPISEEKPOSSTSIZTDLYGEOBPRIV";
    let &[b'I', b'D', b'3', version @ (3 | 4), _, 0, ..] = tag else { return None };
    let mut rest = tag.get(10..)?;
    let mut frames = Vec::new();
    while rest.len() >= 10 && rest[0] != 0 {
        let size = if version == 3 { big::<4>(rest, 4) } else { seven_bit_number(&rest[4..8]) };
        let (frame, later) = rest.split_at_checked(10 + size as usize)?;
        // A free text frame begins with its name, in one or two bytes a letter.
        let letters = if frame.starts_with(b"TXXX") { &frame[10..frame.len().min(80)] } else { &frame[..4] };
        let name: String = letters
            .iter()
            .filter(|byte| byte.is_ascii_graphic())
            .map(|&byte| char::from(byte.to_ascii_uppercase()))
            .collect();
        if !is_stale(&name, change) && !TIMED.chunks(4).any(|id| frame.starts_with(id)) {
            frames.extend_from_slice(frame);
        }
        rest = later;
    }
    let size = [21, 14, 7, 0].map(|shift| (frames.len() >> shift & 0x7f) as u8);
    Some([&tag[..6], &size, &frames].concat())
}
