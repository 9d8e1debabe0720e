//! What no good crate reads, through the `ffmpeg` command if it is installed.

use std::fs::File;
use std::io::{BufReader, ErrorKind, Seek};
use std::path::Path;
use std::process::{Child, Stdio};

use anyhow::{Context, Result, anyhow, bail};
use symphonia::core::io::ReadOnlySource;

use super::probe::{Decoder, Probe, Stream};
use crate::picture::keep_in_step;
use crate::signature::Kind;
use crate::{Opened, SampleFormat, Source, Speakers, take, tracks, wav};

/// Holds the name of a format that our own decoders do not read.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct NeedsFfmpeg(pub String);

/// Ends with whatever reads from it.
struct Process {
    child: Child,
    messages: File,
    format: String,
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
        tracks::choose(asked, 0, streams.len())?
    };

    let mut command = super::quiet("ffmpeg");
    let messages = tempfile::tempfile()?;
    super::add_input(&mut command, path, kind)?;
    if is_split {
        let inputs: String = (0..streams.len()).map(|track| format!("[0:a:{track}]")).collect();
        command.args(["-filter_complex", &format!("{inputs}amerge=inputs={}", streams.len()), "-vn"]);
    } else {
        command.args(["-map", &format!("0:a:{track}")]);
    }
    command.args(["-c:a", "pcm_f32le", "-f", "wav", "pipe:1"]);
    let mut child = match command.stdout(Stdio::piped()).stderr(messages.try_clone()?).spawn() {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            bail!("this format, {format}, is read only through ffmpeg; install it, or convert the file to WAV or FLAC")
        }
        child => child.context("cannot run ffmpeg")?,
    };
    let output = BufReader::new(ReadOnlySource::new(child.stdout.take().context("ffmpeg has no output")?));
    let mut process = Process { child, messages, format: format.clone() };
    let Ok(wav::Opened::Samples(mut header, samples)) = wav::open(output, None) else {
        return Err(process.finish().err().unwrap_or_else(|| anyhow!("ffmpeg made nothing of this format ({format})")));
    };
    header.spec.format = streams.get(track).map_or(SampleFormat::Float32, |stream| stream.sample_format());
    header.warnings.extend(warning);
    if let Speakers::Mask(mask) = header.spec.speakers {
        header.spec.speakers =
            if is_split { Speakers::Unstated } else { Speakers::usual_or(mask, header.spec.channels) };
    }
    let opened: Opened = (*header, Box::new(Decoded { samples: Box::new(samples), process }));
    Ok(probe.picture(path, kind, track, Decoder::Ffmpeg).into_iter().fold(opened, keep_in_step))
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
        let said = String::from_utf8_lossy(&take(&mut self.messages, 4096)?).into_owned();
        let cause = said.lines().next().map(super::cause);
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
