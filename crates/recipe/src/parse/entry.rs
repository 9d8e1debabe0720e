//! A time in a map.

use anyhow::{Context, Result, anyhow, bail, ensure};
use dilato_time::timecode::Timecode;

use super::cells::split_suffix;
use super::table::Value;
use super::time::{Clock, Time};
use super::unit::Unit;
use super::values::{Seconds, seconds};

#[derive(Clone, Copy, Debug)]
pub enum Entry {
    Plain(Time),
    /// A count that the file calls frames, which to a sound editor are samples and to a film editor are pictures.
    Frames(u64),
    /// A number with no unit, which counts samples.
    Bare {
        count: u64,
        has_decimals: bool,
    },
}

impl Entry {
    pub fn time(self, clock: &Clock) -> Result<Time> {
        match self {
            Self::Plain(time) => Ok(time),
            Self::Frames(count) if clock.is_of_film => {
                bail!("'frames' could be pictures or samples here; write {count}f for pictures, or call them samples")
            }
            Self::Frames(count) | Self::Bare { count, .. } => Ok(Time::Samples(count)),
        }
    }

    /// Refuses a map whose `last` time has no unit, and is too small to have been meant as samples.
    pub fn check_meant_as_samples(last: Self, clock: &Clock) -> Result<()> {
        /// A map of samples is longer than this. With decimal points, it is also longer than any map of seconds.
        const LEAST_SECONDS: f64 = 0.005;
        const LEAST_WITH_DECIMALS: u64 = 10_000;
        let Self::Bare { count: count @ 1.., has_decimals } = last else { return Ok(()) };
        let is_tiny =
            (count as f64) < LEAST_SECONDS * f64::from(clock.rate) || has_decimals && count < LEAST_WITH_DECIMALS;
        ensure!(!is_tiny, "with no unit, {count} is so many samples; write {count}s for seconds, or '{count} samples'");
        Ok(())
    }

    pub fn parse(Value { text: field, unit: column, thousands, rate }: &Value) -> Result<Self> {
        if let Some(label) = Timecode::parse(field) {
            return Ok(Self::Plain(Time::Timecode(label)));
        }
        let (digits, suffix) = split_suffix(field);
        let unit = match Unit::of_word(suffix) {
            _ if digits.contains(':') => Some(Unit::Seconds),
            None if !suffix.is_empty() => bail!("'{field}' is not a time; write frames, or seconds as 1.5s"),
            written => written.or(*column),
        };
        if let Some(Unit::Other(name)) = unit {
            bail!("times cannot be in {name}; give them in s, ms, samples or pictures");
        }
        ensure!(!unit.is_some_and(Unit::is_of_pitch), "'{field}' is a pitch, where a time should be");
        // Of two kinds of mark, the first groups. A count of frames has no fraction.
        let both = digits.find([',', '.']).filter(|_| digits.contains(',') && digits.contains('.'));
        let known = both.and_then(|at| digits[at..].chars().next()).or(*thousands);
        let is_count = matches!(unit, Some(Unit::Frames | Unit::Samples | Unit::Pictures));
        let groups = |mark: char| !",.".contains(mark) || Some(mark) == known || is_count;
        let mark =
            digits.chars().find(|&c| ",.'’_".contains(c) || c.is_whitespace()).filter(|&mark| is_grouped(digits, mark));
        let plain = match mark {
            Some(mark) if groups(mark) => digits.replace(mark, ""),
            Some(mark) if unit.is_none() || unit == Some(Unit::Milliseconds) && suffix.is_empty() => {
                bail!("in '{field}', the '{mark}' may mark thousands or a fraction; write plain frames, or seconds as 1.5s")
            }
            _ => digits.into(),
        }
        .replace(',', ".");
        if let Some(Unit::Seconds | Unit::Milliseconds) = unit {
            // Numerical programs write small numbers with an exponent.
            let plain = plain.parse::<f64>().map_or(plain, |number| number.to_string());
            let text = if unit == Some(Unit::Seconds) { plain } else { plain + "ms" };
            return seconds(&text)
                .map(|time| Self::Plain(Time::Seconds(time)))
                .map_err(|expected| anyhow!("'{field}': {expected}"));
        }
        let frames = plain.parse::<f64>().ok().filter(|frames| *frames >= 0.0 && frames.fract() == 0.0);
        let frames =
            frames.with_context(|| format!("'{field}' is not a whole number of frames; write seconds as 1.5s"))?;
        Ok(match (unit, rate) {
            (Some(Unit::Frames), _) => Self::Frames(frames as u64),
            (Some(Unit::Pictures), _) => Self::Plain(Time::Pictures(frames as u64)),
            // The map may have been made for a copy at another rate.
            (_, Some(rate)) => Self::Plain(Time::Seconds(Seconds(frames / f64::from(*rate)))),
            (Some(_), _) => Self::Plain(Time::Samples(frames as u64)),
            (None, _) => Self::Bare { count: frames as u64, has_decimals: plain.contains('.') },
        })
    }
}

/// Whether `mark` could part a number's digits into thousands.
fn is_grouped(number: &str, mark: char) -> bool {
    let whole = number.split(|c| c != mark && ",.".contains(c)).next().unwrap_or(number);
    let is_digits = |group: &str, lengths: std::ops::RangeInclusive<usize>| {
        lengths.contains(&group.len()) && group.bytes().all(|b| b.is_ascii_digit())
    };
    whole.split_once(mark).is_some_and(|(first, rest)| {
        is_digits(first, 1..=3) && !first.starts_with('0') && rest.split(mark).all(|group| is_digits(group, 3..=3))
    })
}
