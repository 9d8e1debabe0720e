//! Pitch map files: Rubber Band's lines of `frame semitones`.

use anyhow::{Context, Result, anyhow, bail};
use dilato_core::{PitchCurve, SetupError};

use super::cells::split_suffix;
use super::entry::Entry;
use super::header::Names;
use super::table::{Table, Value};
use super::time::Clock;
use super::unit::Unit;

const NAMES: Names = Names {
    words: ["source src input time position t", "pitch shift transpose offset"],
    is_second_a_pitch: true,
    pair: "a time and a pitch",
    remedy: "time and pitch",
};

fn semitones(Value { text, unit, .. }: &Value) -> Result<f64> {
    let (digits, suffix) = split_suffix(text);
    let unit = if suffix.is_empty() { Some(unit.unwrap_or(Unit::Semitones)) } else { Unit::of_word(suffix) };
    Ok(match (digits.replace(',', ".").parse::<f64>(), unit) {
        (Ok(semitones), Some(Unit::Semitones)) => semitones,
        (Ok(cents), Some(Unit::Cents)) => cents / 100.0,
        (Ok(octaves), Some(Unit::Octaves)) => 12.0 * octaves,
        (Ok(ratio), Some(Unit::Ratio)) if ratio > 0.0 => 12.0 * ratio.log2(),
        (_, Some(Unit::Other(name))) => bail!("a shift cannot be in {name}; give it in semitones, cents or as a ratio"),
        _ => bail!("'{text}' is not a shift in semitones, in cents or as a ratio"),
    })
}

#[derive(Clone, Debug)]
pub struct PitchMap {
    /// Each with its line number.
    points: Vec<(usize, Entry, f64)>,
}

impl PitchMap {
    pub fn parse(text: &str) -> Result<Self> {
        let table = Table::parse(text, NAMES)?;
        let points =
            table.map_points(|point| Ok((point.line, Entry::parse(&point.pair[0])?, semitones(&point.pair[1])?)));
        Ok(Self { points: points? })
    }

    fn in_frames(&self, clock: &Clock) -> Result<Vec<(u64, f64)>> {
        let point = |(line, entry, semitones): &(usize, Entry, f64)| {
            let frame = entry.time(clock).and_then(|time| clock.position(time));
            Ok((frame.with_context(|| format!("line {line}"))?, *semitones))
        };
        let points = self.points.iter().map(point).collect::<Result<Vec<_>>>()?;
        if let Some((&(line, last, _), _)) = self.points.iter().zip(&points).max_by_key(|(_, point)| point.0) {
            Entry::check_meant_as_samples(last, clock).with_context(|| format!("line {line}"))?;
        }
        Ok(points)
    }

    /// The frame from which it first shifts the pitch.
    pub fn first_shift(&self, clock: &Clock) -> Result<Option<u64>> {
        Ok(self.in_frames(clock)?.into_iter().find(|point| point.1 != 0.0).map(|point| point.0))
    }

    pub fn curve(&self, clock: &Clock) -> Result<PitchCurve> {
        PitchCurve::steps(&self.in_frames(clock)?).map_err(|error| match error {
            SetupError::Point { index, cause, .. } => anyhow!("line {}: this point {cause}", self.points[index].0),
            other => other.into(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn curve(text: &str) -> Result<PitchCurve> {
        PitchMap::parse(text)?.curve(&Clock::new(1000, None))
    }

    #[test]
    fn every_way_of_saving_gives_one_curve() {
        let forms = [
            "0 0\n1500 -7.5",
            "# dive\r\n0\t0\r\n1.5s\t\u{2212}7,5\r\n",
            "Pitch (semitones);Time (ms)\n0;0\n-7,5;1500",
            "frame,semitones,note\n0,+0,start\n1500,-7.5 st,down",
            "seconds,semitones\n0,0\n1.5,-7.5",
            "semitones ms\n0 0\n-7.5 1500",
            "time (s),pitch (cents)\n0,0\n1.5,-750",
            "# time (s)  pitch shift (cents)\n0 0\n1.5 -750",
            "# t_s octaves\n0 0\n1.5 -0.625",
            "# Times in seconds, and shifts in cents\n0 0\n1.5 -750",
            "0 0\n1.5s -750 cents",
        ];
        for form in forms {
            assert_eq!(curve(form).unwrap(), PitchCurve::steps(&[(0, 0.0), (1500, -7.5)]).unwrap(), "{form}");
        }
    }

    #[test]
    fn a_ratio_is_of_frequencies() {
        assert_eq!(
            curve("frame,ratio\n0,1\n1500,0.5").unwrap(),
            PitchCurve::steps(&[(0, 0.0), (1500, -12.0)]).unwrap()
        );
    }

    #[test]
    fn faults_name_their_line() {
        for text in [
            "5 0\n4 1",
            "0 0\n9 40",
            "0 0\n9 700c",
            "0 0\n9",
            "0 0\n9 nan",
            "0 0\n12f 1",
            "0 0\n2 1",
            "s,hz\n0,440",
            "s,ratio\n0,0",
        ] {
            assert!(format!("{:#}", curve(text).unwrap_err()).starts_with("line 2"), "{text}");
        }
    }
}
