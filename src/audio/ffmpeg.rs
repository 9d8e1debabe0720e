//! What no good crate reads, through the `ffmpeg` command if it is installed.

use std::ffi::OsString;
use std::fs::File;
use std::io::{BufReader, ErrorKind, Seek};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, anyhow, bail};
use symphonia::core::io::ReadOnlySource;

use super::signature::Kind;
use super::{Opened, SampleFormat, Source, Speakers, take, wav};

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

/// The program may open only this one local file, and only as the kind that we found it to be. So a playlist
/// cannot lead it elsewhere.
fn command(program: &str, path: &Path, kind: Kind) -> Result<Command> {
    let mut url = OsString::from("file:");
    url.push(std::path::absolute(path)?);
    let mut command = Command::new(program);
    command.args(["-v", "error", "-protocol_whitelist", "file", "-format_whitelist", kind.names().1, "-i"]).arg(url);
    command.stdin(Stdio::null());
    Ok(command)
}

pub fn open(path: &Path, kind: Kind, NeedsFfmpeg(format): &NeedsFfmpeg) -> Result<Opened> {
    let (mut command, messages) = (command("ffmpeg", path, kind)?, tempfile::tempfile()?);
    command.args(["-map", "0:a:0", "-c:a", "pcm_f32le", "-f", "wav", "pipe:1"]);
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
    header.spec.format = stored_format(path, kind).unwrap_or(SampleFormat::Float32);
    if let Speakers::Mask(mask) = header.spec.speakers {
        header.spec.speakers = Speakers::usual_or(mask, header.spec.channels);
    }
    Ok((*header, Box::new(Decoded { samples: Box::new(samples), process })))
}

/// The depth of an integer source, which the output should keep.
fn stored_format(path: &Path, kind: Kind) -> Option<SampleFormat> {
    let mut command = command("ffprobe", path, kind).ok()?;
    command.args([
        "-select_streams",
        "a:0",
        "-show_entries",
        "stream=sample_fmt,bits_per_raw_sample",
        "-of",
        "csv=p=0",
    ]);
    let answer = String::from_utf8(command.output().ok()?.stdout).ok()?;
    let (format, bits) = answer.trim().split_once(',')?;
    match format.trim_end_matches('p') {
        "u8" | "s16" => Some(SampleFormat::Integer(16)),
        "s32" => Some(SampleFormat::Integer(if bits.starts_with("2") { 24 } else { 32 })),
        _ => None,
    }
}

impl Process {
    /// Its first complaint, if it went on in spite of one.
    fn finish(&mut self) -> Result<Option<String>> {
        let status = self.child.wait()?;
        self.messages.rewind()?;
        let said = String::from_utf8_lossy(&take(&mut self.messages, 4096)?).into_owned();
        // Lines begin with the file's name, or with the name and address of one of ffmpeg's parts.
        let cause = said.lines().next().map(|line| line.rsplit("] ").next().unwrap_or(line));
        let cause =
            cause.map(|line| line.strip_prefix("file:").and_then(|rest| rest.rsplit(": ").next()).unwrap_or(line));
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
