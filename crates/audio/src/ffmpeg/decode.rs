//! What no good crate reads, through the `ffmpeg` command if it is installed.

use std::fs::File;
use std::io::{BufReader, ErrorKind, Seek};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, anyhow, bail};
use symphonia::core::io::ReadOnlySource;

use super::probe::{Decoder, Probe, Stream};
use crate::apple::mov;
use crate::edits::{self, Edit};
use crate::picture::keep_in_step;
use crate::signature::Kind;
use crate::{MAX_METADATA_BYTES, Opened, SampleFormat, Source, Speakers, take, tracks, wav};

/// Puts silence where the timestamps have a gap of over 40 ms. With this cutoff, it changes no other sample.
const FILL_GAPS: &str = "aresample=async=1:min_hard_comp=0.04:cutoff=1";

/// Holds the name of a format that our own decoders do not read.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct NeedsFfmpeg(pub String);

/// Ends with whatever reads from it.
struct Process {
    child: Child,
    messages: File,
    format: String,
    /// In a file that has more than sound: how the parts of ffmpeg that handle the sound begin their names.
    parts_of_sound: Option<Vec<String>>,
}

struct Decoded {
    samples: Box<dyn Source>,
    process: Process,
}

pub fn open(path: &Path, kind: Kind, asked: Option<usize>, NeedsFfmpeg(format): &NeedsFfmpeg) -> Result<Opened> {
    // Whatever keeps ffprobe from describing the file, ffmpeg will say it too.
    let probe = Probe::of(path, kind).unwrap_or_default();
    let streams = probe.audio();
    let is_split = asked.is_none() && is_split_into_channels(kind, &probe.audio());
    let (track, warning) = if streams.is_empty() || is_split {
        (asked.unwrap_or(0), None)
    } else {
        tracks::choose(asked, streams.iter().position(|stream| stream.is_default()).unwrap_or(0), streams.len())?
    };

    let format_of_track = streams.get(track).map_or(SampleFormat::Float32, |stream| stream.sample_format());
    let picture = probe.picture(path, kind, track, Decoder::Ffmpeg);
    let edits = if kind == Kind::Mp4 { edits_of(path, track) } else { Vec::new() };
    let order = Order {
        path: path.into(),
        kind,
        format: format.clone(),
        track,
        is_split,
        ignores_edits: !edits.is_empty(),
        probe,
    };
    let (mut header, source) = order.start()?;
    (header.spec.format, header.edits) = (format_of_track, edits);
    header.metadata.tags = order.probe.tags();
    header.warnings.extend(warning);
    if let Speakers::Mask(mask) = header.spec.speakers {
        header.spec.speakers =
            if is_split { Speakers::Unstated } else { Speakers::usual_or(mask, header.spec.channels) };
    }
    let opened = edits::apply((header, source), Box::new(move || Ok(order.start()?.1)));
    Ok(picture.into_iter().fold(opened, keep_in_step))
}

/// If there are several. ffmpeg would cut them only between packets, and leave out their pauses.
fn edits_of(path: &Path, track: usize) -> Vec<Edit> {
    let index = File::open(path).ok().and_then(|mut file| mov::read_index(&mut file)).unwrap_or_default();
    let edits = mov::Track::all(&index, b"soun").nth(track).map(|track| track.played());
    edits.filter(|edits| edits.len() > 1).unwrap_or_default()
}

/// What ffmpeg is to decode.
struct Order {
    path: PathBuf,
    kind: Kind,
    format: String,
    probe: Probe,
    track: usize,
    is_split: bool,
    ignores_edits: bool,
}

impl Order {
    fn command(&self) -> Result<Command> {
        let mut command = super::quiet("ffmpeg");
        command.args(if self.ignores_edits { &["-ignore_editlist", "1"][..] } else { &[] });
        super::add_input(&mut command, &self.path, self.kind)?;
        if self.is_split {
            let count = self.probe.audio().len();
            let inputs: String = (0..count).map(|track| format!("[0:a:{track}]")).collect();
            command.args(["-filter_complex", &format!("{inputs}amerge=inputs={count}"), "-vn"]);
        } else {
            command.args(["-map", &format!("0:a:{}", self.track)]);
            if self.probe.video().is_some() || matches!(self.kind, Kind::Matroska | Kind::Mp4) {
                command.args(["-af", FILL_GAPS]);
            }
        }
        command.args(["-c:a", "pcm_f32le", "-f", "wav", "pipe:1"]);
        Ok(command)
    }

    fn start(&self) -> Result<Opened> {
        let (format, messages) = (&self.format, tempfile::tempfile()?);
        let mut child = match self.command()?.stdout(Stdio::piped()).stderr(messages.try_clone()?).spawn() {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                bail!(
                    "this format, {format}, is read only through ffmpeg; install it, or convert the file to WAV or FLAC"
                )
            }
            child => child.context("cannot run ffmpeg")?,
        };
        let output = BufReader::new(ReadOnlySource::new(child.stdout.take().context("ffmpeg has no output")?));
        let parts_of_sound = self.probe.has_more_than_sound().then(|| self.probe.parts_that_read(self.track));
        let mut process = Process { child, messages, format: format.clone(), parts_of_sound };
        let Ok(wav::Opened::Samples(header, samples)) = wav::open(output, None) else {
            return Err(process
                .finish()
                .err()
                .unwrap_or_else(|| anyhow!("ffmpeg made nothing of this format ({format})")));
        };
        Ok((*header, Box::new(Decoded { samples: Box::new(samples), process })))
    }
}

/// Broadcast files hold each channel of one sound as a stream of its own.
fn is_split_into_channels(kind: Kind, streams: &[&Stream]) -> bool {
    let is_channel = |stream: &&Stream| stream.channels == 1 && stream.sample_rate == streams[0].sample_rate;
    kind.names().0 == "MXF" && streams.len() > 1 && streams.iter().all(is_channel)
}

impl Process {
    /// Its first complaint, if it went on in spite of one.
    fn finish(&mut self) -> Result<Option<String>> {
        let status = self.child.wait()?;
        self.messages.rewind()?;
        let said = String::from_utf8_lossy(&take(&mut self.messages, MAX_METADATA_BYTES)?).into_owned();
        // ffmpeg also decodes some of the picture, to learn what it is.
        let is_of_sound = |line: &&str| match (line.strip_prefix('['), &self.parts_of_sound) {
            (Some(named), Some(parts)) => parts.iter().any(|part| named.starts_with(part)),
            _ => !line.trim_start().starts_with("Last message repeated"),
        };
        let cause = said.lines().find(is_of_sound).map(super::cause);
        match cause {
            _ if status.success() => Ok(cause.map(String::from)),
            Some(cause) if cause.contains("matches no streams") => bail!("the file has no audio track"),
            _ => bail!(
                "ffmpeg cannot read this format ({}): {}",
                self.format,
                cause.map_or(status.to_string(), String::from)
            ),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Source for Decoded {
    fn read(&mut self, samples: &mut Vec<f32>, warnings: &mut Vec<String>) -> Result<bool> {
        let more = self.samples.read(samples, warnings)?;
        if !more && let Some(cause) = self.process.finish()? {
            warnings.push(format!("the file is damaged ({cause}); using what could be read"));
        }
        Ok(more)
    }
}
