//! What `ffprobe` says about a file's streams.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};
use serde::Deserialize;

use crate::SampleFormat;
use crate::metadata::usual_spelling;
use crate::picture::{Picture, RATE_SAMPLE_FRAMES};
use crate::signature::Kind;
use dilato_time::seconds::seconds;
use dilato_time::timecode::{FrameRate, Stamp, Timecode};

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Probe {
    streams: Vec<Stream>,
    pub format: Stream,
    packets: Vec<Unit>,
    packets_and_frames: Vec<Unit>,
}

/// A packet, or the sound that was decoded from one.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Unit {
    r#type: String,
    pts_time: String,
}

/// Who decodes a sound.
#[derive(Clone, Copy, PartialEq)]
pub enum Decoder {
    Ours,
    Ffmpeg,
}

/// Each field is empty where ffprobe does not know it.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct Stream {
    pub index: usize,
    format_name: String,
    codec_type: String,
    pub codec_name: String,
    start_time: String,
    duration: String,
    pub tags: BTreeMap<String, String>,
    disposition: BTreeMap<String, u8>,

    pub channels: usize,
    pub sample_rate: String,
    sample_fmt: String,
    bits_per_raw_sample: String,

    pub width: u32,
    pub height: u32,
    pub pix_fmt: String,
    r_frame_rate: String,
    avg_frame_rate: String,
    #[serde(skip)]
    pub frame_rate: Option<FrameRate>,
    field_order: String,
    pub color_range: String,
    pub color_space: String,
    pub color_transfer: String,
    pub color_primaries: String,
}

impl Probe {
    pub fn of(path: &Path, kind: Kind) -> Result<Self> {
        let mut probe = Self::ask(path, kind, "-show_streams -show_format")?;
        if let Some(video) = probe.streams.iter_mut().find(|stream| stream.is_video()) {
            video.frame_rate = video.find_frame_rate(path, kind);
        }
        Ok(probe)
    }

    fn ask(path: &Path, kind: Kind, question: &str) -> Result<Self> {
        let mut command = super::quiet("ffprobe");
        super::add_input(&mut command, path, kind)?;
        let answer = command.args(question.split(' ')).args(["-of", "json"]).output()?;
        serde_json::from_str(&String::from_utf8_lossy(&answer.stdout)).context("ffprobe gave no description")
    }

    pub fn audio(&self) -> Vec<&Stream> {
        self.streams.iter().filter(|stream| stream.codec_type == "audio").collect()
    }

    /// The file's own, less those that describe its container.
    pub fn credits(&self) -> impl Iterator<Item = (&String, &String)> {
        const OF_THE_CONTAINER: [&str; 5] =
            ["major_brand", "minor_version", "compatible_brands", "encoder", "timecode"];
        self.format.tags.iter().filter(|(name, _)| !OF_THE_CONTAINER.contains(&name.to_lowercase().as_str()))
    }

    /// The same, under the names of Vorbis comments.
    pub fn tags(&self) -> Vec<(String, String)> {
        self.credits().map(|(name, value)| (usual_spelling(name), value.clone())).collect()
    }

    pub fn has_more_than_sound(&self) -> bool {
        self.audio().len() < self.streams.len()
    }

    /// How ffmpeg's messages begin the names of the container's reader and of one audio track's decoder.
    pub fn parts_that_read(&self, track: usize) -> Vec<String> {
        let codec = self.audio().get(track).map(|stream| stream.codec_name.replace("dts", "dca"));
        [format!("{} @", self.format.format_name), "in#".into(), "aist#".into()].into_iter().chain(codec).collect()
    }

    pub fn video(&self) -> Option<&Stream> {
        self.streams.iter().find(|stream| stream.is_video())
    }

    /// As it stands to one of the audio tracks.
    pub fn picture(&self, path: &Path, kind: Kind, track: usize, decoder: Decoder) -> Option<Picture> {
        let video = self.video()?;
        let sound = *self.audio().get(track)?;
        // A stream's stated start may or may not count the encoder's delay, so the first sound that is decoded is asked
        // for. Our decoders of these two do not leave that delay out.
        let keeps_delay = decoder == Decoder::Ours && ["aac", "mp3"].contains(&sound.codec_name.as_str());
        let question =
            format!("-select_streams a:{track} -read_intervals %+#8 -show_entries packet=pts_time:frame=pts_time");
        let units = Self::ask(path, kind, &question).unwrap_or_default().packets_and_frames;
        let first = units.iter().find(|unit| unit.r#type == if keeps_delay { "packet" } else { "frame" });
        let sound_start = first.and_then(|unit| unit.pts_time.parse().ok()).or(sound.start());
        let lead = sound_start.zip(video.start()).map_or(0.0, |(sound, picture)| sound - picture);
        Some(Picture { rate: video.frame_rate, stamp: video.frame_rate.and_then(|rate| self.stamp(rate)), lead })
    }

    fn stamp(&self, rate: FrameRate) -> Option<Stamp> {
        let label =
            self.streams.iter().chain([&self.format]).find_map(|stream| Timecode::parse(stream.tag("timecode")?))?;
        Some(Stamp { seconds: label.seconds(rate).ok()?, rate: Some(rate), is_drop_frame: label.is_drop_frame })
    }

    /// The time of the earliest stream's start, from which a seek counts.
    pub fn start(&self) -> f64 {
        self.format.start().unwrap_or(0.0)
    }
}

impl Stream {
    fn tag(&self, name: &str) -> Option<&str> {
        self.tags.iter().find(|tag| tag.0.eq_ignore_ascii_case(name)).map(|tag| tag.1.as_str())
    }

    pub fn start(&self) -> Option<f64> {
        self.start_time.parse().ok().filter(|time: &f64| time.is_finite())
    }

    /// In seconds. Matroska has it only in a tag, as the time of the end.
    pub fn length(&self) -> Option<f64> {
        let of_tag = || Some(seconds(self.tag("duration")?).ok()?.0 - self.start().unwrap_or(0.0));
        self.duration.parse().ok().or_else(of_tag).filter(|seconds: &f64| seconds.is_finite() && *seconds > 0.0)
    }

    pub fn is_default(&self) -> bool {
        self.disposition.get("default") == Some(&1)
    }

    pub fn is_interlaced(&self) -> bool {
        ["tt", "bb", "tb", "bt"].contains(&self.field_order.as_str())
    }

    /// An album's cover is no video.
    fn is_video(&self) -> bool {
        self.codec_type == "video" && self.disposition.get("attached_pic") != Some(&1)
    }

    /// ffprobe gives a rate on whose grid all frames lie, and their mean rate. Either may be far from the camera's.
    fn find_frame_rate(&self, path: &Path, kind: Kind) -> Option<FrameRate> {
        /// Past this, a rate may be the clock's of a file that states none.
        const MAX_TRUSTED_HZ: f64 = 240.0;
        let [grid, mean] =
            [&self.r_frame_rate, &self.avg_frame_rate].map(|text| FrameRate::of_hz(FrameRate::parse(text)?.hz()));
        // Of an interlaced picture, the first may count fields.
        if self.is_interlaced() || grid.is_some_and(|grid| Some(grid) == mean && grid.hz() <= MAX_TRUSTED_HZ) {
            return mean.or(grid);
        }
        let question = format!(
            "-select_streams {} -read_intervals %+#{RATE_SAMPLE_FRAMES} -show_entries packet=pts_time",
            self.index
        );
        let packets = Probe::ask(path, kind, &question).unwrap_or_default().packets;
        let mut times = Vec::from_iter(packets.iter().filter_map(|packet| packet.pts_time.parse::<f64>().ok()));
        times.sort_by(f64::total_cmp);
        FrameRate::of_intervals(times.windows(2).map(|pair| pair[1] - pair[0]).collect(), grid.or(mean))
    }

    /// The depth of an integer source, which the output should keep.
    pub fn sample_format(&self) -> SampleFormat {
        match self.sample_fmt.trim_end_matches('p') {
            "u8" | "s16" => SampleFormat::Integer(16),
            "s32" => SampleFormat::Integer(if self.bits_per_raw_sample.starts_with('2') { 24 } else { 32 }),
            _ => SampleFormat::Float32,
        }
    }
}
