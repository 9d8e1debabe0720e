//! Writes a video whose picture follows the sound's time map. ffmpeg repeats or drops its frames, and invents none.

mod encoding;
mod retime;
mod tags;

use std::io::{BufRead, BufReader, ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use dilato_audio::ffmpeg::probe::{Probe, Stream};
use dilato_audio::metadata::Change;
use dilato_audio::signature::Kind;
use dilato_audio::{VideoFormat, ffmpeg, kind_of};
use dilato_core::MapPoint;
use dilato_files::{Pending, Supervised};
use dilato_time::timecode::{FrameRate, Stamp, Timecode};
use encoding::Encoding;

/// ffmpeg goes on after these, and some versions even report success.
const WRITE_FAULTS: [&str; 3] = ["Error writing trailer", "Error closing file", "No space left"];

/// The timecode track of a MOV or MP4 file counts its frames in one byte.
const MAX_TIMECODE_RATE: f64 = 255.0;

/// A source with a picture, and how its slowed version is to be written.
pub struct Video {
    path: PathBuf,
    kind: Kind,
    stream: Stream,
    rate: FrameRate,
    /// The picture's start, in the time that a seek counts in.
    seek_origin: f64,
    format: VideoFormat,
    encoding: Encoding,
    sound_arguments: String,
    tag_arguments: Vec<String>,
    /// What `ffmpeg -encoders` prints, with its version above that.
    abilities: String,
}

/// How the picture is to be retimed.
pub struct Retiming<'a> {
    /// In frames of the sound, which has this rate.
    pub points: &'a [MapPoint],
    pub sample_rate: u32,
    /// The frame of the sound that the points count from.
    pub start: u64,
    /// The factor, if it is the same throughout.
    pub factor: Option<f64>,
    pub stamp: Option<Stamp>,
}

impl Video {
    /// `track` is the audio track that is stretched.
    pub fn open(path: &Path, track: usize, format: VideoFormat, change: &Change) -> Result<Self> {
        let ask = |program: &str, question: &str| match ffmpeg::command(program).arg(question).output() {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                bail!("a video is written only through ffmpeg and ffprobe; install them, or write a .wav")
            }
            answer => answer.with_context(|| format!("cannot run {program}")),
        };
        let answer = ask("ffmpeg", "-encoders").and_then(|answer| ask("ffprobe", "-version").map(|_| answer))?;
        let kind = kind_of(path)?;
        let abilities = String::from_utf8_lossy(&[answer.stderr, answer.stdout].concat()).into_owned();
        let probe = Probe::of(path, kind)?;
        let stream = probe.video().context("has no picture, so the output must end in .wav or .flac")?.clone();
        Ok(Self {
            path: path.into(),
            kind,
            rate: encoding::source_rate(&stream).context("its picture has no frame rate")?,
            seek_origin: stream.start().unwrap_or(0.0) - probe.start(),
            encoding: Encoding::new(&stream, format, &abilities),
            stream,
            format,
            sound_arguments: encoding::of_sound(&change.spec, format)?,
            tag_arguments: tags::arguments(&probe, track, format, change),
            abilities,
        })
    }

    /// Of the source's picture, if the file says.
    pub fn seconds(&self) -> Option<f64> {
        self.stream.length()
    }

    /// Whether the output can state a timecode.
    pub fn holds_timecode(&self, retiming: &Retiming) -> bool {
        let rate = encoding::output_rate(self.rate, retiming.factor);
        self.format == VideoFormat::Matroska || rate.hz().round() <= MAX_TIMECODE_RATE
    }

    /// Joins the retimed picture and the WAV file `sound`. `progress` is told the frames that are done and their total,
    /// and its failure ends the work. Gives ffmpeg's first complaint, if it went on in spite of one.
    pub fn write(
        &self,
        retiming: &Retiming,
        sound: &Path,
        output: &Pending,
        mut progress: impl FnMut(u64, u64) -> Result<()>,
    ) -> Result<Option<String>> {
        let rate = encoding::output_rate(self.rate, retiming.factor);
        let sample_rate = f64::from(retiming.sample_rate);
        let length = retiming.points.last().map_or(0.0, |last| last.output as f64 / sample_rate);
        let frames = ((length * rate.hz()).round() as u64).max(1);
        // A long map would not fit on a command line.
        let mut script = output.scratch_file()?;
        script.write_all(self.filters(retiming, rate, frames).as_bytes())?;

        let mut command = self.command(retiming, rate, sound)?;
        let mut messages = tempfile::tempfile()?;
        command
            .arg(if self.major_version() < 7 { "-filter_script:v" } else { "-/filter:v" })
            .arg(ffmpeg::local(script.path())?);
        command.args(["-progress", "pipe:1", "-y", "-f", self.format.muxer()]).arg(ffmpeg::local(output.path())?);
        let (child, reports) = Supervised::spawn(command.stderr(messages.try_clone()?)).context("cannot run ffmpeg")?;
        let mut written = 0;
        for line in BufReader::new(reports).lines() {
            written = line?.strip_prefix("frame=").and_then(|count| count.trim().parse().ok()).unwrap_or(written);
            progress(written, frames)?;
        }

        let status = child.wait()?;
        let mut said = Vec::new();
        messages.rewind().and_then(|()| messages.take(1 << 24).read_to_end(&mut said))?;
        let said = String::from_utf8_lossy(&said);
        let fault = said.lines().find(|line| WRITE_FAULTS.iter().any(|fault| line.contains(fault)));
        let cause = fault.or(said.lines().next()).map(|line| ffmpeg::cause(line).to_string());
        ensure!(status.success() && fault.is_none(), "ffmpeg failed: {}", cause.unwrap_or(status.to_string()));
        ensure!(written > 0, "ffmpeg found no picture in that part of the input");
        tags::append_mark(output, self.format)?;
        Ok(cause)
    }

    /// Builds from a repository have no number, and are taken to be new.
    fn major_version(&self) -> u32 {
        let version = self.abilities.strip_prefix("ffmpeg version ").unwrap_or_default().trim_start_matches('n');
        version.split_once('.').and_then(|(major, _)| major.parse().ok()).unwrap_or(u32::MAX)
    }

    fn filters(&self, retiming: &Retiming, rate: FrameRate, frames: u64) -> String {
        let seconds = |frame: u64| frame as f64 / f64::from(retiming.sample_rate);
        let points = Vec::from_iter(retiming.points.iter().map(|point| [point.input, point.output].map(seconds)));
        let expression =
            retime::expression(&points, self.rate, self.stream.start().unwrap_or(0.0), seconds(retiming.start));
        let mut filters = Vec::from_iter(self.stream.is_interlaced().then(|| "yadif=mode=send_field".to_string()));
        filters.extend(self.encoding.filters.iter().cloned());
        // If the sound outlasts the picture, the last frame is held.
        filters.push(format!("settb=AVTB,setpts='{expression}',fps={rate}:start_time=0,tpad=stop=-1:stop_mode=clone,trim=end_frame={frames}"));
        filters.join(",")
    }

    /// All but the filters and the output.
    fn command(&self, retiming: &Retiming, rate: FrameRate, sound: &Path) -> Result<Command> {
        /// A seek lands on a key frame, and must not land after the first frame that is needed.
        const SEEK_MARGIN_SECONDS: f64 = 2.0;
        let mut command = ffmpeg::quiet("ffmpeg");
        let skipped = retiming.start as f64 / f64::from(retiming.sample_rate);
        command.arg("-copyts");
        // Matroska has no sure way to state a rotation, so there the picture itself is turned.
        if self.format != VideoFormat::Matroska {
            command.arg("-noautorotate");
        }
        // Only these two have an index of their key frames.
        if matches!(self.kind, Kind::Mp4 | Kind::Matroska) && skipped > SEEK_MARGIN_SECONDS {
            command.args([
                "-noaccurate_seek",
                "-ss",
                &format!("{:.3}", self.seek_origin + skipped - SEEK_MARGIN_SECONDS),
            ]);
        }
        ffmpeg::add_input(&mut command, &self.path, self.kind)?;
        ffmpeg::add_input(&mut command, sound, Kind::Wav)?;
        command.args(["-map", &format!("0:{}", self.stream.index), "-map", "1:a"]);
        command.args(self.encoding.arguments(rate).split_whitespace()).args(self.sound_arguments.split_whitespace());
        command.args(&self.tag_arguments);
        if let Some(stamp) = retiming.stamp.filter(|_| self.holds_timecode(retiming)) {
            let label = Timecode::at(stamp.seconds + skipped, rate, stamp.is_drop_frame);
            command.args(["-metadata", &format!("timecode={label}"), "-metadata:s:v", &format!("timecode={label}")]);
        }
        Ok(command)
    }
}
