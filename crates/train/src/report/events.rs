//! Events for TensorBoard: protocol buffers in TensorFlow's record format.

use std::fs::File;
use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result};
use dilato_core::dsp::{Rate, Signal, vector};
use prost::Message;

/// The fields that we use of TensorFlow's `event.proto` and `summary.proto`.
#[derive(Message)]
struct Event {
    #[prost(double, tag = "1")]
    wall_time: f64,
    #[prost(uint64, tag = "2")]
    step: u64,
    #[prost(string, optional, tag = "3")]
    file_version: Option<String>,
    #[prost(message, tag = "5")]
    summary: Option<Summary>,
    #[prost(message, tag = "7")]
    session_log: Option<SessionLog>,
}

#[derive(Message)]
struct SessionLog {
    #[prost(int32, tag = "1")]
    status: i32,
}

#[derive(Message)]
struct Summary {
    #[prost(message, repeated, tag = "1")]
    values: Vec<Value>,
}

#[derive(Message)]
struct Value {
    #[prost(string, tag = "1")]
    tag: String,
    #[prost(float, optional, tag = "2")]
    number: Option<f32>,
    #[prost(message, tag = "6")]
    audio: Option<Audio>,
}

#[derive(Message)]
struct Audio {
    #[prost(float, tag = "1")]
    sample_rate: f32,
    #[prost(uint64, tag = "2")]
    channels: u64,
    #[prost(uint64, tag = "3")]
    frames: u64,
    #[prost(bytes, tag = "4")]
    encoded: Vec<u8>,
    #[prost(string, tag = "5")]
    content_type: String,
}

/// TensorBoard follows a file as it grows, so this is appended to. It passes over a last record that is cut short.
pub struct Events {
    path: PathBuf,
    file: File,
}

fn now() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0.0, |time| time.as_secs_f64())
}

impl Events {
    /// Each start of a run has a file of its own. What a killed run wrote from `first_step` on is then hidden.
    pub fn create(folder: &Path, first_step: u64) -> Result<Self> {
        const STARTED: i32 = 1;
        let path = folder.join(format!("events.out.tfevents.{:.6}.dilato", now()));
        let mut events = Self { file: File::create_new(&path).with_context(|| path.display().to_string())?, path };
        events.append(Event { file_version: Some("brain.Event:2".into()), ..Event::default() })?;
        events.append(Event {
            step: first_step,
            session_log: Some(SessionLog { status: STARTED }),
            ..Event::default()
        })?;
        Ok(events)
    }

    pub fn add_numbers(&mut self, step: u64, numbers: impl IntoIterator<Item = (String, f64)>) -> Result<()> {
        self.add(step, numbers.into_iter().map(|(tag, value)| Value { tag, number: Some(value as f32), audio: None }))
    }

    pub fn add_sound(&mut self, step: u64, tag: &str, sound: &Signal) -> Result<()> {
        let (samples, sample_rate) = (&sound.channels[0], Rate::REFERENCE.0);
        let spec =
            hound::WavSpec { channels: 1, sample_rate, bits_per_sample: 16, sample_format: hound::SampleFormat::Int };
        let mut encoded = Cursor::new(Vec::new());
        let mut writer = hound::WavWriter::new(&mut encoded, spec)?;
        let gain = f32::from(i16::MAX) / vector::peak(samples).max(1.0);
        samples.iter().try_for_each(|sample| writer.write_sample((sample * gain).round() as i16))?;
        writer.finalize()?;
        let audio = Audio {
            sample_rate: sample_rate as f32,
            channels: 1,
            frames: samples.len() as u64,
            encoded: encoded.into_inner(),
            content_type: "audio/wav".into(),
        };
        self.add(step, [Value { tag: tag.into(), number: None, audio: Some(audio) }])
    }

    fn add(&mut self, step: u64, values: impl IntoIterator<Item = Value>) -> Result<()> {
        self.append(Event { step, summary: Some(Summary { values: values.into_iter().collect() }), ..Event::default() })
    }

    fn append(&mut self, event: Event) -> Result<()> {
        let content = Event { wall_time: now(), ..event }.encode_to_vec();
        let length = (content.len() as u64).to_le_bytes();
        let record = [&length[..], &masked_checksum(&length), &content, &masked_checksum(&content)].concat();
        self.file.write_all(&record).with_context(|| self.path.display().to_string())
    }
}

fn masked_checksum(bytes: &[u8]) -> [u8; 4] {
    crc32c::crc32c(bytes).rotate_right(15).wrapping_add(0xa282_ead8).to_le_bytes()
}
