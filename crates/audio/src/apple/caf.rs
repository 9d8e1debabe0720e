//! Uncompressed sound in a Core Audio file.

use std::io::{BufReader, Read, Seek, SeekFrom};

use anyhow::{Context, Result, ensure};

use crate::metadata::{comments, text};
use crate::pcm::{Coding, Encoding, Samples};
use crate::{Header, MAX_METADATA_BYTES, Opened, Speakers, Spec, big, take};

#[derive(Default)]
pub struct Chunks {
    description: Vec<u8>,
    layout: Vec<u8>,
    info: Vec<u8>,
    /// Where the sound starts, and its size unless it runs to the end of the file.
    data: Option<(u64, Option<u64>)>,
}

impl Chunks {
    pub fn read(file: &mut (impl Read + Seek), length: u64) -> Result<Self> {
        let mut chunks = Self::default();
        let mut position = 8u64;
        while position.saturating_add(12) <= length {
            file.seek(SeekFrom::Start(position))?;
            let head = take(file, 12)?;
            let size = big::<8>(&head, 4);
            let mut body = || take(file, size.min(MAX_METADATA_BYTES));
            match head.get(..4) {
                Some(b"desc") => chunks.description = body()?,
                Some(b"chan") => chunks.layout = body()?,
                Some(b"info") => chunks.info = body()?,
                // A count of edits comes before the sound.
                Some(b"data") => {
                    chunks.data = Some((position + 16, (size != u64::MAX).then(|| size.saturating_sub(4))))
                }
                _ => {}
            }
            position = (position + 12).saturating_add(size);
        }
        Ok(chunks)
    }

    pub fn is_uncompressed(&self) -> bool {
        matches!(self.description.get(8..12), Some(b"lpcm" | b"alaw" | b"ulaw"))
    }

    pub fn open(self, mut file: impl Read + Seek + Send + 'static, length: u64) -> Result<Opened> {
        let [flags, frame_bytes, channels] = [12, 16, 24].map(|at| big::<4>(&self.description, at));
        ensure!(channels > 0 && frame_bytes % channels == 0, "the CAF header is damaged");
        let coding = match self.description.get(8..12) {
            Some(b"alaw") => Coding::ALaw,
            Some(b"ulaw") => Coding::MuLaw,
            _ if flags & 1 == 1 => Coding::Float,
            _ => Coding::Signed,
        };
        let encoding = Encoding { coding, bytes: (frame_bytes / channels) as usize, big_endian: flags & 2 == 0 };
        let rate = f64::from_bits(big::<8>(&self.description, 0)).round() as u32;
        let mut spec =
            Spec { rate, channels: channels as usize, format: encoding.format()?, speakers: Speakers::Unstated };
        let (start, bytes) = self.data.context("the CAF file ends before its sound begins")?;
        let frames = bytes.unwrap_or(u64::MAX).min(length.saturating_sub(start)) / frame_bytes;

        let words: Vec<String> = self.info.get(4..).unwrap_or_default().split(|&byte| byte == 0).map(text).collect();
        let tags =
            words.chunks_exact(2).map(|pair| (pair[0].to_uppercase().replace("COMMENTS", "COMMENT"), pair[1].clone()));
        let metadata = comments::interpret(tags.filter(|tag| !["", "ENCODER"].contains(&&*tag.0)).collect(), &mut spec);
        let mut header = Header { frames: Some(frames), exact: true, metadata, ..Header::new(spec) };
        super::set_speakers(&mut header, &self.layout);
        file.seek(SeekFrom::Start(start))?;
        Ok((header, Box::new(Samples::new(BufReader::new(file), encoding, spec.channels, bytes))))
    }
}
