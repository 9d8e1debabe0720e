//! Opus, which symphonia lacks, and surround Vorbis, which it garbles.

use anyhow::{Context, Result, anyhow, ensure};
use lewton::audio::{PreviousWindowRight, read_audio_packet_generic};
use lewton::header::{IdentHeader, SetupHeader, read_header_ident, read_header_setup};
use lewton::samples::InterleavedSamples;
use rusty_opus::OpusDecoder;
use rusty_opus::repacketizer::{parse_packet, samples_per_frame};

use crate::ffmpeg::NeedsFfmpeg;
use crate::little;

pub const OPUS_RATE: u32 = 48_000;

pub struct Vorbis {
    ident: IdentHeader,
    setup: SetupHeader,
    previous: PreviousWindowRight,
}

impl Vorbis {
    /// `headers` holds the identification header, and ends with the setup header.
    pub fn new(headers: &[u8]) -> Result<Self> {
        let find = |mark: &[u8]| headers.windows(mark.len()).rposition(|bytes| bytes == mark).map(|at| &headers[at..]);
        let (ident, setup) = find(b"\x01vorbis").zip(find(b"\x05vorbis")).context("the Vorbis headers are damaged")?;
        let ident = read_header_ident(ident)?;
        let setup = read_header_setup(setup, ident.audio_channels, (ident.blocksize_0, ident.blocksize_1))?;
        Ok(Self { ident, setup, previous: PreviousWindowRight::new() })
    }

    pub fn layout(&self) -> (u32, usize) {
        (self.ident.audio_sample_rate, self.ident.audio_channels.into())
    }

    pub fn decode(&mut self, packet: &[u8]) -> Result<Vec<f32>> {
        let sound: InterleavedSamples<f32> =
            read_audio_packet_generic(&self.ident, &self.setup, packet, &mut self.previous)?;
        Ok(sound.samples)
    }
}

/// RFC 7845. A packet holds several streams of one or two channels, and a table deals those out.
pub struct Opus {
    streams: Vec<(OpusDecoder, usize)>,
    mapping: Vec<u8>,
    gain: f32,
    /// The frames at the start that are still to be dropped.
    skip: usize,
    /// Whether the channels are for speakers, in the order of Vorbis.
    pub has_speakers: bool,
}

impl Opus {
    pub fn new(head: &[u8]) -> Result<Self> {
        ensure!(head.starts_with(b"OpusHead") && head.len() >= 19 && head[9] > 0, "the Opus header is damaged");
        let channels = usize::from(head[9]);
        let family = head[18];
        let (streams, pairs, mapping) = match (family, head.get(19..21 + channels)) {
            (0, _) if channels <= 2 => (1, channels - 1, vec![0, 1][..channels].to_vec()),
            (1 | 2 | 255, Some([streams @ 1..=32, pairs, mapping @ ..])) => {
                (usize::from(*streams), usize::from(*pairs), mapping.to_vec())
            }
            _ => return Err(NeedsFfmpeg(format!("Opus with channel mapping {family}")).into()),
        };
        let stream = |index: usize| {
            let width = if index < pairs { 2 } else { 1 };
            Ok((OpusDecoder::new(OPUS_RATE as i32, width).map_err(|error| anyhow!("{error}"))?, width))
        };
        Ok(Self {
            streams: (0..streams).map(stream).collect::<Result<_>>()?,
            mapping,
            gain: 10f32.powf(f32::from(little::<2>(head, 16) as i16) / (20.0 * 256.0)),
            skip: little::<2>(head, 10) as usize,
            has_speakers: family < 2,
        })
    }

    pub fn channels(&self) -> usize {
        self.mapping.len()
    }

    pub fn decode(&mut self, mut packet: &[u8]) -> Result<Vec<f32>> {
        let (mut decoded, last): (Vec<Vec<f32>>, _) = (Vec::new(), self.streams.len() - 1);
        for (index, (decoder, width)) in self.streams.iter_mut().enumerate() {
            let (toc, frames, end) = parse_packet(packet, index < last).map_err(|error| anyhow!("{error}"))?;
            let size = samples_per_frame(toc, OPUS_RATE as i32) as usize;
            let mut samples = vec![0.0; frames.len() * size * *width];
            for ((start, length), out) in frames.into_iter().zip(samples.chunks_exact_mut(size * *width)) {
                let alone = [&[toc & !3], packet.get(start..start + length).context("a frame is cut short")?].concat();
                // An encoder that suppresses silence sends frames with no content. Their place takes comfort noise, which
                // this decoder makes only for an empty packet.
                decoder.decode(if length > 1 { &alone } else { &[] }, size, out).map_err(|error| anyhow!("{error}"))?;
            }
            decoded.extend((0..*width).map(|channel| samples.iter().skip(channel).step_by(*width).copied().collect()));
            packet = packet.get(end..).unwrap_or_default();
        }
        let (frames, skipped) = (decoded[0].len(), self.skip.min(decoded[0].len()));
        self.skip -= skipped;
        let sample = |frame: usize, source: u8| decoded.get(usize::from(source))?.get(frame).map(|x| x * self.gain);
        let frame = |frame: usize| self.mapping.iter().map(move |&source| sample(frame, source).unwrap_or(0.0));
        Ok((skipped..frames).flat_map(frame).collect())
    }
}

#[cfg(test)]
mod tests {
    use dilato_core::dsp::random::gaussian_noise;
    use rusty_opus::{Application, OpusEncoder};

    use super::*;

    #[test]
    fn frames_that_were_suppressed_are_concealed_as_lost_ones_are() {
        let mut encoder = OpusEncoder::new(OPUS_RATE as i32, 1, Application::Voip).unwrap();
        let mut opus = Opus::new(b"OpusHead\x01\x01\0\0\x80\xbb\0\0\0\0\0").unwrap();
        let mut packet = [0; 1500];
        let power = |samples: &[f32]| samples.iter().map(|sample| sample * sample).sum::<f32>();
        let mut last = Vec::new();
        for frame in gaussian_noise(1, 0..20 * 960).channels[0].chunks(960) {
            let length = encoder.encode(&Vec::from_iter(frame.iter().map(|x| 0.02 * x)), 960, &mut packet).unwrap();
            last = opus.decode(&packet[..length]).unwrap();
        }
        let concealed = opus.decode(&packet[..1]).unwrap();
        assert!(concealed.len() == 960 && power(&concealed[480..]) > 0.05 * power(&last[480..]));
    }
}
