//! Files with a pair of values on each line, as people and spreadsheets save them.

use anyhow::{Context, Result, bail, ensure};

use super::cells::{self, Row, SPACE, is_number, starts_with_no_value};
use super::header::{Header, Names};
use super::unit::Unit;

/// One of a row's two values, with what the file says of how to read it.
pub struct Value {
    pub text: String,
    /// That of its column.
    pub unit: Option<Unit>,
    /// The mark that the file is known to group digits with.
    pub thousands: Option<char>,
    /// The rate that the file counts samples at.
    pub rate: Option<u32>,
}

pub struct Point {
    pub line: usize,
    pub pair: [Value; 2],
    pub cells: Vec<String>,
}

pub struct Table(Vec<Point>);

impl Table {
    pub fn parse(text: &str, names: Names) -> Result<Self> {
        let rows = cells::rows(text)?;
        let (header, body) = parted(&rows, names);
        let first = body.iter().find(|row| !row.is_comment);
        let mut points = Vec::new();
        for row in body.iter().filter(|row| !row.is_comment) {
            let value = |value: usize, (text, place): (&String, usize)| {
                let thousands = (row.delimiter == b',').then_some(',');
                Value { text: text.clone(), unit: header.unit(value, place), thousands, rate: header.rate }
            };
            let [a, b] = pick(row, &header, first, names).with_context(|| format!("line {}", row.line))?;
            points.push(Point { line: row.line, pair: [value(0, a), value(1, b)], cells: row.cells.clone() });
        }
        ensure!(!points.is_empty(), "no line holds {}", names.pair);
        rows.iter().try_for_each(|row| check_not_numbered(row, &header, names))?;
        // One number with two marks in it shows what a single one means.
        let shows =
            |mark: char| points.iter().flat_map(|point| &point.pair).any(|value| value.text.matches(mark).count() > 1);
        let thousands = [',', '.'].into_iter().find(|&mark| shows(mark));
        points
            .iter_mut()
            .flat_map(|point| &mut point.pair)
            .for_each(|value| value.thousands = thousands.or(value.thousands));
        Ok(Self(points))
    }

    /// An error names its line.
    pub fn map_points<T>(&self, read: impl Fn(&Point) -> Result<T>) -> Result<Vec<T>> {
        self.0.iter().map(|point| read(point).with_context(|| format!("line {}", point.line))).collect()
    }
}

/// Titles, names and units may stand above the first point.
fn parted(rows: &[Row], names: Names) -> (Header, &[Row]) {
    let whole = rows.iter().position(|row| !row.is_comment && row.numbers().len() >= 2).unwrap_or(rows.len());
    let header = Header::of(&rows[..whole], rows.get(whole), names);
    // A faulty point counts too, so that it is reported and not skipped as a title.
    let is_faulty_point = |row: &Row| {
        let filled = Vec::from_iter(row.filled());
        let is_mistyped = filled.len() == 2 && filled[0].contains(char::is_numeric);
        let has_gap = row.delimiter != SPACE && row.cells.len() > 1;
        let lacks_a_number = row.numbers().len() == 1
            && (is_mistyped
                || starts_with_no_value(filled[0])
                || header.places.is_some()
                || has_gap
                || is_number(filled[0]));
        lacks_a_number || filled.len() > 1 && filled.iter().all(|cell| cell.starts_with(char::is_numeric))
    };
    let start = rows[..whole].iter().position(|row| !row.is_comment && row.line > header.line && is_faulty_point(row));
    (header, &rows[start.unwrap_or(whole)..])
}

/// `#1` may be a label, or the start of a comment.
fn check_not_numbered(row: &Row, header: &Header, names: Names) -> Result<()> {
    let is_numbered = row.text.strip_prefix('#').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
    let could_be_a_point = match header.places {
        Some(places) => places.iter().all(|&place| place > 0 && row.numbers().contains(&place)),
        None => row.numbers().starts_with(&[0, 1, 2]),
    };
    ensure!(
        !(is_numbered && could_be_a_point),
        "line {}: this may be a comment, or a label with {}; put a space after the #, or the label in quotes",
        row.line,
        names.pair
    );
    Ok(())
}

/// The two values of a row, each with the column that it stands for. `first` is the table's first point.
fn pick<'a>(row: &'a Row, header: &Header, first: Option<&Row>, names: Names) -> Result<[(&'a String, usize); 2]> {
    let numbers = row.numbers();
    let found = |what: &str| format!("expected {}, but found {what} in '{}'", names.pair, row.text.trim());
    let Some(places) = header.places else {
        let Some(pair) = unnamed_pair(row) else {
            let remedy =
                if numbers.len() > 2 { format!("; name their columns {}", names.remedy) } else { String::new() };
            bail!("{}{remedy}", found(&format!("{} numbers", numbers.len())))
        };
        // Rows of one shape have their values in the same columns.
        let alike = first.filter(|first| row.delimiter != SPACE && first.cells.len() == row.cells.len());
        ensure!(alike.and_then(unnamed_pair).is_none_or(|usual| usual == pair), found("a gap"));
        return Ok(pair.map(|place| (&row.cells[place], place)));
    };
    let has_only_the_pair = header.width == 2;
    // Typed by hand, a label may be left out or be several words, and tabs may only line the numbers up.
    let is_loose = row.delimiter == SPACE
        && (has_only_the_pair
            || row.cells.len() != header.width && places.contains(&0) == numbers.contains(&0) && numbers.len() == 2);
    let is_lined_up = row.delimiter == b'\t' && row.filled().count() == header.width;
    if let Some(pair) = unnamed_pair(row).filter(|_| is_loose || is_lined_up && has_only_the_pair) {
        let order = if places[0] < places[1] { pair } else { [pair[1], pair[0]] };
        return Ok([0, 1].map(|value| (&row.cells[order[value]], places[value])));
    }
    // Such a row holds numbers that were cut at their commas.
    let is_overfull = has_only_the_pair && numbers.contains(&(places[0].max(places[1]) + 1));
    ensure!(!is_overfull, found(&format!("{} numbers", numbers.len())));
    let cell =
        |place: usize| row.cells.get(place).filter(|cell| !cell.is_empty()).with_context(|| found("an empty cell"));
    Ok([(cell(places[0])?, places[0]), (cell(places[1])?, places[1])])
}

/// The places of the first two numbers, unless a third could be one of the pair.
fn unnamed_pair(row: &Row) -> Option<[usize; 2]> {
    let is_next = |before: usize, after: usize| row.cells[before + 1..after].iter().all(String::is_empty);
    match row.numbers()[..] {
        [a, b] if is_next(a, b) || row.delimiter != SPACE => Some([a, b]),
        [a, b, c, ..] if is_next(a, b) && !is_next(b, c) => Some([a, b]),
        _ => None,
    }
}
