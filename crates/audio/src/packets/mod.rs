//! Formats that come in packets. symphonia takes their containers apart, and decodes most of them.

pub mod aac;
mod codec;
mod gaps;
pub mod mpeg;
mod old_flac;
mod tags;
pub mod tally;
mod trim;
pub mod xiph;

use std::collections::VecDeque;
use std::io::{BufReader, Seek};
use std::ops::Range;

use anyhow::{Context, Result, anyhow};
use codec::{Codec, Layout};
use gaps::Gaps;
use symphonia::core::codecs::audio::well_known as codecs;
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, SeekMode, SeekTo, Track, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream};
use symphonia::core::packet::Packet;
use symphonia::core::units::Timestamp;
use trim::Trim;

use super::ffmpeg::NeedsFfmpeg;
use super::metadata::comments;
use super::signature::Kind;
use super::{Header, Opened, SILENT_BLOCK_FRAMES, Source, Spec, matroska};

/// A timestamp that is late by less than this is rounded or jitters. The shortest usual packet lasts 20 ms.
const LEAST_GAP_SECONDS: f64 = 0.015;
/// Muxers disagree by a block on when a packet of Vorbis starts.
const LEAST_VORBIS_GAP_SECONDS: f64 = 0.2;
/// No encoder pads by more.
const MAX_PADDING_SECONDS: f64 = 1.0;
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
    /// The seconds in a unit of the timestamps, where they can be trusted.
    time_unit: Option<f64>,
    gaps: Gaps,
    /// The frames of silence that come before `first`.
    silent_frames: u64,
    can_seek: bool,
    claimed_frames: Option<u64>,
    trim: Trim,
    /// For FLAC: what counts the bytes that were read, and those that were in packets.
    head: Option<tally::Head>,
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
    // In these, every packet stands alone and its timestamp counts frames.
    let can_seek = input.is_seekable() && matches!(kind, Kind::Flac | Kind::Aiff);
    let (mut head, mut extras) = (None, matroska::Extras::default());
    if kind == Kind::Flac {
        let (found, whole) = tally::read_head(input)?;
        if found.has_old_numbering {
            return super::tracks::choose(asked, 0, 1).and_then(|_| old_flac::open(whole));
        }
        (head, input) = (Some(found), whole);
    } else if kind == Kind::Matroska {
        extras = matroska::read(&mut BufReader::new(&mut input));
        input.rewind()?;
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
    let is_usual = |track: &&Track| match kind {
        Kind::Matroska => !extras.not_default.contains(&track.id.into()),
        _ => track.id == usual.id,
    };
    let usual = sounds.iter().position(is_usual).unwrap_or(0);
    let (index, warning) = super::tracks::choose(asked, usual, sounds.len())?;
    let track = sounds[index].clone();
    let picture = (!of_type(TrackType::Video).is_empty()).then(Default::default);
    let parameters = track.codec_params.as_ref().and_then(|parameters| parameters.audio()).ok_or_else(unread)?;
    let mut tags = tags::read(format.as_mut());
    if let Some(title) = extras.title.take().filter(|_| tags.iter().all(|tag| tag.0 != "TITLE")) {
        tags.insert(0, ("TITLE".into(), title));
    }
    let mut decoder = Decoder {
        kind,
        format,
        codec: Codec::new(kind, parameters)?,
        track: track.id,
        waiting: VecDeque::new(),
        first: None,
        layout: None,
        time_unit: time_unit(kind, &track),
        gaps: Gaps::new(match parameters.codec {
            codecs::CODEC_ID_FLAC if kind == Kind::Flac => 0.0,
            codecs::CODEC_ID_VORBIS => LEAST_VORBIS_GAP_SECONDS,
            _ => LEAST_GAP_SECONDS,
        }),
        silent_frames: 0,
        can_seek,
        // An MPEG or ADTS stream that does not state its length has it guessed.
        claimed_frames: track.num_frames.filter(|_| kind != Kind::Adts),
        trim: Trim::new(0..u64::MAX, 0),
        head,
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
    let padding = extras.end_padding.get(&track.id.into()).map_or(0.0, |&nanoseconds| nanoseconds as f64 / 1e9);
    decoder.trim.end_padding = (padding.min(MAX_PADDING_SECONDS) * f64::from(rate)).round() as usize;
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

fn time_unit(kind: Kind, track: &Track) -> Option<f64> {
    let base = track.time_base.filter(|_| matches!(kind, Kind::Flac | Kind::Matroska | Kind::Mp4))?;
    Some(f64::from(base.numer.get()) / f64::from(base.denom.get()))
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
        self.track = track.id;
        self.gaps.restart();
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
            if let Some(unit) = self.time_unit {
                let time = packet.pts.get() as f64 * unit * f64::from(rate);
                self.silent_frames = self.gaps.before(time, samples.len() / channels, rate);
            }
            return Some(samples);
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
        self.can_seek = false;
        self.first = self.first.take().or_else(|| self.decode());
        warnings.append(&mut self.warnings);
        let Layout { rate, channels, .. } = *self.layout.as_ref().context("the file holds no sound")?;
        let silent = self.silent_frames.min(SILENT_BLOCK_FRAMES);
        self.silent_frames -= silent;
        if let Some(sound) = if silent > 0 { Some(vec![0.0; silent as usize * channels]) } else { self.first.take() } {
            self.trim.pass(&sound, channels, samples);
            return Ok(true);
        }
        // A FLAC file has no gaps but those of lost frames.
        self.damaged |= self.kind == Kind::Flac && self.gaps.filled > 0;
        if self.kind != Kind::Flac && self.gaps.filled > 0 {
            let seconds = self.gaps.filled as f64 / f64::from(rate);
            warnings.push(format!("its timestamps have gaps of {seconds:.2} s in all, which are read as silence"));
        }
        let passed_over =
            self.head.as_ref().is_some_and(|head| head.frame_bytes_read() > self.bytes_used + SLACK_BYTES);
        if self.damaged || self.claimed_frames.is_some_and(|claimed| claimed > self.trim.frames() + SLACK_FRAMES) {
            let or_changes = if self.kind == Kind::Mpeg { ", or its rate or channels change" } else { "" };
            warnings.push(format!("the file is damaged or cut short{or_changes}; using what could be read"));
        } else if passed_over {
            warnings
                .push("part of the file is damaged, or its rate or channels change; using what could be read".into());
        }
        Ok(false)
    }

    /// Only before anything has been read.
    fn seek(&mut self, frame: u64) -> bool {
        if !self.can_seek || self.claimed_frames.is_none_or(|all| frame >= all) {
            return false;
        }
        let mut go_to = |frame: u64| {
            let place = SeekTo::Timestamp { ts: Timestamp::new(frame as i64), track_id: self.track };
            let reached = self.format.seek(SeekMode::Accurate, place).ok()?.actual_ts.get();
            u64::try_from(reached).ok().filter(|&reached| reached <= frame)
        };
        // In a damaged file, the way there is to decode all that comes before.
        let Some(reached) = go_to(frame).or_else(|| go_to(0)) else { return false };
        self.trim.jump(reached, frame);
        self.gaps.restart();
        (self.first, self.head, self.can_seek) = (None, None, false);
        true
    }
}
