//! Files with a pair of values on each line, as people and spreadsheets save them.

use anyhow::{Context, Result, anyhow, bail, ensure};
use dilato_audio::timecode::Timecode;

use super::cells::{Cell, Unit, cells, is_numeric, is_picture_count, starts_with_no_value};
use super::columns::{Columns, Names};
use super::time::{Clock, Time};
use super::values::seconds;

/// A time in a table.
#[derive(Clone, Copy, Debug)]
pub enum Entry {
    Plain(Time),
    /// A count that the file calls frames, which to a sound editor are samples and to a film editor are pictures.
    Frames(u64),
}

impl Entry {
    pub fn time(self, clock: &Clock) -> Result<Time> {
        match self {
            Self::Plain(time) => Ok(time),
            Self::Frames(count) if clock.is_of_film => {
                bail!("'frames' could be pictures or samples here; write {count}f for pictures, or call them samples")
            }
            Self::Frames(count) => Ok(Time::Samples(count)),
        }
    }
}

pub struct Row {
    pub line: usize,
    /// The two values, each with its column's unit.
    pub pair: [(Cell, Option<Unit>); 2],
    pub cells: Vec<Cell>,
}

pub struct Table {
    rows: Vec<Row>,
    /// The mark that the file is known to group digits with.
    thousands: Option<char>,
}

impl Table {
    pub fn parse(text: &str, names: Names) -> Result<Self> {
        let mut rows = Vec::new();
        let mut columns = Columns::new(names);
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
                let pair = columns.pick(&cells).with_context(|| format!("line {number}"))?;
                rows.push(Row { line: number, pair, cells });
            }
        }
        ensure!(!rows.is_empty(), "no line holds {}", names.pair);
        // One number with two marks in it shows what a single one means.
        let shows =
            |mark: char| rows.iter().flat_map(|row| &row.pair).any(|(cell, _)| cell.text.matches(mark).count() > 1);
        Ok(Self { thousands: [',', '.'].into_iter().find(|&mark| shows(mark)), rows })
    }

    /// An error names its line.
    pub fn map_rows<T>(&self, read: impl Fn(&Row) -> Result<T>) -> Result<Vec<T>> {
        self.rows.iter().map(|row| read(row).with_context(|| format!("line {}", row.line))).collect()
    }

    pub fn entry(&self, (cell, unit): &(Cell, Option<Unit>)) -> Result<Entry> {
        match Timecode::parse(&cell.text) {
            Some(label) => Ok(Entry::Plain(Time::Timecode(label))),
            None => number(cell, *unit, self.thousands),
        }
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
        // `240f#` ends in a count of pictures, but `f#` is a note's name.
        let follows_a_unit = line[..at].ends_with('s') || is_picture_count(&line[..at]);
        !is_column
            && !starts_with_no_value(&line[at..])
            && line[..at].matches('"').count().is_multiple_of(2)
            && (follows_a_unit || !line[..at].ends_with(|c: char| c.is_alphabetic() || ",;".contains(c)))
    };
    let hash = line.match_indices('#').find(is_comment).map(|(at, _)| at);
    &line[..hash.into_iter().chain(line.find("//")).min().unwrap_or(line.len())]
}

fn number(cell: &Cell, column: Option<Unit>, thousands: Option<char>) -> Result<Entry> {
    let field = &cell.text;
    let (digits, suffix) = field.split_at(field.trim_end_matches(char::is_alphabetic).len());
    let unit = match Unit::of_word(suffix) {
        _ if digits.contains(':') => Some(Unit::Seconds),
        None if !suffix.is_empty() => bail!("'{field}' is not a time; write frames, or seconds as 1.5s"),
        written => written.or(column),
    };
    let digits = digits.trim();
    // Of two kinds of mark, the first groups. A count of frames has no fraction.
    let both = digits.find([',', '.']).filter(|_| digits.contains(',') && digits.contains('.'));
    let known = both.and_then(|at| digits[at..].chars().next()).or(thousands).or(cell.beside_commas.then_some(','));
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
            .map(|time| Entry::Plain(Time::Seconds(time)))
            .map_err(|expected| anyhow!("'{field}': {expected}"));
    }
    let frames = plain.parse::<f64>().ok().filter(|frames| *frames >= 0.0 && frames.fract() == 0.0);
    let frames = frames.with_context(|| format!("'{field}' is not a whole number of frames; write seconds as 1.5s"))?;
    Ok(match unit {
        Some(Unit::Frames) => Entry::Frames(frames as u64),
        Some(Unit::Pictures) => Entry::Plain(Time::Pictures(frames as u64)),
        _ => Entry::Plain(Time::Samples(frames as u64)),
    })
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
