//! Every format but plain WAV, through symphonia.

use std::io::Seek;
use std::ops::Range;

use anyhow::{Context, Result, anyhow};
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, AudioDecoderOptions, well_known as codecs};
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream};
use symphonia::core::meta::{RawValue, StandardTag, Tag};

use super::metadata::Metadata;
use super::{Header, SampleFormat, Source, Spec, priming};

/// A longer hole than this is taken for a damaged timestamp, and is not filled.
const MAX_GAP_SECONDS: u64 = 10;
/// Gives up on a stream that yields nothing but errors.
const MAX_ERRORS_IN_A_ROW: usize = 1000;

pub struct Decoder {
    format: Box<dyn FormatReader>,
    codec: Box<dyn AudioDecoder>,
    track: u32,
    /// Whether timestamps count frames, so that a hole can be measured.
    exact_timestamps: bool,
    next_timestamp: Option<i64>,
    /// The rate and channels of the first packet, which containers often misstate.
    layout: Option<(u32, Channels)>,
    pending: Vec<f32>,
    claimed_frames: Option<u64>,
    frames: u64,
    /// The decoded frames that are sound, and not the encoder's padding.
    kept: Range<u64>,
    damaged: bool,
}

pub fn open(mut source: Box<dyn MediaSource>) -> Result<(Header, Decoder)> {
    let mut skipped_seconds = None;
    if source.is_seekable() {
        skipped_seconds = priming::skipped_seconds(&mut source);
        source.rewind()?;
    }
    let stream = MediaSourceStream::new(source, Default::default());
    let probed = symphonia::default::get_probe().probe(&Hint::new(), stream, Default::default(), Default::default());
    let mut format = probed.map_err(|error| match error {
        Error::DecodeError(cause) => anyhow!("the file is damaged ({cause})"),
        _ => anyhow!("not audio in a format that dilato reads (WAV, AIFF, CAF, FLAC, Ogg Vorbis, MP3, AAC, ALAC)"),
    })?;
    let track = format.default_track(TrackType::Audio).context("the file has no audio track")?.clone();
    let parameters = track.codec_params.as_ref().and_then(|p| p.audio()).context("the codec is not supported")?;
    let codec = symphonia::default::get_codecs().make_audio_decoder(parameters, &AudioDecoderOptions::default());
    let codec = codec.map_err(|error| anyhow!("the codec is not supported ({error})"))?;
    let mut tags = tags(format.as_mut());
    let apples = tags.iter().find(|(name, _)| name.ends_with("ITUNSMPB") && parameters.codec == codecs::CODEC_ID_AAC);
    let apples = apples.and_then(|(_, value)| priming::from_tag(value));
    // These describe the old samples, and would be wrong for the new ones.
    tags.retain(|(name, _)| {
        !["REPLAYGAIN", "WAVEFORMATEXTENSIBLE", "ITUN", "LOOP"].iter().any(|word| name.contains(word))
    });
    let metadata = Metadata { tags, ..Metadata::default() };
    let mut decoder = Decoder {
        format,
        codec,
        track: track.id,
        exact_timestamps: parameters.codec == codecs::CODEC_ID_FLAC,
        next_timestamp: None,
        layout: None,
        pending: Vec::new(),
        claimed_frames: track.num_frames,
        frames: 0,
        kept: 0..u64::MAX,
        damaged: false,
    };
    decoder.decode_packet();
    let (rate, channels) = decoder.layout.clone().context("the file holds no sound that can be decoded")?;
    if let Some((delay, frames)) = apples {
        decoder.kept = delay..delay.saturating_add(frames);
    } else if let Some(seconds) = skipped_seconds.filter(|&seconds| seconds > 0.0) {
        // The track's length is in its own unit of time, which is nearly always a frame.
        let in_frames = track.time_base.is_some_and(|base| base.denom.get() == rate);
        decoder.kept = (seconds * f64::from(rate)).round() as u64
            ..track.num_frames.filter(|&end| in_frames && end > 0).unwrap_or(u64::MAX);
    }
    let mask = match channels {
        Channels::Positioned(positions) if channels.count() > 2 => u32::try_from(positions.bits()).ok(),
        _ => None,
    };
    let spec = Spec { rate, channels: channels.count(), format: sample_format(parameters), mask };
    Ok((Header { spec, frames: track.num_frames, exact: false, metadata }, decoder))
}

fn sample_format(parameters: &AudioCodecParameters) -> SampleFormat {
    let bits = match parameters.codec {
        codecs::CODEC_ID_PCM_F64LE | codecs::CODEC_ID_PCM_F64BE => return SampleFormat::Float64,
        codecs::CODEC_ID_PCM_S8 | codecs::CODEC_ID_PCM_U8 => Some(8),
        codecs::CODEC_ID_PCM_S16LE | codecs::CODEC_ID_PCM_S16BE => Some(16),
        codecs::CODEC_ID_PCM_S24LE | codecs::CODEC_ID_PCM_S24BE => Some(24),
        codecs::CODEC_ID_PCM_S32LE | codecs::CODEC_ID_PCM_S32BE => Some(32),
        codecs::CODEC_ID_FLAC => parameters.bits_per_sample,
        // The sixth byte of ALAC's configuration is its depth.
        codecs::CODEC_ID_ALAC => {
            parameters.bits_per_sample.or(parameters.extra_data.as_ref().and_then(|d| d.get(5).map(|&b| b.into())))
        }
        _ => None,
    };
    bits.map_or(SampleFormat::Float32, |bits| SampleFormat::Integer(bits.clamp(8, 32).next_multiple_of(8) as u16))
}

fn tags(format: &mut dyn FormatReader) -> Vec<(String, String)> {
    let (mut log, mut tags) = (format.metadata(), Vec::new());
    while let Some(revision) = log.current() {
        let all = revision.media.tags.iter().chain(revision.per_track.iter().flat_map(|track| &track.metadata.tags));
        for tag in all.filter_map(named) {
            if !tags.contains(&tag) {
                tags.push(tag);
            }
        }
        if log.pop().is_none() {
            break;
        }
    }
    tags
}

fn named(tag: &Tag) -> Option<(String, String)> {
    let RawValue::String(value) = &tag.raw.value else { return None };
    let name = match &tag.std {
        Some(StandardTag::TrackTitle(_)) => "TITLE",
        Some(StandardTag::Artist(_)) => "ARTIST",
        Some(StandardTag::Album(_)) => "ALBUM",
        Some(StandardTag::Comment(_) | StandardTag::Description(_)) => "COMMENT",
        Some(StandardTag::Copyright(_)) => "COPYRIGHT",
        Some(StandardTag::Genre(_)) => "GENRE",
        Some(StandardTag::RecordingDate(_) | StandardTag::ReleaseDate(_)) => "DATE",
        Some(StandardTag::TrackNumber(_)) => "TRACKNUMBER",
        Some(StandardTag::Encoder(_) | StandardTag::EncoderSettings(_)) => return None,
        _ => &tag.raw.key,
    };
    (!name.is_empty()).then(|| (name.to_uppercase(), value.to_string()))
}

impl Decoder {
    /// Adds the next packet's sound to `pending`, or returns false at the end.
    fn decode_packet(&mut self) -> bool {
        let mut errors = 0;
        while errors < MAX_ERRORS_IN_A_ROW {
            let packet = match self.format.next_packet() {
                Ok(Some(packet)) if packet.track_id == self.track => packet,
                Ok(Some(_)) => continue,
                Ok(None) => return false,
                Err(Error::DecodeError(_)) => {
                    (self.damaged, errors) = (true, errors + 1);
                    continue;
                }
                Err(Error::ResetRequired) if self.follow_chain().is_some() => continue,
                Err(_) => break,
            };
            let Ok(sound) = self.codec.decode(&packet) else {
                (self.damaged, errors) = (true, errors + 1);
                continue;
            };
            let (rate, channels) = (sound.spec().rate(), sound.spec().channels());
            let first = self.layout.get_or_insert_with(|| (rate, channels.clone()));
            if (first.0, first.1.count()) != (rate, channels.count()) || channels.count() == 0 {
                break;
            }
            // Silence in place of lost packets keeps what follows at its time.
            let gap = self.next_timestamp.map_or(0, |next| packet.pts.get().saturating_sub(next).max(0) as u64);
            let gap = if self.exact_timestamps && gap < MAX_GAP_SECONDS * u64::from(rate) { gap as usize } else { 0 };
            self.damaged |= gap > 0;
            self.next_timestamp = Some(packet.pts.get().saturating_add(sound.frames() as i64));
            let start = self.pending.len() + gap * channels.count();
            self.pending.resize(start + sound.samples_interleaved(), 0.0);
            sound.copy_to_slice_interleaved(&mut self.pending[start..]);
            self.frames += (gap + sound.frames()) as u64;
            return true;
        }
        self.damaged = true;
        false
    }

    /// Moves on to the next of several Ogg streams that were joined end to end.
    fn follow_chain(&mut self) -> Option<()> {
        let track = self.format.default_track(TrackType::Audio)?;
        let parameters = track.codec_params.as_ref()?.audio()?;
        self.codec = symphonia::default::get_codecs().make_audio_decoder(parameters, &Default::default()).ok()?;
        (self.track, self.next_timestamp) = (track.id, None);
        Some(())
    }
}

impl Source for Decoder {
    fn read(&mut self, samples: &mut Vec<f32>, warnings: &mut Vec<String>) -> Result<bool> {
        // Lossy codecs may claim their padding as well.
        const SLACK_FRAMES: u64 = 4096;
        if !self.pending.is_empty() || self.decode_packet() {
            let channels = self.layout.as_ref().map_or(1, |layout| layout.1.count());
            let first = self.frames - (self.pending.len() / channels) as u64;
            let [from, to] =
                [self.kept.start, self.kept.end].map(|frame| (frame.clamp(first, self.frames) - first) as usize);
            samples.extend(self.pending.drain(..).take(to * channels).skip(from * channels));
            return Ok(true);
        }
        if self.damaged || self.claimed_frames.is_some_and(|claimed| claimed > self.frames + SLACK_FRAMES) {
            warnings.push("the file is damaged or cut short; using what could be read".into());
        }
        Ok(false)
    }
}
