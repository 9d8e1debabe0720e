//! Times as users write them, and the clock that turns them into frames of a sound.

use std::fmt;

use anyhow::{Context, Result, anyhow, bail, ensure};
use dilato_time::seconds::{MAX_SECONDS, Seconds, seconds};
use dilato_time::timecode::{FrameRate, Stamp, Timecode};

const DAY_SECONDS: f64 = 86_400.0;
/// A timecode under the file's first is taken to be after midnight, if it is then no further on than this.
const PAST_MIDNIGHT_SECONDS: f64 = 7200.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Time {
    Samples(u64),
    Seconds(Seconds),
    Pictures(u64),
    Timecode(Timecode),
}

impl Time {
    /// As `seconds`, or `240f`, or `01:00:02:12`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let pictures = text.strip_suffix(['f', 'F']).and_then(|digits| digits.trim_end().parse().ok());
        let of_film = pictures.map(Self::Pictures).or(Timecode::parse(text).map(Self::Timecode));
        of_film
            .map_or_else(|| seconds(text).map(Self::Seconds), Ok)
            .map_err(|expected| format!("{expected}, 240f or 01:00:02:12"))
    }

    /// The time in seconds with the fewest digits that still means exactly this frame.
    pub fn shortest(frame: u64, rate: u32) -> Self {
        let exact = Seconds(frame as f64 / f64::from(rate));
        let rounded = |digits: i32| Seconds((exact.0 * 10f64.powi(digits)).round() / 10f64.powi(digits));
        Self::Seconds((0..9).map(rounded).find(|seconds| seconds.frames(rate) == frame).unwrap_or(exact))
    }

    /// Its value, if that needs no clock.
    pub fn plain_seconds(self) -> Option<f64> {
        if let Self::Seconds(Seconds(seconds)) = self { Some(seconds) } else { None }
    }
}

impl fmt::Display for Time {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Samples(count) => write!(formatter, "{count}"),
            Self::Seconds(Seconds(seconds)) => write!(formatter, "{seconds}"),
            Self::Pictures(count) => write!(formatter, "{count}f"),
            Self::Timecode(label) => write!(formatter, "{label}"),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Clock {
    pub rate: u32,
    /// Whether a frame could be a picture.
    pub is_of_film: bool,
    frame_rate: Option<FrameRate>,
    pub stamp: Option<Stamp>,
    /// The seconds of the file that are left out at its start.
    skipped: f64,
}

impl Clock {
    /// Of a sound that knows nothing of film, unless `fps` is given.
    pub fn new(rate: u32, fps: Option<FrameRate>) -> Self {
        Self { rate, is_of_film: fps.is_some(), frame_rate: fps, stamp: None, skipped: 0.0 }
    }

    /// Of a file with this first timecode, and with a picture if `picture_rate` is anything. `fps` overrules its rate.
    pub fn of(
        rate: u32,
        stamp: Option<Stamp>,
        picture_rate: Option<Option<FrameRate>>,
        fps: Option<FrameRate>,
    ) -> Self {
        let own_rate = picture_rate.flatten().or(stamp.and_then(|stamp| stamp.rate));
        let recounted = |stamp: Stamp| match (stamp.rate, fps) {
            (Some(old), Some(new)) if old != new => {
                let label = Timecode::at(stamp.seconds, old, stamp.is_drop_frame);
                Stamp { seconds: label.seconds(new).unwrap_or(stamp.seconds), rate: None, ..stamp }
            }
            _ => stamp,
        };
        let is_of_film = fps.is_some() || picture_rate.is_some();
        Self { is_of_film, stamp: stamp.map(recounted), ..Self::new(rate, fps.or(own_rate)) }
    }

    /// The clock of the part from this frame on.
    pub fn from(self, start: u64) -> Self {
        Self { skipped: start as f64 / f64::from(self.rate), ..self }
    }

    pub fn length_seconds(&self, time: Time) -> Result<f64> {
        let no_rate = || anyhow!("{time} needs a frame rate, and the file has none; give one with --fps");
        Ok(match time {
            Time::Samples(count) => count as f64 / f64::from(self.rate),
            Time::Seconds(Seconds(seconds)) => seconds,
            Time::Pictures(count) => (count as f64 / self.frame_rate.ok_or_else(no_rate)?.hz()).min(MAX_SECONDS),
            Time::Timecode(label) => {
                let file_stamp = self.stamp.filter(|stamp| stamp.rate.is_some());
                let is_drop_frame = file_stamp.map_or(label.is_drop_frame, |stamp| stamp.is_drop_frame);
                ensure!(is_drop_frame || !label.is_drop_frame, "{time} is drop-frame, but the file's timecode is not");
                let rate = file_stamp.and_then(|stamp| stamp.rate).or(self.frame_rate).ok_or_else(no_rate)?;
                label.counted_like(is_drop_frame).seconds(rate).map_err(anyhow::Error::msg)?
            }
        })
    }

    pub fn length(&self, time: Time) -> Result<u64> {
        if let Time::Samples(count) = time {
            Ok(count)
        } else {
            Ok(Seconds(self.length_seconds(time)?).frames(self.rate))
        }
    }

    /// A moment of the input. A timecode is the file's own, and other times count from the part's start.
    pub fn position(&self, time: Time) -> Result<u64> {
        if let Some(frame) = self.place(time)? {
            return Ok(frame);
        }
        let rate = self.stamp.and_then(|stamp| stamp.rate).or(self.frame_rate).context("no frame rate")?;
        bail!(
            "{time} is before the sound's start, {}",
            Timecode::at(self.first(), rate, self.stamp.is_some_and(|file_stamp| file_stamp.is_drop_frame))
        )
    }

    /// A moment of the output, whose first timecode is the input's. An earlier one counts from zero.
    pub fn target(&self, time: Time) -> Result<u64> {
        // Without a timecode of the file's own, the output's starts from zero.
        if self.stamp.is_none() { self.length(time) } else { self.place(time)?.map_or_else(|| self.length(time), Ok) }
    }

    fn first(&self) -> f64 {
        self.stamp.map_or(0.0, |stamp| stamp.seconds) + self.skipped
    }

    /// `None` is before the start.
    fn place(&self, time: Time) -> Result<Option<u64>> {
        let Time::Timecode(_) = time else { return self.length(time).map(Some) };
        let since_start = self.length_seconds(time)? - self.first();
        // A recording may start within its first frame.
        let is_in_first_frame = self.frame_rate.is_some_and(|rate| since_start * rate.hz() > -0.999);
        let past_midnight = Some(since_start + DAY_SECONDS).filter(|&seconds| seconds < PAST_MIDNIGHT_SECONDS);
        let seconds = if is_in_first_frame { Some(since_start.max(0.0)) } else { past_midnight };
        Ok(seconds.map(|seconds| Seconds(seconds).frames(self.rate)))
    }
}
