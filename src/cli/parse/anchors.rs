//! Time map files: Rubber Band's lines of `source_frame target_frame`, as people and spreadsheets save them.

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::cells::{Cell, Unit, cells, is_numeric, starts_with_no_value};
use super::columns::Columns;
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
        let (mut rows, mut columns) = (Vec::new(), Columns::default());
        for (number, line) in (1..).zip(text.lines()) {
            let line = without_comment(line);
            let cells = cells(line);
            let filled: Vec<&Cell> = cells.iter().filter(|cell| !cell.text.is_empty()).collect();
            let Some(first) = filled.first() else { continue };
            if line.trim_start().starts_with([';', '%'])
                && !is_numeric(&first.text)
                && Unit::of_word(&first.text).is_none()
            {
                continue;
            }
            // Titles, names and units may stand above the first point.
            if rows.is_empty() && !is_meant_as_a_point(&filled, &columns) {
                columns.learn(&cells);
            } else {
                rows.push((number, columns.pick(&cells).with_context(|| format!("line {number}"))?));
            }
        }
        ensure!(!rows.is_empty(), "no line holds a source and a target");
        // One number with two marks in it shows what a single one means.
        let mark = [',', '.']
            .into_iter()
            .find(|&mark| rows.iter().flat_map(|row| &row.1).any(|(cell, _)| cell.text.matches(mark).count() > 1));
        let point = |(number, pair): (usize, [(Cell, Option<Unit>); 2])| {
            let [source, target] =
                pair.map(|(cell, unit)| time(&cell, unit, mark).with_context(|| format!("line {number}")));
            Ok((number, [source?, target?]))
        };
        Ok(Self { points: rows.into_iter().map(point).collect::<Result<_>>()? })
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

/// A faulty point counts too, so that it is reported and not skipped as a title. `filled` is not empty.
fn is_meant_as_a_point(filled: &[&Cell], columns: &Columns) -> bool {
    let first = &filled[0].text;
    let numbers = filled.iter().filter(|cell| is_numeric(&cell.text)).count();
    let is_mistyped = filled.len() == 2 && first.contains(char::is_numeric);
    let lacks_a_number = numbers == 1 && (is_mistyped || starts_with_no_value(first) || columns.are_named());
    let has_other_digits = filled.iter().all(|cell| cell.text.starts_with(char::is_numeric));
    is_numeric(first) || numbers >= 2 || lacks_a_number || has_other_digits
}

/// A `#` that starts a cell of a header or a spreadsheet's error, or that is within a label, begins no comment.
fn without_comment(line: &str) -> &str {
    let is_comment = |&(at, _): &(usize, &str)| {
        let is_column = line[at + 1..].starts_with([',', ';', '\t']) && line.to_lowercase().contains("source");
        !is_column
            && !starts_with_no_value(&line[at..])
            && line[..at].matches('"').count().is_multiple_of(2)
            && !line[..at].ends_with(|c: char| c.is_alphabetic() && c != 's' || ",;".contains(c))
    };
    let hash = line.match_indices('#').find(is_comment).map(|(at, _)| at);
    &line[..hash.into_iter().chain(line.find("//")).min().unwrap_or(line.len())]
}

/// `thousands` is the mark that the file is known to group digits with.
fn time(cell: &Cell, column: Option<Unit>, thousands: Option<char>) -> Result<Time> {
    let field = &cell.text;
    let (digits, suffix) = field.split_at(field.trim_end_matches(char::is_alphabetic).len());
    let unit = match Unit::of_word(suffix) {
        _ if digits.contains(':') => Some(Unit::Seconds),
        None if !suffix.is_empty() => bail!("'{field}' is not a time; write frames, or seconds as 1.5s"),
        own => own.or(column),
    };
    let digits = digits.trim();
    // Of two kinds of mark, the first groups. A count of frames has no fraction.
    let both = digits.find([',', '.']).filter(|_| digits.contains(',') && digits.contains('.'));
    let known = both.and_then(|at| digits[at..].chars().next()).or(thousands).or(cell.beside_commas.then_some(','));
    let groups = |mark: char| !",.".contains(mark) || Some(mark) == known || unit == Some(Unit::Frames);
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
        return seconds(&text).map(Time::Seconds).map_err(|expected| anyhow!("'{field}': {expected}"));
    }
    let frames = plain.parse::<f64>().ok().filter(|frames| *frames >= 0.0 && frames.fract() == 0.0);
    let frames = frames.with_context(|| format!("'{field}' is not a whole number of frames; write seconds as 1.5s"))?;
    Ok(Time::Frames(frames as u64))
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
            "target source\n3000 1500\n8000 2000",
            "Label,Output (ms),Input (s)\nhit 1,3000,1.5\n\"a, b #2\",8000,2",
            "#;Source;Target;Note\n;s;samples;\n1;1,5;3.000;C#4\n2;2;8.000;",
            "source\ttarget\nms\tms\n1500\t3000\tdoor 2\n2000\t\t8000",
            "\"1,500\",\"3,000\"\n2'000,8\u{a0}000",
            "1500 3000 first hit 1\nkick 2000 8000",
            "source (s),target (ms)\n1.5e+00,3E3\n2,8.0e3",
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
            ("1,500\t3,000", "line 1"),
            ("source,target\n1,500,3,000", "line 2"),
            ("1 100 200", "line 1"),
            ("NaN,200\n300,600", "line 1"),
            ("１００,２００\n300,600", "line 1"),
            ("source,target\nsoon,200\n300,600", "line 2"),
            ("100,200\n#DIV/0!,400\n300,600", "line 2"),
        ];
        for (text, line) in faults {
            let message = format!("{:#}", timing(text.as_bytes()).unwrap_err());
            assert!(message.starts_with(line), "{text}: {message}");
        }
    }
}
