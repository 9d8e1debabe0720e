//! Cuts a map into rows of cells, whichever way it was typed or saved.

use std::cmp::Reverse;

use anyhow::{Result, ensure};
use dilato_files::sheet::{self, DELIMITERS};

use super::unit::Unit;

/// A character of private use.
const HIDDEN_SEMICOLON: char = '\u{e000}';
/// Rubber Band's form has spaces between its numbers.
pub const SPACE: u8 = b' ';
/// The delimiter is told from so many rows.
const TELLING_ROWS: usize = 200;

#[derive(Clone, Debug)]
pub struct Row {
    pub line: usize,
    /// What parts its cells. Empty ones are kept, but for between spaces, so that the others stay under their names.
    pub delimiter: u8,
    pub cells: Vec<String>,
    /// Whether it begins with the sign of a comment, which is not in its cells.
    pub is_comment: bool,
    /// As it was typed.
    pub text: String,
}

impl Row {
    pub fn filled(&self) -> impl Iterator<Item = &String> {
        self.cells.iter().filter(|cell| !cell.is_empty())
    }

    /// The places of the cells that are numbers.
    pub fn numbers(&self) -> Vec<usize> {
        (0..self.cells.len()).filter(|&place| is_number(&self.cells[place])).collect()
    }

    /// The same row, cut at other delimiters.
    pub fn cut_at(&self, delimiter: u8) -> Self {
        let row = cut(&with_timecodes_hidden(&self.text), delimiter).next();
        row.map_or(self.clone(), |row| Self { line: self.line, ..row })
    }
}

/// The rows that hold anything, cut at the delimiter under which most of them hold two numbers.
pub fn rows(text: &str) -> Result<Vec<Row>> {
    let text = text.replace('\u{feff}', "").replace('\u{2212}', "-");
    let text = Vec::from_iter(text.lines().map(with_timecodes_hidden)).join("\n");
    // Of two that do as well, the right one leaves the numbers whole.
    let merit = |&delimiter: &u8| {
        let rows = cut(&text, delimiter).filter(|row| !row.is_comment).take(TELLING_ROWS);
        let length = |row: Row| row.numbers().get(..2).map(|pair| row.cells[pair[0]].len() + row.cells[pair[1]].len());
        Reverse(rows.filter_map(length).fold((0, 0), |(count, total), length| (count + 1, total + length)))
    };
    let delimiter = DELIMITERS.into_iter().chain([SPACE]).min_by_key(merit).unwrap_or(SPACE);
    let finish = |row: Row| {
        let holds_a_point = |line: &str| cut(line, delimiter).any(|inner| inner.numbers().len() >= 2);
        let has_swallowed = row.cells.iter().any(|cell| cell.lines().skip(1).any(holds_a_point));
        ensure!(!has_swallowed, "line {}: a quote is not closed, and takes in the points after it", row.line);
        // A line that was typed into a table may have another delimiter.
        let others = || DELIMITERS.into_iter().chain([SPACE]).map(|other| row.cut_at(other));
        let is_point = |other: &Row| other.numbers().starts_with(&[0, 1]);
        Ok(if row.filled().count() == 1 && !row.is_comment { others().find(is_point).unwrap_or(row) } else { row })
    };
    cut(&text, delimiter).filter(|row| row.filled().next().is_some()).map(finish).collect()
}

fn cut(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    sheet::rows(text, delimiter).map(move |sheet::Row { line, text, mut cells }| {
        let typed = text.trim_start();
        // After a semicolon, a spreadsheet's first cell is empty.
        let has_sign =
            typed.starts_with(['#', '%']) || typed.starts_with("//") || typed.starts_with(';') && delimiter != b';';
        let is_comment = has_sign && !starts_with_no_value(typed);
        if let Some(first) = cells.iter_mut().find(|cell| is_comment && !cell.is_empty()) {
            *first = first.trim_start_matches(['#', '%', '/', ';']).into();
        }
        if delimiter == SPACE {
            cells = words(&cells);
        }
        let tidy = |cell: &String| cell.trim().trim_matches(['"', '\'']).trim().replace(HIDDEN_SEMICOLON, ";");
        let cells = without_last_comment(cells.iter().map(tidy));
        Row { line, delimiter, cells, is_comment, text: text.replace(HIDDEN_SEMICOLON, ";") }
    })
}

/// A comment may follow the second number. Before that, a `#` is part of a label.
fn without_last_comment(cells: impl Iterator<Item = String>) -> Vec<String> {
    let (mut kept, mut numbers) = (Vec::new(), 0);
    for cell in cells {
        let before = cell.find('#').into_iter().chain(cell.find("//")).min().map(|sign| cell[..sign].trim_end());
        match before.filter(|before| is_number(before) && numbers >= 1 || before.is_empty() && numbers >= 2) {
            Some(before) => return [kept, vec![before.into()]].concat(),
            None => numbers += usize::from(is_number(&cell)),
        }
        kept.push(cell);
    }
    kept
}

/// A unit stays with the number before it.
fn words(cells: &[String]) -> Vec<String> {
    let all = cells.iter().flat_map(|cell| cell.split('\t')).map(|word| word.trim_end_matches([',', ';']));
    let all = Vec::from_iter(all.filter(|word| !word.is_empty()));
    // One F by itself is a note's name, unless the line has another count of pictures.
    let is_f = |word: &str| word.eq_ignore_ascii_case("f");
    let counts_pictures = all.iter().filter(|word| is_f(word) || is_picture_count(word)).count() > 1;
    let is_unit = |word: &str| match Unit::of_word(word) {
        // These are as likely to begin a note.
        Some(Unit::Other(_)) | None => false,
        Some(_) => counts_pictures || !is_f(word),
    };
    let mut words: Vec<String> = Vec::new();
    for word in all {
        match words.last_mut() {
            Some(last) if is_unit(word) && last.ends_with(|c: char| c.is_ascii_digit()) => {
                *last = format!("{last} {word}")
            }
            _ => words.push(word.into()),
        }
    }
    words
}

/// The digits, and the letters after them.
pub fn split_suffix(cell: &str) -> (&str, &str) {
    let (digits, suffix) = cell.split_at(cell.trim_end_matches(char::is_alphabetic).len());
    (digits.trim(), suffix)
}

/// Whether it is digits with their marks, and perhaps a unit.
pub fn is_number(cell: &str) -> bool {
    let (digits, suffix) = split_suffix(cell);
    let is_mark = |c: char| "+-.,:'’_eE\u{a0}\u{202f}".contains(c);
    // Spaces may group thousands, and semicolons are those of a timecode.
    let is_whole = digits.split(' ').skip(1).all(|group| group.len() == 3)
        && (!digits.contains(';') || dilato_time::timecode::Timecode::parse(digits).is_some());
    digits.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c))
        && digits.ends_with(|c: char| c.is_ascii_digit() || c == '.')
        && digits.contains(|c: char| c.is_ascii_digit())
        && digits.chars().all(|c| c.is_ascii_digit() || is_mark(c) || " ;".contains(c))
        && is_whole
        && (suffix.is_empty() || Unit::of_word(suffix).is_some())
}

/// Whether the text begins as `240f` does.
fn is_picture_count(text: &str) -> bool {
    text.split(['f', 'F']).next().is_some_and(|count| count.len() < text.len() && count.parse::<u64>().is_ok())
}

/// Whether the text starts with what a spreadsheet or a program writes in place of a number.
pub fn starts_with_no_value(text: &str) -> bool {
    const WORDS: &str = "nan inf infinity na n/a null #n/a #div/0! #value! #ref! #name? #num! #null!";
    let word = text.split([',', ';', '|', '\t', ' ']).next().unwrap_or(text);
    WORDS.split(' ').any(|known| known.eq_ignore_ascii_case(word))
}

/// Keeps the semicolons of drop-frame timecodes from parting cells.
fn with_timecodes_hidden(line: &str) -> String {
    let shape = Vec::from_iter(line.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }));
    let (mut letters, pattern) = (Vec::from_iter(line.chars()), |text: &str| Vec::from_iter(text.chars()));
    // Four numbers between semicolons are a row of their own, unless something else parts the cells.
    let has_other_cells = line.trim().contains([' ', '\t', ',']);
    for (form, is_possible) in [(pattern("0:00:00;00"), true), (pattern("00;00;00;00"), has_other_cells)] {
        for start in (0..shape.len()).filter(|&start| is_possible && shape[start..].starts_with(&form)) {
            if shape
                .get(start + form.len())
                .is_none_or(|next| !"0:.".contains(*next) && (form[1] == ':' || *next != ';'))
            {
                let semicolons = letters[start..start + form.len()].iter_mut().filter(|letter| **letter == ';');
                semicolons.for_each(|letter| *letter = HIDDEN_SEMICOLON);
            }
        }
    }
    letters.into_iter().collect()
}
