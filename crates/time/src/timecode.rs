//! The times of film: frame rates and SMPTE timecode.

use std::fmt;

/// Pictures a second, as an exact fraction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FrameRate {
    pub numerator: u32,
    pub denominator: u32,
}

impl FrameRate {
    const MAX_HZ: f64 = 1000.0;

    pub fn new(numerator: u64, denominator: u64) -> Option<Self> {
        let euclid = std::iter::successors(Some((numerator, denominator)), |&(a, b)| Some((b, a.checked_rem(b)?)));
        let common = euclid.last()?.0.max(1);
        let [numerator, denominator] = [numerator, denominator].map(|part| u32::try_from(part / common).ok());
        Some(Self { numerator: numerator?, denominator: denominator? })
            .filter(|rate| (0.5..=Self::MAX_HZ).contains(&rate.hz()))
    }

    /// `29.97` and its like stand for the exact rates of NTSC, such as 30000/1001.
    pub fn of_hz(hz: f64) -> Option<Self> {
        let whole = hz.round();
        match whole >= 24.0 && (hz / whole * 1.001 - 1.0).abs() < 3e-4 {
            true => Self::new((1000.0 * whole) as u64, 1001),
            false => Self::new((1000.0 * hz).round() as u64, 1000),
        }
    }

    /// The rate of footage whose frames last these seconds each. A phone's or a screen recorder's are uneven, and what
    /// such a file has `stated` may be only the grid that their times lie on.
    pub fn of_intervals(mut intervals: Vec<f64>, stated: Option<Self>) -> Option<Self> {
        const USUAL_HZ: [f64; 12] = [15.0, 24.0, 25.0, 30.0, 48.0, 50.0, 60.0, 90.0, 100.0, 120.0, 144.0, 240.0];
        intervals.retain(|&interval| interval > 0.0);
        intervals.sort_by(f64::total_cmp);
        let Some(&median) = intervals.get(intervals.len() / 2) else { return stated };
        let near =
            |length: f64, share: f64| intervals.iter().filter(move |&&other| (other / length - 1.0).abs() < share);
        // Jitter cancels in a mean, and pauses are left out of it.
        let typical = near(median, 0.75).count() as f64 / near(median, 0.75).sum::<f64>();
        let usual = |hz: f64, share: f64| {
            let fitting = USUAL_HZ.into_iter().filter(|usual| (hz / usual - 1.0).abs() < share);
            fitting.min_by(|a, b| (a - hz).abs().total_cmp(&(b - hz).abs()))
        };
        // A camera that slows down in poor light still has its rate.
        let is_reached = |hz: f64| hz > 1.2 * typical && 5 * near(hz.recip(), 0.1).count() > intervals.len();
        let is_true = |hz: f64| (hz / typical - 1.0).abs() < 0.01 || usual(hz, 0.002).is_some() && is_reached(hz);
        let guessed = usual(typical, 0.05).unwrap_or(typical.round().max(1.0));
        stated.filter(|stated| is_true(stated.hz())).or(Self::of_hz(guessed))
    }

    /// `25`, `23.976` or `30000/1001`.
    pub fn parse(text: &str) -> Option<Self> {
        match text.split_once('/') {
            Some((numerator, denominator)) => {
                Self::new(numerator.trim().parse().ok()?, denominator.trim().parse().ok()?)
            }
            None => Self::of_hz(text.trim().parse().ok()?),
        }
    }

    pub fn hz(self) -> f64 {
        f64::from(self.numerator) / f64::from(self.denominator)
    }

    /// The frames that timecode counts in a second.
    fn nominal(self) -> u64 {
        self.hz().round() as u64
    }

    /// The labels that drop-frame timecode skips at nine of ten minutes, if this rate has such a timecode.
    fn dropped(self) -> Option<u64> {
        (self.nominal().is_multiple_of(30) && self.hz() < self.nominal() as f64).then(|| self.nominal() / 15)
    }
}

impl fmt::Display for FrameRate {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}/{}", self.numerator, self.denominator)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timecode {
    /// Hours, minutes, seconds and frames.
    fields: [u64; 4],
    pub is_drop_frame: bool,
}

impl Timecode {
    /// `01:00:02:12`. With a semicolon, as in `01:00:02;12`, it is drop-frame.
    pub fn parse(text: &str) -> Option<Self> {
        let field = |field: &str| {
            field.parse().ok().filter(|_| field.len() <= 3 && field.bytes().all(|byte| byte.is_ascii_digit()))
        };
        let fields: [u64; 4] = text.split([':', ';']).map(field).collect::<Option<Vec<_>>>()?.try_into().ok()?;
        (fields[1] < 60 && fields[2] < 60).then(|| Self { fields, is_drop_frame: text.contains(';') })
    }

    /// Counted the same way as `other`.
    pub fn counted_like(self, is_drop_frame: bool) -> Self {
        Self { is_drop_frame, ..self }
    }

    /// The label of the frame that is nearest to this time of day.
    pub fn at(seconds: f64, rate: FrameRate, is_drop_frame: bool) -> Self {
        let mut number = (seconds * rate.hz()).round() as u64;
        let nominal = rate.nominal();
        let dropped = rate.dropped().filter(|_| is_drop_frame);
        if let Some(dropped) = dropped {
            let (minute, ten_minutes) = (60 * nominal - dropped, 600 * nominal - 9 * dropped);
            let short_minutes = 9 * (number / ten_minutes) + (number % ten_minutes).saturating_sub(dropped) / minute;
            number += dropped * short_minutes;
        }
        let whole = number / nominal;
        Self {
            fields: [whole / 3600 % 24, whole / 60 % 60, whole % 60, number % nominal],
            is_drop_frame: dropped.is_some(),
        }
    }

    /// The real time from `00:00:00:00` to this frame.
    pub fn seconds(self, rate: FrameRate) -> Result<f64, String> {
        let [hours, minutes, seconds, frames] = self.fields;
        let nominal = rate.nominal();
        if frames >= nominal {
            return Err(format!("{self} has no such frame at {nominal} a second"));
        }
        let dropped = match rate.dropped() {
            _ if !self.is_drop_frame => 0,
            Some(dropped) => dropped,
            None => return Err(format!("{self} is drop-frame, which needs a rate such as 29.97")),
        };
        if seconds == 0 && minutes % 10 != 0 && frames < dropped {
            return Err(format!("{self} is a label that drop-frame timecode skips"));
        }
        let minutes = 60 * hours + minutes;
        let number = (60 * minutes + seconds) * nominal + frames - dropped * (minutes - minutes / 10);
        Ok(number as f64 / rate.hz())
    }
}

impl fmt::Display for Timecode {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let [hours, minutes, seconds, frames] = self.fields;
        let mark = if self.is_drop_frame { ';' } else { ':' };
        write!(formatter, "{hours:02}:{minutes:02}:{seconds:02}{mark}{frames:02}")
    }
}

/// Where a file's first sample lies on the clock of a shoot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamp {
    /// The real time from `00:00:00:00`.
    pub seconds: f64,
    /// The rate that the timecode counts in, if the file says. A fast camera's is lower than its picture's.
    pub rate: Option<FrameRate>,
    pub is_drop_frame: bool,
}

impl Stamp {
    /// Without a rate, a time of zero means that there is none.
    pub fn is_set(&self) -> bool {
        self.seconds > 0.0 || self.rate.is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_have_their_known_frame_numbers() {
        let known = [
            ("24", "01:00:02:12", 86_460),
            ("23.976", "01:00:00:00", 86_400),
            ("29.97", "01:00:00:00", 108_000),
            ("29.97", "01:00:00;00", 107_892),
            ("30000/1001", "00:01:00;02", 1800),
            ("29.97", "00;10;00;00", 17_982),
            ("59.94", "00:01:00;04", 3600),
        ];
        for (rate, label, number) in known {
            let rate = FrameRate::parse(rate).unwrap();
            let seconds = Timecode::parse(label).unwrap().seconds(rate).unwrap();
            assert!((seconds * rate.hz() - f64::from(number)).abs() < 1e-6, "{label}");
        }
        for (rate, label) in [("25", "00:00:00:25"), ("25", "00:00:01;00"), ("29.97", "00:01:00;01")] {
            assert!(Timecode::parse(label).unwrap().seconds(FrameRate::parse(rate).unwrap()).is_err(), "{label}");
        }
    }

    #[test]
    fn every_frame_of_drop_frame_timecode_goes_there_and_back() {
        for rate in ["29.97", "59.94"].map(|rate| FrameRate::parse(rate).unwrap()) {
            for number in 0..80_000 {
                let seconds = f64::from(number) / rate.hz();
                assert_eq!(Timecode::at(seconds, rate, true).seconds(rate), Ok(seconds));
            }
        }
    }
}
