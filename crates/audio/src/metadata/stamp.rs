//! The timecode of a broadcast WAV: its first sample's number since midnight in `bext`, and its rate in iXML.

use super::Metadata;
use super::revise::{BROADCAST_BYTES, TIME_REFERENCE};
use crate::little;
use dilato_time::timecode::{FrameRate, Stamp};

impl Metadata {
    pub fn stamp(&self, sample_rate: u32) -> Option<Stamp> {
        let xml = self.ixml();
        let field = |name: &str| xml.as_ref()?.field(name);
        let rate = field("TIMECODE_RATE").and_then(|text| FrameRate::parse(&text));
        let samples = self.chunk(b"bext").map(|chunk| little::<8>(chunk, TIME_REFERENCE.start));
        let is_drop_frame = field("TIMECODE_FLAG").is_some_and(|flag| flag.eq_ignore_ascii_case("DF"));
        let seconds = samples.unwrap_or(0) as f64 / f64::from(sample_rate);
        (samples.is_some() || rate.is_some()).then_some(Stamp { seconds, rate, is_drop_frame })
    }

    /// For a sound that has neither chunk yet.
    pub fn set_stamp(&mut self, stamp: Stamp, sample_rate: u32) {
        let mut broadcast = vec![0; BROADCAST_BYTES];
        let samples = (stamp.seconds * f64::from(sample_rate)).round() as u64;
        broadcast[TIME_REFERENCE].copy_from_slice(&samples.to_le_bytes());
        self.opaque.push((*b"bext", broadcast));
        let flag = if stamp.is_drop_frame { "DF" } else { "NDF" };
        let xml = |rate: FrameRate| {
            let speed =
                format!("<SPEED><TIMECODE_RATE>{rate}</TIMECODE_RATE><TIMECODE_FLAG>{flag}</TIMECODE_FLAG></SPEED>");
            format!(
                "<?xml version=\"1.0\" encoding=\"UTF-8\"?><BWFXML><IXML_VERSION>1.5</IXML_VERSION>{speed}</BWFXML>"
            )
        };
        self.opaque.extend(stamp.rate.map(|rate| (*b"iXML", xml(rate).into_bytes())));
    }
}
