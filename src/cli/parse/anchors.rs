//! Time map files: Rubber Band's lines of `source_frame target_frame`, as people and spreadsheets save them.

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::values::{Seconds, seconds};
use crate::{SetupError, Timing};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Time {
    Frames(u64),
    Seconds(Seconds),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Anchors {
    /// Each with its line number.
    points: Vec<(usize, [Time; 2])>,
}

impl Anchors {
    pub fn parse(text: &str) -> Result<Self> {
        let (mut points, mut header) = (Vec::new(), None);
        for (number, line) in (1..).zip(text.lines()) {
            let line = line.split('#').next().and_then(|rest| rest.split("//").next()).unwrap_or_default();
            let fields = fields(line);
            if fields.is_empty() || line.trim_start().starts_with([';', '%']) && time(&fields[0]).is_err() {
                continue;
            }
            // Titles and column names may stand above the first point, but a line with a time in each column is data.
            let numeric = |field: &String| field.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c));
            if points.is_empty()
                && !numeric(&fields[0])
                && !(fields.len() == 2 && numeric(&fields[1]) && fields[0].contains(|c: char| c.is_ascii_digit()))
            {
                header = Some((number, line.to_lowercase()));
                continue;
            }
            let [source, target] = &fields[..] else {
                bail!(
                    "line {number}: expected a source and a target, but found {} values in '{}'",
                    fields.len(),
                    line.trim()
                )
            };
            let both = time(source).and_then(|source| Ok([source, time(target)?]));
            points.push((number, both.with_context(|| format!("line {number}"))?));
        }
        ensure!(!points.is_empty(), "no line holds a source and a target");
        if let Some((number, names)) = header {
            let place = |words: [&str; 2]| words.iter().filter_map(|word| names.find(word)).min();
            let swapped = place(["target", "output"])
                .zip(place(["source", "input"]))
                .is_some_and(|(target, source)| target < source);
            ensure!(!swapped, "line {number}: the source must be the first column, and the target the second");
            let in_seconds = ["second", "(s)", "[s]", "(ms)"].iter().any(|word| names.contains(word));
            let bare = points.iter().flat_map(|point| point.1).any(|time| matches!(time, Time::Frames(1..)));
            ensure!(!(in_seconds && bare), "line {number}: bare numbers are frames; write seconds as 2s");
        }
        Ok(Self { points })
    }

    /// `end` is a last point that fixes the whole length; points at or past its source give way to it.
    pub fn timing(&self, rate: u32, end: Option<(u64, u64)>) -> Result<Timing> {
        let frames = |time: Time| match time {
            Time::Frames(frames) => frames,
            Time::Seconds(seconds) => seconds.frames(rate),
        };
        let mut points: Vec<_> =
            self.points.iter().map(|(_, [source, target])| (frames(*source), frames(*target))).collect();
        let explain = |count: usize| {
            move |error| match error {
                SetupError::Point { index, cause } if index < count => {
                    anyhow!("line {}: this point {cause}", self.points[index].0)
                }
                SetupError::Point { cause, .. } => anyhow!("the end that --factor or --duration sets {cause}"),
                other => other.into(),
            }
        };
        let whole = Timing::anchors(&points);
        let Some(end) = end.filter(|_| !matches!(whole, Err(SetupError::Point { .. }))) else {
            return whole.map_err(explain(points.len()));
        };
        points.retain(|point| point.0 < end.0);
        let count = points.len();
        points.push(end);
        Timing::anchors(&points).map_err(explain(count))
    }
}

fn fields(line: &str) -> Vec<String> {
    // Beside semicolons or tabs, a comma within seconds is a decimal comma.
    let decimal_comma = line.contains([';', '\t']) && line.contains(['s', 'S']);
    let separates = |c: char| c.is_whitespace() || ";|".contains(c) || (c == ',' && !decimal_comma);
    let mut fields: Vec<String> = Vec::new();
    for field in
        line.split(separates).map(|field| field.trim_matches(['"', '\'', ',', '\u{feff}'])).filter(|f| !f.is_empty())
    {
        match fields.last_mut() {
            Some(number) if ["s", "ms"].contains(&field) => number.push_str(field),
            _ => fields.push(field.replace(',', ".")),
        }
    }
    fields
}

fn time(field: &str) -> Result<Time> {
    if field.ends_with(['s', 'S']) || field.contains(':') {
        return seconds(field).map(Time::Seconds).map_err(|expected| anyhow!("'{field}': {expected}"));
    }
    // 44.100 may be thousands or seconds, so it is refused like any other fraction.
    let grouped = field
        .split_once('.')
        .is_some_and(|(whole, rest)| rest.len() == 3 && (1..=3).contains(&whole.len()) && whole != "0");
    let frames = field.parse::<f64>().ok().filter(|frames| *frames >= 0.0 && frames.fract() == 0.0 && !grouped);
    let frames = frames.with_context(|| format!("'{field}' is not a whole number of frames; write seconds as 1.5s"))?;
    Ok(Time::Frames(frames as u64))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::decode_text;

    fn timing(bytes: &[u8]) -> Result<Timing> {
        Anchors::parse(&decode_text(bytes)?)?.timing(1000, None)
    }

    #[test]
    fn every_way_of_saving_gives_one_map() {
        let expected = Timing::anchors(&[(1500, 3000), (2000, 8000)]).unwrap();
        let forms = [
            "1500 3000\n2000 8000",
            "\u{feff}0 0\r\n1500\t3000\r\n\r\n2000\t8000\r\n",
            "# hits\rsource,target\r1500,3000 # first\r\"2000\",\"8000\",\r,,\r",
            "Take 2\nsource_frame;target_frame\n1,5s;3s\n0:02 ; 8000.0\n",
            "  1.5s   3000ms\n2 s, 8 s // end\n",
        ];
        for form in forms {
            assert_eq!(timing(form.as_bytes()).unwrap(), expected, "{form}");
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(
                    timing(&form.encode_utf16().flat_map(order).collect::<Vec<_>>()).unwrap(),
                    expected,
                    "{form}"
                );
            }
        }
    }

    #[test]
    fn faults_name_their_line() {
        let faults = [
            ("# c\n100 200\n\n90 300", "line 4"),
            ("100 200\n200 150", "line 2"),
            ("100 200\nx y", "line 2"),
            ("1.5 3", "line 1"),
            ("1,500 3,000", "line 1"),
            ("1.000;3.000", "line 1"),
            ("-5 10", "line 1"),
            ("1 100000", "line 1"),
            ("target source\n300 100", "line 1"),
            ("source (s), target (s)\n1,2", "line 1"),
        ];
        for (text, line) in faults {
            let message = format!("{:#}", timing(text.as_bytes()).unwrap_err());
            assert!(message.starts_with(line), "{text}: {message}");
        }
    }
}
