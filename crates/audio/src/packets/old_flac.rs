//! FLAC whose blocks vary in length in the old way, through the crate that also writes our FLAC.

use std::io::{BufRead, BufReader, Read};

use anyhow::{Result, anyhow};
use flac_codec::decode::FlacSampleReader;
use flac_codec::metadata::VorbisComment;

use crate::id3::id3_bytes;
use crate::metadata::comments;
use crate::{Header, Opened, SampleFormat, Source, Speakers, Spec, take};

struct Decoder<R> {
    reader: FlacSampleReader<R>,
    scale: f32,
}

pub fn open(input: impl Read + Send + 'static) -> Result<Opened> {
    let mut input = BufReader::new(input);
    while let Some(length) = id3_bytes(input.fill_buf()?) {
        take(&mut input, length)?;
    }
    let reader = FlacSampleReader::new(input).map_err(|error| anyhow!("the file is damaged ({error})"))?;
    let info = reader.metadata().streaminfo();
    let bits = u32::from(info.bits_per_sample);
    let format = SampleFormat::Integer(bits.next_multiple_of(8) as u16);
    let mut spec =
        Spec { rate: info.sample_rate, channels: info.channels.get().into(), format, speakers: Speakers::Unstated };
    let fields = reader.metadata().get::<VorbisComment>().into_iter().flat_map(|comment| &comment.fields);
    let tags =
        fields.filter_map(|field| field.split_once('=')).map(|(name, value)| (name.to_uppercase(), value.into()));
    let metadata = comments::interpret(tags.collect(), &mut spec);
    let header = Header { frames: info.total_samples.map(u64::from), metadata, ..Header::new(spec) };
    Ok((header, Box::new(Decoder { reader, scale: (1.0 - bits as f32).exp2() })))
}

impl<R: Read + Send> Source for Decoder<R> {
    fn read(&mut self, samples: &mut Vec<f32>, warnings: &mut Vec<String>) -> Result<bool> {
        let Ok(block) = self.reader.fill_buf() else {
            warnings.push("the file is damaged or cut short; using what could be read".into());
            return Ok(false);
        };
        let count = block.len();
        samples.extend(block.iter().map(|&sample| sample as f32 * self.scale));
        self.reader.consume(count);
        Ok(count > 0)
    }
}
