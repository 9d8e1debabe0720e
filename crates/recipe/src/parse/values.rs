//! Settings as they are typed.

use std::fmt;
use std::num::NonZero;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;

use dilato_core::{Gains, limits};
pub use dilato_time::seconds::{Seconds, seconds};
use dilato_time::timecode::FrameRate;

use super::time::Time;

/// A time, or `inf`.
pub fn duration(text: &str) -> Result<Time, String> {
    let is_endless = ["inf", "infinity"].contains(&text.trim().to_ascii_lowercase().as_str());
    if is_endless { Ok(Time::Seconds(Seconds(f64::INFINITY))) } else { Time::parse(text) }
}

pub fn texture_seconds(text: &str) -> Result<f64, String> {
    seconds(text).and_then(|Seconds(time)| within("the time in seconds", time, limits::TEXTURE_SECONDS))
}

/// A time of film is checked later, once its rate is known.
pub fn time_within(text: &str, range: RangeInclusive<f64>) -> Result<Time, String> {
    let time = Time::parse(text)?;
    time.plain_seconds().map(|seconds| within("the time in seconds", seconds, range)).transpose().map(|_| time)
}

fn within(what: &'static str, value: f64, range: RangeInclusive<f64>) -> Result<f64, String> {
    limits::check(what, value, range).map(|()| value).map_err(|error| error.to_string())
}

pub fn frame_rate(text: &str) -> Result<FrameRate, String> {
    FrameRate::parse(text).ok_or_else(|| "expected a frame rate such as 24, 29.97 or 30000/1001".into())
}

pub fn number<T: FromStr + PartialOrd + fmt::Display>(text: &str, range: &RangeInclusive<T>) -> Result<T, String> {
    let kind = if "0.5".parse::<T>().is_ok() { "number" } else { "whole number" };
    let number = text.trim().parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| format!("expected a {kind} from {} to {}", range.start(), range.end()))
}

pub fn factor(text: &str) -> Result<f64, String> {
    let factor = text.trim().parse::<f64>().ok().filter(|factor| limits::FACTORS.contains(factor));
    factor.ok_or_else(|| {
        format!("the factor must be a positive number, from {} to {}", limits::FACTORS.start(), limits::FACTORS.end())
    })
}

fn pairs(text: &str) -> impl Iterator<Item = Result<(&str, &str), String>> {
    text.split(',').map(|pair| pair.split_once('=').ok_or_else(|| format!("'{pair}' has no '='")))
}

/// A value at each of some moments of the input.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve(pub Vec<(Time, f64)>);

impl fmt::Display for Curve {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&Vec::from_iter(self.0.iter().map(|(time, value)| format!("{time}={value}"))).join(","))
    }
}

fn curve(text: &str, value: fn(&str) -> Result<f64, String>) -> Result<Curve, String> {
    let point =
        |pair: Result<(&str, &str), String>| pair.and_then(|(time, text)| Ok((Time::parse(time)?, value(text)?)));
    let points = pairs(text).map(point).collect::<Result<Vec<_>, _>>()?;
    let rises = points.iter().filter_map(|point| point.0.plain_seconds()).is_sorted_by(|a, b| a < b);
    rises.then_some(Curve(points)).ok_or_else(|| "the times must rise".into())
}

/// `0s=1,2s=8,3s=1`
pub fn ramp(text: &str) -> Result<Curve, String> {
    curve(text, factor)
}

#[derive(Clone, Debug, PartialEq)]
pub enum Pitch {
    Constant(f64),
    Glide(Curve),
}

impl fmt::Display for Pitch {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Constant(semitones) => semitones.fmt(formatter),
            Self::Glide(curve) => curve.fmt(formatter),
        }
    }
}

/// `-5` or `0.5s=0,1s=-12`
pub fn pitch(text: &str) -> Result<Pitch, String> {
    if text.contains('=') { curve(text, semitones).map(Pitch::Glide) } else { semitones(text).map(Pitch::Constant) }
}

/// Gains that are written as they are typed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Balance(pub Gains);

impl fmt::Display for Balance {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let parts = [("sines", self.0.sines_db), ("transients", self.0.transients_db), ("noise", self.0.noise_db)];
        let changed = parts.iter().filter(|part| part.1 != 0.0).map(|(name, gain)| format!("{name}={gain}"));
        formatter.write_str(&Vec::from_iter(changed).join(","))
    }
}

/// `sines=-6,noise=3`
pub fn gains(text: &str) -> Result<Gains, String> {
    let mut gains = Gains::default();
    let mut seen = Vec::new();
    for pair in pairs(&text.to_ascii_lowercase()) {
        let (name, value) = pair.map(|(name, value)| (name.trim(), value.trim()))?;
        let gain = match name {
            _ if seen.contains(&name) => return Err(format!("{name} is given twice")),
            "sines" => &mut gains.sines_db,
            "transients" => &mut gains.transients_db,
            "noise" => &mut gains.noise_db,
            _ => return Err(format!("'{name}' is not one of sines, transients and noise")),
        };
        seen.push(name);
        *gain =
            value.trim_end_matches("db").trim_end().parse().map_err(|_| format!("'{value}' is not a number of dB"))?;
        limits::check("a gain", *gain, limits::GAINS_DB).map_err(|error| error.to_string())?;
    }
    Ok(gains)
}

pub fn semitones(text: &str) -> Result<f64, String> {
    let value = text.trim().parse().map_err(|_| "expected a number of semitones")?;
    within("the pitch shift", value, limits::SEMITONES)
}

pub fn count(text: &str) -> Result<usize, String> {
    text.parse().map(NonZero::get).map_err(|_| "expected a whole number from 1".into())
}

/// `rubberband=slow.wav`
pub fn named_path(text: &str) -> Result<(String, PathBuf), String> {
    let parts = text.split_once('=').filter(|(name, path)| !name.trim().is_empty() && !path.is_empty());
    parts.map(|(name, path)| (name.trim().into(), path.into())).ok_or_else(|| "expected NAME=FILE".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_in_every_form() {
        for (text, value) in
            [("90", 90.0), ("1:30", 90.0), ("1.5s", 1.5), ("250ms", 0.25), ("1:02:03.5", 3723.5), (".5", 0.5)]
        {
            assert_eq!(seconds(text), Ok(Seconds(value)), "{text}");
        }
        for text in ["", "-1", "1:75", "nan", "inf", "1e400", "1.5:00", "1:1:1:1", "1,5", "s"] {
            assert!(seconds(text).is_err(), "{text}");
        }
    }

    #[test]
    fn gains_and_ramps() {
        let parsed = gains("Sines=-6dB, noise=+3,transients=-inf").unwrap();
        assert_eq!((parsed.sines_db, parsed.transients_db, parsed.noise_db), (-6.0, f32::NEG_INFINITY, 3.0));
        assert!(["sine=1", "noise", "noise=nan", "noise=1,noise=2"].iter().all(|text| gains(text).is_err()));
        assert_eq!(ramp("2s=1,90f=8"), Ok(Curve(vec![(Time::Seconds(Seconds(2.0)), 1.0), (Time::Pictures(90), 8.0)])));
        assert!(["2s=1,1s=8", "1s=0", "1s"].iter().all(|text| ramp(text).is_err()));
    }
}
