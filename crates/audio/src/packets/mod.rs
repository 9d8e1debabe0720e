//! Formats that come in packets. symphonia takes their containers apart, and decodes most of them.

pub mod aac;
mod codec;
pub mod mpeg;
mod tags;
pub mod tally;
mod trim;
pub mod xiph;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result, anyhow};
use codec::{Codec, Layout};
use symphonia::core::codecs::audio::well_known as codecs;
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, Track, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};
use symphonia::core::packet::Packet;
use trim::Trim;

use super::ffmpeg::NeedsFfmpeg;
use super::metadata::comments;
use super::signature::Kind;
use super::{Header, Opened, Source, Spec};

/// A longer hole than this is taken for a damaged timestamp, and is not filled.
const MAX_GAP_SECONDS: u64 = 10;
/// Gives up on a stream that yields nothing but errors.
const MAX_ERRORS_IN_A_ROW: usize = 1000;
/// So many packets of AAC are looked at for band replication. One in a hundred seems to have it by chance.
const AAC_SAMPLE: usize = 24;

struct Decoder {
    kind: Kind,
    format: Box<dyn FormatReader>,
    codec: Codec,
    track: u32,
    /// Packets that were read ahead, and the sound of the first.
    waiting: VecDeque<Packet>,
    first: Option<Vec<f32>>,
    /// That of the first packet, which containers often misstate.
    layout: Option<Layout>,
    next_timestamp: Option<i64>,
    claimed_frames: Option<u64>,
    trim: Trim,
    /// For FLAC: the bytes that were read, and those that were in packets.
    bytes_read: Option<Arc<AtomicU64>>,
    bytes_used: u64,
    damaged: bool,
    warnings: Vec<String>,
}

/// `asked` is the audio track to read, and `edit` is the part that the container says is sound, in seconds.
pub fn open(
    kind: Kind,
    mut input: Box<dyn MediaSource>,
    asked: Option<usize>,
    edit: Option<Range<f64>>,
) -> Result<Opened> {
    let name = kind.names().0;
    let mut bytes_read = None;
    if kind == Kind::Flac {
        let (counted, count) = tally::counted(input)?;
        (input, bytes_read) = (Box::new(ReadOnlySource::new(counted)), Some(count));
    }
    let unread = || NeedsFfmpeg(format!("this kind of {name} file"));
    let stream = MediaSourceStream::new(input, Default::default());
    let probed = symphonia::default::get_probe().probe(&Hint::new(), stream, Default::default(), Default::default());
    let mut format = probed.map_err(|error| match (error, kind) {
        (Error::Unsupported(_), _) | (_, Kind::Mp4 | Kind::Matroska | Kind::Ogg | Kind::Caf | Kind::Aiff) => {
            unread().into()
        }
        (error, _) => anyhow!("the file is damaged ({error})"),
    })?;
    let of_type =
        |kind: TrackType| Vec::from_iter(format.tracks().iter().filter(|track| track.track_type() == Some(kind)));
    let sounds = of_type(TrackType::Audio);
    let usual = format.default_track(TrackType::Audio).ok_or_else(unread)?;
    let usual = sounds.iter().position(|track| track.id == usual.id).unwrap_or(0);
    let (index, warning) = super::tracks::choose(asked, usual, sounds.len())?;
    let track = sounds[index].clone();
    let picture = (!of_type(TrackType::Video).is_empty()).then(Default::default);
    let parameters = track.codec_params.as_ref().and_then(|parameters| parameters.audio()).ok_or_else(unread)?;
    let tags = tags::read(format.as_mut());
    let mut decoder = Decoder {
        kind,
        format,
        codec: Codec::new(kind, parameters)?,
        track: track.id,
        waiting: VecDeque::new(),
        first: None,
        layout: None,
        next_timestamp: None,
        // An MPEG or ADTS stream that does not state its length has it guessed.
        claimed_frames: track.num_frames.filter(|_| kind != Kind::Adts),
        trim: Trim::new(0..u64::MAX, 0),
        bytes_read,
        bytes_used: 0,
        damaged: false,
        warnings: Vec::new(),
    };
    let is_aac = parameters.codec == codecs::CODEC_ID_AAC;
    if is_aac {
        decoder.waiting = std::iter::from_fn(|| decoder.next_packet()).take(AAC_SAMPLE).collect();
        let replicated = decoder.waiting.iter().filter(|packet| aac::has_band_replication(&packet.data)).count();
        if 3 * replicated > decoder.waiting.len() {
            return Err(NeedsFfmpeg("HE-AAC".into()).into());
        }
    }
    decoder.first = decoder.decode();
    let Layout { rate, channels, speakers: (speakers, order) } = match decoder.layout.clone() {
        None if is_aac => return Err(unread().into()),
        layout => layout.context("the file holds no sound that can be decoded")?,
    };
    let edit =
        edit.map(|edit| (edit.start * f64::from(rate)).round() as u64..(edit.end * f64::from(rate)).round() as u64);
    decoder.trim = trim(kind, &track, comments::gapless(&tags).filter(|_| is_aac).or(edit));
    let mut spec = Spec { rate, channels, format: codec::sample_format(parameters), speakers };
    let metadata = comments::interpret(tags, &mut spec);
    Ok((
        Header {
            frames: track.num_frames,
            metadata,
            order,
            track: index,
            picture,
            warnings: warning.into_iter().collect(),
            ..Header::new(spec)
        },
        Box::new(decoder),
    ))
}

fn trim(kind: Kind, track: &Track, stated: Option<Range<u64>>) -> Trim {
    match (stated, track.delay.map(u64::from)) {
        (Some(kept), _) => Trim::new(kept, u64::MAX),
        (None, Some(delay)) if matches!(kind, Kind::Mpeg | Kind::Caf) => {
            let end = track.num_frames.map_or(u64::MAX, |frames| delay.saturating_add(frames));
            Trim::new(delay..end, track.padding.unwrap_or(0).into())
        }
        _ => Trim::new(0..u64::MAX, 0),
    }
}

impl Decoder {
    fn next_packet(&mut self) -> Option<Packet> {
        let mut errors = 0;
        while errors < MAX_ERRORS_IN_A_ROW {
            match self.format.next_packet() {
                Ok(Some(packet)) if packet.track_id == self.track => return Some(packet),
                Ok(Some(_)) => {}
                Ok(None) => return None,
                Err(Error::DecodeError(_)) => (self.damaged, errors) = (true, errors + 1),
                Err(Error::ResetRequired) if self.follow_chain().is_some() => {}
                Err(_) => break,
            }
        }
        self.damaged = true;
        None
    }

    /// Moves on to the next of several Ogg streams that were joined end to end.
    fn follow_chain(&mut self) -> Option<()> {
        let track = self.format.default_track(TrackType::Audio)?;
        self.codec = Codec::new(self.kind, track.codec_params.as_ref()?.audio()?).ok()?;
        (self.track, self.next_timestamp) = (track.id, None);
        Some(())
    }

    /// The next packet's sound.
    fn decode(&mut self) -> Option<Vec<f32>> {
        for _ in 0..MAX_ERRORS_IN_A_ROW {
            let packet = self.waiting.pop_front().or_else(|| self.next_packet())?;
            if self.kind == Kind::Flac && !tally::holds_more_frames(&packet.data) {
                self.bytes_used += packet.data.len() as u64;
            }
            let Some((layout, samples)) = self.codec.decode(&packet).ok().filter(|sound| sound.0.channels > 0) else {
                self.damaged = true;
                continue;
            };
            let Layout { rate, channels, .. } = *self.layout.get_or_insert_with(|| layout.clone());
            if (rate, channels) != (layout.rate, layout.channels) {
                let seconds = self.trim.frames() as f64 / f64::from(rate);
                self.warnings.push(format!(
                    "the rate or the channels change at {seconds:.2} s, from {rate} Hz x {channels} to {} Hz x {}; \
                     using the part before that",
                    layout.rate, layout.channels
                ));
                return None;
            }
            // Silence in place of lost packets keeps what follows at its time. Only FLAC's timestamps count frames.
            let gap = self.next_timestamp.map_or(0, |next| packet.pts.get().saturating_sub(next).max(0) as u64);
            let gap = if self.kind == Kind::Flac && gap < MAX_GAP_SECONDS * u64::from(rate) { gap as usize } else { 0 };
            self.damaged |= gap > 0;
            self.next_timestamp = Some(packet.pts.get().saturating_add((samples.len() / channels) as i64));
            return Some([vec![0.0; gap * channels], samples].concat());
        }
        None
    }
}

impl Source for Decoder {
    fn read(&mut self, samples: &mut Vec<f32>, warnings: &mut Vec<String>) -> Result<bool> {
        // Lossy codecs may claim their padding as well.
        const SLACK_FRAMES: u64 = 4096;
        // An old tag at the end of the file.
        const SLACK_BYTES: u64 = 128;
        let sound = self.first.take().or_else(|| self.decode());
        warnings.append(&mut self.warnings);
        if let Some((sound, layout)) = sound.zip(self.layout.as_ref()) {
            self.trim.pass(&sound, layout.channels, samples);
            return Ok(true);
        }
        let passed_over =
            self.bytes_read.as_ref().is_some_and(|read| read.load(Ordering::Relaxed) > self.bytes_used + SLACK_BYTES);
        if self.damaged || self.claimed_frames.is_some_and(|claimed| claimed > self.trim.frames() + SLACK_FRAMES) {
            let or_changes = if self.kind == Kind::Mpeg { ", or its rate or channels change" } else { "" };
            warnings.push(format!("the file is damaged or cut short{or_changes}; using what could be read"));
        } else if passed_over {
            warnings
                .push("part of the file is damaged, or its rate or channels change; using what could be read".into());
        }
        Ok(false)
    }
}
