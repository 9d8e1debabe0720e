//! Text tags that are really numbers: loops, chapters, speakers and the encoder's delay.

use std::ops::Range;

use super::{Loop, Marker, Metadata, Sampler};
use crate::{Speakers, Spec};
use dilato_time::seconds::seconds;

/// RFC 9639, section 8.6.2.
pub const MASK_TAG: &str = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK";
/// FLAC has no way of its own to say that the channels are ambisonic.
pub const B_FORMAT_TAG: &str = "AMBISONIC_B_FORMAT";
const MIDDLE_C: f64 = 60.0;

/// Takes those tags out of the text, and into the metadata or `spec`.
pub fn interpret(mut tags: Vec<(String, String)>, spec: &mut Spec) -> Metadata {
    let find = |wanted: &str| {
        tags.iter().find(|(name, _)| name.replace('_', "") == wanted.replace('_', "")).map(|tag| tag.1.trim())
    };
    let mask = find(MASK_TAG).and_then(|mask| u32::from_str_radix(mask.to_lowercase().strip_prefix("0x")?, 16).ok());
    match mask {
        _ if find(B_FORMAT_TAG).is_some() => spec.speakers = Speakers::BFormat,
        Some(mask) => spec.speakers = Speakers::usual_or(mask, spec.channels),
        None => {}
    }
    // Game engines count frames, and some also take a time with a colon.
    let time = |text: &str| seconds(text).ok().filter(|_| text.contains(':')).map(|time| time.frames(spec.rate));
    let frame = |name: &str| find(name).and_then(|text| text.parse::<u32>().ok().map(u64::from).or_else(|| time(text)));
    let frames = frame("LOOPSTART")
        .and_then(|start| Some(start..frame("LOOPLENGTH").map(|length| start + length).or(frame("LOOPEND"))?));
    let sampler = frames.map(|frames| Sampler::new(MIDDLE_C, vec![Loop { id: 0, kind: 0, frames, plays: 0 }]));
    let chapter = |(name, value): &(String, String)| {
        let id = name.strip_prefix("CHAPTER")?.parse().ok()?;
        let label = find(&format!("{name}NAME")).map(String::from);
        Some(Marker { id, frame: time(value)?, label, ..Marker::default() })
    };
    let markers = tags.iter().filter_map(chapter).collect();
    let taken = ["LOOP", "CHAPTER", "ITUN", MASK_TAG, B_FORMAT_TAG];
    tags.retain(|(name, _)| !taken.iter().any(|word| name.rsplit(':').next().unwrap_or(name).starts_with(word)));
    Metadata { tags, markers, sampler, opaque: Vec::new() }
}

/// The frames that are sound, from the `iTunSMPB` tag that Apple's encoders write in place of an edit list.
pub fn gapless(tags: &[(String, String)]) -> Option<Range<u64>> {
    let (_, value) = tags.iter().find(|(name, _)| name.ends_with("ITUNSMPB"))?;
    let field = |index: usize| u64::from_str_radix(value.split_whitespace().nth(index)?, 16).ok();
    let (delay, frames) = field(1).zip(field(3).filter(|&frames| frames > 0))?;
    Some(delay..delay.saturating_add(frames))
}

#[cfg(test)]
mod tests {
    #[test]
    fn apples_tag_gives_the_delay_and_the_length() {
        let tags = [("ITUNSMPB".into(), " 00000000 00000840 000001CA 00000000003F31F6 00000000".into())];
        assert_eq!(super::gapless(&tags), Some(2112..2112 + 0x3f_31f6));
    }
}
