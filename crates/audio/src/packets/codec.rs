//! One face for every codec.

use anyhow::Result;
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, AudioDecoderOptions, well_known as codecs};
use symphonia::core::packet::Packet;

use super::xiph::{OPUS_RATE, Opus, Vorbis};
use crate::Speaker::{BackCentre, BackLeft, BackRight, Centre, Left, LeftOfCentre, Lfe, Right, RightOfCentre};
use crate::ffmpeg::NeedsFfmpeg;
use crate::signature::Kind;
use crate::{SampleFormat, Speakers};

pub enum Codec {
    Symphonia(Box<dyn AudioDecoder>),
    Vorbis(Box<Vorbis>),
    Opus(Opus),
}

#[derive(Clone, PartialEq)]
pub struct Layout {
    pub rate: u32,
    pub channels: usize,
    /// With the order that sorts the channels.
    pub speakers: (Speakers, Option<Vec<usize>>),
}

impl Codec {
    pub fn new(kind: Kind, parameters: &AudioCodecParameters) -> Result<Self> {
        let extra = parameters.extra_data.as_deref().unwrap_or_default();
        let is_surround = parameters.channels.as_ref().is_none_or(|channels| channels.count() > 2);
        // Only Ogg's trimming is true. In MP3, it cuts off whatever follows the length that a header states.
        let options = AudioDecoderOptions::default().gapless(kind == Kind::Ogg);
        let unsupported = |name: &str| NeedsFfmpeg(name.into());
        Ok(match parameters.codec {
            codecs::CODEC_ID_OPUS if matches!(kind, Kind::Ogg | Kind::Matroska) => Self::Opus(Opus::new(extra)?),
            codecs::CODEC_ID_VORBIS if is_surround => Self::Vorbis(Box::new(Vorbis::new(extra)?)),
            codec => Self::Symphonia(
                symphonia::default::get_codecs().make_audio_decoder(parameters, &options).map_err(|_| match codec {
                    codecs::CODEC_ID_AAC => unsupported("surround AAC or HE-AAC"),
                    codecs::CODEC_ID_AC3 | codecs::CODEC_ID_EAC3 => unsupported("Dolby Digital"),
                    _ => unsupported(&format!("the codec in this {} file", kind.names().0)),
                })?,
            ),
        })
    }

    /// Interleaved samples, in the codec's own order.
    pub fn decode(&mut self, packet: &Packet) -> Result<(Layout, Vec<f32>)> {
        let trimmed = |layout: Layout, mut samples: Vec<f32>| {
            samples.truncate(samples.len().saturating_sub(packet.trim_end.get() as usize * layout.channels));
            (layout, samples)
        };
        Ok(match self {
            Self::Symphonia(decoder) => {
                let is_alac = decoder.codec_params().codec == codecs::CODEC_ID_ALAC;
                let sound = decoder.decode(packet)?;
                let mut samples = Vec::new();
                sound.copy_to_vec_interleaved(&mut samples);
                let (rate, channels) = (sound.spec().rate(), sound.spec().channels());
                let speakers = match channels {
                    // symphonia's order for these two is not that of the speakers that it names.
                    _ if is_alac && channels.count() == 7 => {
                        Speakers::of(&[Left, Right, Centre, Lfe, BackCentre, BackLeft, BackRight])
                    }
                    _ if is_alac && channels.count() == 8 => {
                        Speakers::of(&[Left, Right, Centre, Lfe, LeftOfCentre, RightOfCentre, BackLeft, BackRight])
                    }
                    Channels::Positioned(positions) if channels.count() > 2 => {
                        (u32::try_from(positions.bits()).map_or(Speakers::Unstated, Speakers::Mask), None)
                    }
                    _ => (Speakers::Unstated, None),
                };
                (Layout { rate, channels: channels.count(), speakers }, samples)
            }
            Self::Vorbis(vorbis) => {
                let (rate, channels) = vorbis.layout();
                trimmed(
                    Layout { rate, channels, speakers: Speakers::of_vorbis(channels) },
                    vorbis.decode(&packet.data)?,
                )
            }
            Self::Opus(opus) => {
                let channels = opus.channels();
                let speakers =
                    if opus.has_speakers { Speakers::of_vorbis(channels) } else { (Speakers::Mask(0), None) };
                trimmed(Layout { rate: OPUS_RATE, channels, speakers }, opus.decode(&packet.data)?)
            }
        })
    }
}

pub fn sample_format(parameters: &AudioCodecParameters) -> SampleFormat {
    let bits = match parameters.codec {
        codecs::CODEC_ID_PCM_F64LE | codecs::CODEC_ID_PCM_F64BE => return SampleFormat::Float64,
        codecs::CODEC_ID_PCM_S8 | codecs::CODEC_ID_PCM_U8 => Some(8),
        codecs::CODEC_ID_PCM_S16LE | codecs::CODEC_ID_PCM_S16BE => Some(16),
        codecs::CODEC_ID_PCM_S24LE | codecs::CODEC_ID_PCM_S24BE => Some(24),
        codecs::CODEC_ID_PCM_S32LE | codecs::CODEC_ID_PCM_S32BE => Some(32),
        codecs::CODEC_ID_FLAC => parameters.bits_per_sample,
        // The sixth byte of ALAC's configuration is its depth. In CAF, two boxes' heads may come first.
        codecs::CODEC_ID_ALAC => parameters.extra_data.as_deref().and_then(|cookie| {
            cookie.get(if cookie.get(4..8) == Some(b"frma") { 29 } else { 5 }).map(|&bits| bits.into())
        }),
        _ => None,
    };
    bits.filter(|&bits| bits > 0)
        .map_or(SampleFormat::Float32, |bits| SampleFormat::Integer(bits.clamp(8, 32).next_multiple_of(8) as u16))
}
