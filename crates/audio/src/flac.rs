//! Writing FLAC.

use std::fs::File;
use std::io::{BufWriter, Write};

use anyhow::Result;
use flac_codec::encode::{FlacSampleWriter, Options};
use flac_codec::metadata::VorbisComment;

use super::metadata::Metadata;
use super::metadata::comments::{B_FORMAT_TAG, MASK_TAG};
use super::quantise::Quantiser;
use super::{Speakers, Spec};

pub const MAX_CHANNELS: usize = 8;
pub const MAX_BITS: u16 = 24;

/// Encodes the blocks that `next` gives, until it gives none.
pub fn write(file: &File, spec: &Spec, metadata: &Metadata, mut next: impl FnMut() -> Result<Vec<f32>>) -> Result<()> {
    let bits = 8 * spec.format.bytes() as u16;
    let mut buffered = BufWriter::new(file);
    let vendor_string = dilato_files::mark::BLANK.into();
    let options = Options::default().comment(VorbisComment { vendor_string, fields: comments(spec, metadata) });
    let mut encoder = FlacSampleWriter::new(&mut buffered, options, spec.rate, bits.into(), spec.channels as u8, None)?;
    let mut quantiser = Quantiser::new(spec.channels);
    while let block @ [_, ..] = &next()?[..] {
        encoder.write(&quantiser.quantise(block, bits))?;
    }
    encoder.finalize()?;
    Ok(buffered.flush()?)
}

/// FLAC has no markers or loops of its own, so they take the comments that players and game engines read.
fn comments(spec: &Spec, metadata: &Metadata) -> Vec<String> {
    let legal = |name: &str| name.replace(|c: char| c == '=' || !(' '..='}').contains(&c), "_");
    let mut fields: Vec<String> =
        metadata.tags.iter().map(|(name, value)| format!("{}={value}", legal(name))).collect();
    fields.extend(metadata.description().map(|text| format!("DESCRIPTION={text}")));
    fields.extend(spec.speakers.mask().map(|mask| format!("{MASK_TAG}=0x{mask:04X}")));
    fields.extend((spec.speakers == Speakers::BFormat).then(|| format!("{B_FORMAT_TAG}=1")));
    for (index, marker) in metadata.markers.iter().enumerate() {
        let milliseconds = marker.frame * 1000 / u64::from(spec.rate);
        let (minutes, seconds) = (milliseconds / 60_000, (milliseconds % 60_000) as f64 / 1000.0);
        fields.push(format!("CHAPTER{index:03}={:02}:{:02}:{seconds:06.3}", minutes / 60, minutes % 60));
        fields.extend(marker.label.iter().map(|label| format!("CHAPTER{index:03}NAME={label}")));
    }
    if let Some(first) = metadata.sampler.as_ref().and_then(|sampler| sampler.loops.first()) {
        fields.push(format!("LOOPSTART={}", first.frames.start));
        fields.push(format!("LOOPLENGTH={}", first.frames.end - first.frames.start));
    }
    fields
}
