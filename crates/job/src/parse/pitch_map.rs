//! Pitch map files: Rubber Band's lines of `frame semitones`.

use anyhow::{Context, Result, anyhow};
use dilato_core::{PitchCurve, SetupError};

use super::columns::Names;
use super::table::{Entry, Table};
use super::time::Clock;

const NAMES: Names = Names {
    words: ["source src input time position frame frames sample samples", "pitch semitones semitone shift offset"],
    pair: "a time and a pitch",
    remedy: "time and pitch",
};

#[derive(Clone, Debug)]
pub struct PitchMap {
    /// Each with its line number.
    points: Vec<(usize, Entry, f64)>,
}

impl PitchMap {
    pub fn parse(text: &str) -> Result<Self> {
        let table = Table::parse(text, NAMES)?;
        let points = table.map_rows(|row| {
            let [time, (shift, _)] = &row.pair;
            let digits = shift.text.trim_end_matches(char::is_alphabetic);
            let is_in_semitones = ["", "st", "semitones"].contains(&shift.text[digits.len()..].to_lowercase().as_str());
            let semitones = digits.trim().replace(',', ".").parse().ok().filter(|_| is_in_semitones);
            let semitones = semitones.with_context(|| format!("'{}' is not a number of semitones", shift.text))?;
            Ok((row.line, table.entry(time)?, semitones))
        });
        Ok(Self { points: points? })
    }

    pub fn curve(&self, clock: &Clock) -> Result<PitchCurve> {
        let point = |(line, entry, semitones): &(usize, Entry, f64)| {
            let frame = entry.time(clock).and_then(|time| clock.position(time));
            Ok((frame.with_context(|| format!("line {line}"))?, *semitones))
        };
        PitchCurve::steps(&self.points.iter().map(point).collect::<Result<Vec<_>>>()?).map_err(|error| match error {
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
        ];
        for form in forms {
            assert_eq!(curve(form).unwrap(), PitchCurve::steps(&[(0, 0.0), (1500, -7.5)]).unwrap(), "{form}");
        }
    }

    #[test]
    fn faults_name_their_line() {
        for text in ["5 0\n4 1", "0 0\n9 40", "0 0\n9 700c", "0 0\n9", "0 0\n9 nan", "0 0\n12f 1"] {
            assert!(format!("{:#}", curve(text).unwrap_err()).starts_with("line 2"), "{text}");
        }
    }
}
