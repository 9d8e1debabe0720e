//! Keeps a video's sound in step with its picture, so that time zero is the first frame of both.

use anyhow::Result;

use super::{MAX_SILENCE_SECONDS, Opened, SILENT_BLOCK_FRAMES, Source};
use dilato_time::timecode::{FrameRate, Stamp};

/// Matroska counts in milliseconds, so less than this is rounding.
const LEAST_LEAD_SECONDS: f64 = 0.0006;
/// Less than this is an encoder's delay, and needs no warning when it is left out.
const NOTED_SECONDS: f64 = 0.1;

/// An uneven frame rate is told from so many frames.
pub const RATE_SAMPLE_FRAMES: usize = 2000;

/// What a file with a picture says about it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Picture {
    pub rate: Option<FrameRate>,
    pub stamp: Option<Stamp>,
    /// The seconds from its first frame to the sound's, which may be negative.
    pub lead: f64,
}

pub fn keep_in_step((mut header, source): Opened, picture: Picture) -> Opened {
    header.picture = Some(picture);
    picture.stamp.into_iter().for_each(|stamp| header.metadata.set_stamp(stamp, header.spec.rate));
    if picture.lead.abs() < LEAST_LEAD_SECONDS {
        return (header, source);
    }
    if picture.lead.abs() > MAX_SILENCE_SECONDS {
        header
            .warnings
            .push("the timestamps of its sound and its picture are hours apart; starting both together".into());
        return (header, source);
    }
    if picture.lead < -NOTED_SECONDS {
        header.warnings.push(format!("the {:.2} s of sound before the picture starts are left out", -picture.lead));
    }
    let frames = (picture.lead * f64::from(header.spec.rate)).round() as i64;
    header.frames = header.frames.map(|claimed| claimed.saturating_add_signed(frames));
    let channels = header.spec.channels as u64;
    let [silent, skipped] = [frames, -frames].map(|frames| frames.max(0) as u64 * channels);
    (header, Box::new(Moved { source, lead: frames, silent, skipped, channels }))
}

/// A source that starts later or earlier. It counts the samples that are still to be added or left out.
struct Moved {
    source: Box<dyn Source>,
    /// In frames.
    lead: i64,
    silent: u64,
    skipped: u64,
    channels: u64,
}

impl Source for Moved {
    fn read(&mut self, samples: &mut Vec<f32>, warnings: &mut Vec<String>) -> Result<bool> {
        let start = samples.len();
        if self.silent > 0 {
            let count = self.silent.min(SILENT_BLOCK_FRAMES * self.channels);
            samples.resize(start + count as usize, 0.0);
            self.silent -= count;
            return Ok(true);
        }
        let more = self.source.read(samples, warnings)?;
        let count = self.skipped.min((samples.len() - start) as u64);
        samples.drain(start..start + count as usize);
        self.skipped -= count;
        Ok(more)
    }

    fn seek(&mut self, frame: u64) -> bool {
        let has_moved = self.source.seek(frame.saturating_add_signed(-self.lead));
        if has_moved {
            (self.silent, self.skipped) = ((self.lead.max(0) as u64).saturating_sub(frame) * self.channels, 0);
        }
        has_moved
    }
}
