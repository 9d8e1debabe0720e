//! The iXML chunk of a field recorder. What is kept of it keeps its bytes.

use std::ops::Range;

use anyhow::{Result, ensure};
use quick_xml::events::Event;

use super::place::{names_a_place, without_places};
use super::{Change, Marker, text};

/// These describe the old samples, or the old file.
const STALE: &str = "SYNC_POINT_LIST LOUDNESS FILE_UID CURRENT_FILENAME BWF_UMID BWF_CODING_HISTORY BWF_LOUDNESS_VALUE \
    BWF_LOUDNESS_RANGE BWF_MAX_TRUE_PEAK_LEVEL BWF_MAX_MOMENTARY_LOUDNESS BWF_MAX_SHORT_TERM_LOUDNESS tempo loudness \
    loudnessRange maxPeak rmsPower";
const OF_THE_START: &str = "TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO \
    BWF_TIME_REFERENCE_LOW BWF_TIME_REFERENCE_HIGH";
/// No recorder nests further, and each level costs a pass.
const MAX_DEPTH: usize = 32;

struct Element {
    name: String,
    whole: Range<usize>,
    content: Range<usize>,
    /// How many of the elements that follow it lie within it.
    descendants: usize,
    has_place_attribute: bool,
}

pub struct Document<'a> {
    xml: &'a [u8],
    /// In the order in which they start.
    elements: Vec<Element>,
}

impl<'a> Document<'a> {
    pub fn parse(chunk: &'a [u8]) -> Result<Self> {
        // Recorders pad the chunk, and may leave older text behind the padding.
        let xml = chunk.split(|&byte| byte == 0).next().unwrap_or_default();
        let xml = xml.strip_prefix("\u{feff}".as_bytes()).unwrap_or(xml);
        let mut reader = quick_xml::Reader::from_reader(xml);
        // They also write a scene's name as it was typed.
        reader.config_mut().allow_dangling_amp = true;
        let (mut elements, mut open) = (Vec::<Element>::new(), Vec::new());
        loop {
            let start = reader.buffer_position() as usize;
            let event = reader.read_event()?;
            let end = reader.buffer_position() as usize;
            if let Event::Start(tag) | Event::Empty(tag) = &event {
                ensure!(open.len() < MAX_DEPTH, "it is nested too deeply");
                open.push(elements.len());
                let has_place_attribute =
                    tag.attributes().flatten().any(|pair| names_a_place(&text(pair.key.as_ref())));
                let name = text(tag.name().as_ref());
                elements.push(Element {
                    name,
                    whole: start..end,
                    content: end..end,
                    descendants: 0,
                    has_place_attribute,
                });
            }
            ensure!(event != Event::Eof, "it ends before its elements do");
            if let Some(index) = open.pop_if(|_| matches!(event, Event::End(_) | Event::Empty(_))) {
                let descendants = elements.len() - index - 1;
                let element = &mut elements[index];
                (element.whole.end, element.descendants) = (end, descendants);
                element.content.end = start.max(element.content.start);
                if open.is_empty() {
                    return Ok(Self { xml: &xml[..end], elements });
                }
            }
        }
    }

    /// The text of the first element of a name.
    pub fn field(&self, name: &str) -> Option<String> {
        self.field_within(0, name)
    }

    fn field_within(&self, parent: usize, name: &str) -> Option<String> {
        let element =
            self.elements[parent..=parent + self.elements[parent].descendants].iter().find(|e| e.name == name)?;
        let raw = text(self.xml[element.content.clone()].trim_ascii());
        Some(quick_xml::escape::unescape(&raw).map_or_else(|_| raw.clone(), Into::into))
    }

    pub fn sync_points(&self) -> Vec<Marker> {
        let marker = |(index, id): (usize, u32)| {
            let field = |name: &str| self.field_within(index, &format!("SYNC_POINT_{name}"));
            let number = |name: &str| field(name).and_then(|text| text.parse::<u32>().ok()).map(u64::from);
            let is_relative = field("TYPE")? == "RELATIVE" && number("HIGH").unwrap_or(0) == 0;
            let (frame, length) = (number("LOW")?, number("EVENT_DURATION").unwrap_or(0));
            is_relative.then(|| Marker { id, frame, length, label: field("COMMENT").or(field("FUNCTION")), note: None })
        };
        let points = (0..self.elements.len()).filter(|&index| self.elements[index].name == "SYNC_POINT");
        points.zip(1..).filter_map(marker).collect()
    }

    pub fn revised(&self, change: &Change) -> Vec<u8> {
        let (mut revised, mut done) = (Vec::new(), 0);
        for (index, element) in self.elements.iter().enumerate() {
            if element.whole.start < done {
                continue;
            }
            let (old, new) = match element.descendants {
                _ if self.is_left_out(index, change) => (&element.whole, Vec::new()),
                0 if element.name == "AUDIO_BIT_DEPTH" && !element.content.is_empty() => {
                    (&element.content, (8 * change.spec.format.bytes()).to_string().into())
                }
                0 if !change.keeps_location => (&element.content, self.notes_without_places(element)),
                _ => continue,
            };
            revised.extend([&self.xml[done..old.start], &new].concat());
            done = old.end;
        }
        [&revised, &self.xml[done..]].concat()
    }

    fn is_left_out(&self, index: usize, change: &Change) -> bool {
        let Element { name, has_place_attribute, .. } = &self.elements[index];
        let is_among = |names: &str| names.split_whitespace().any(|other| other == name);
        // Some programs keep each field as a pair of a name and a value.
        let own_name = || self.field_within(index, "NAME").filter(|_| name == "ATTR");
        let is_place = || *has_place_attribute || names_a_place(&own_name().unwrap_or(name.clone()));
        is_among(STALE)
            || change.start != 0 && is_among(OF_THE_START)
            || change.semitones != 0.0 && name == "inKey"
            || !change.keeps_location && is_place()
    }

    fn notes_without_places(&self, element: &Element) -> Vec<u8> {
        let notes = &self.xml[element.content.clone()];
        match notes.trim_ascii().strip_prefix(b"<![CDATA[").and_then(|rest| rest.strip_suffix(b"]]>")) {
            Some(inner) => [b"<![CDATA[", &without_places(inner)[..], b"]]>"].concat(),
            None => without_places(notes),
        }
    }
}
