//! What the rows above a map's first point say: which columns hold its pair of values, and in what units.

use super::cells::{Row, SPACE};
use super::unit::Unit;

/// Words that stand in a header beside the names, and say nothing.
const FILLERS: &str = "time times position pos timestamp column columns unit units format in then and of number shift";
/// A column with one of these words holds text.
const LABELS: &str = "file name label note notes comment";

/// What the two columns may be called, most telling first, and how messages speak of them.
#[derive(Clone, Copy)]
pub struct Names {
    pub words: [&'static str; 2],
    pub is_second_a_pitch: bool,
    pub pair: &'static str,
    pub remedy: &'static str,
}

#[derive(Default)]
pub struct Header {
    /// The places of the two values.
    pub places: Option<[usize; 2]>,
    /// How many columns have a name.
    pub width: usize,
    /// The line of the names.
    pub line: usize,
    /// Of each column.
    units: Vec<Option<Unit>>,
    /// Of each of the two values, where a sentence has stated them.
    stated: [Option<Unit>; 2],
    /// The rate that samples are counted at, if the file says.
    pub rate: Option<u32>,
}

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|other| other == word)
}

/// In lower case. `SourceFrame` is two, and `it's` is one.
fn words(text: &str) -> Vec<String> {
    let spaced = text.char_indices().flat_map(|(at, c)| {
        let is_hump = c.is_uppercase() && text[..at].ends_with(char::is_lowercase);
        is_hump.then_some(' ').into_iter().chain(c.to_lowercase())
    });
    let spaced = spaced.collect::<String>().replace('%', " percent ");
    spaced.split(|c: char| !c.is_alphabetic() && c != '\'').filter(|word| !word.is_empty()).map(String::from).collect()
}

fn unit_in(words: &[String]) -> Option<Unit> {
    // In `frame time (s)`, the last one counts.
    words.iter().rev().find_map(|word| Unit::of_word(word))
}

impl Names {
    fn is_known(&self, word: &str) -> bool {
        [self.words[0], self.words[1], FILLERS, LABELS].iter().any(|list| is_among(list, word))
            || Unit::of_word(word).is_some()
    }

    /// Which of the two values a unit can be of.
    fn takes(&self, value: usize, unit: Unit) -> bool {
        unit.is_of_pitch() == (value == 1 && self.is_second_a_pitch)
    }

    /// The column of one of the two values.
    fn place(&self, value: usize, columns: &[Vec<String>]) -> Option<usize> {
        let find = |is_it: &dyn Fn(&[String]) -> bool| {
            columns.iter().position(|words| is_it(words) && !words.iter().any(|word| is_among(LABELS, word)))
        };
        // In `target in ms`, `in` is no name.
        let is_named = |words: &[String], name: &str| {
            words.iter().enumerate().any(|(at, word)| word == name && (at == 0 || !["in", "to"].contains(&name)))
        };
        let by_name = self.words[value].split(' ').find_map(|name| find(&|words| is_named(words, name)));
        let has_its_unit = |words: &[String]| unit_in(words).is_some_and(|unit| self.takes(value, unit));
        by_name.or_else(|| find(&has_its_unit).filter(|_| self.is_second_a_pitch))
    }

    /// Between spaces, one column's name may be several words, as in `source time (ms)`.
    fn grouped(&self, cells: Vec<Vec<String>>) -> Vec<Vec<String>> {
        let mut columns: Vec<Vec<String>> = Vec::new();
        let count = cells.len();
        for cell in cells.into_iter().filter(|cell| !cell.is_empty()) {
            let is_filler =
                count > 2 && cell.iter().all(|word| is_among(FILLERS, word) || Unit::of_word(word).is_some());
            let joins = |last: &Vec<String>| {
                let is_of_pitch = self.is_second_a_pitch && self.place(1, std::slice::from_ref(last)).is_some();
                match unit_in(&cell) {
                    Some(unit) => unit_in(last).is_none() && unit.is_of_pitch() == is_of_pitch,
                    // `pitch time` are two columns, and `pitch shift` is one.
                    None => {
                        !self.is_second_a_pitch
                            || self.place(usize::from(!is_of_pitch), std::slice::from_ref(&cell)).is_none()
                    }
                }
            };
            match columns.last_mut() {
                Some(last) if is_filler && joins(last) => last.extend(cell),
                _ if cell.iter().all(|word| is_among("column columns unit units format", word)) => {}
                _ => columns.push(cell),
            }
        }
        columns
    }
}

impl Header {
    /// `first` is the first point, if there is one.
    pub fn of(rows: &[Row], first: Option<&Row>, names: Names) -> Self {
        let mut header = Self::default();
        for row in rows {
            // A comment need not have the table's delimiter.
            let cuts = [row.delimiter, b'\t', b';', b',', SPACE].map(|delimiter| row.cut_at(delimiter));
            if !cuts.iter().any(|cut| header.learn_columns(cut, first, names)) {
                header.learn_from_sentence(&row.text, names);
            }
        }
        header
    }

    /// Says whether the row is a header.
    fn learn_columns(&mut self, row: &Row, first: Option<&Row>, names: Names) -> bool {
        let mut columns = Vec::from_iter(row.cells.iter().map(|cell| words(cell)));
        if row.delimiter == SPACE {
            columns = names.grouped(columns);
        }
        let filled = Vec::from_iter((0..columns.len()).filter(|&place| !columns[place].is_empty()));
        // A title or a comment may happen to hold a name.
        let is_all_known = columns.iter().flatten().all(|word| names.is_known(word));
        let fits = first
            .is_some_and(|first| first.cells.len() == columns.len() && columns.iter().all(|words| words.len() <= 4));
        let is_of_the_table =
            !row.is_comment && first.is_none_or(|first| first.delimiter == row.delimiter) && row.delimiter != SPACE;
        if filled.len() < 2 || !(is_all_known || fits || is_of_the_table) {
            return false;
        }
        let units = Vec::from_iter(columns.iter().map(|words| unit_in(words)));
        let places = match ([0, 1].map(|value| names.place(value, &columns)), &filled[..]) {
            ([Some(a), Some(b)], _) if a != b => Some([a, b]),
            ([Some(a), None], &[x, y]) if is_all_known => Some([a, x + y - a]),
            ([None, Some(b)], &[x, y]) if is_all_known => Some([x + y - b, b]),
            _ => None,
        };
        if places.is_some() {
            (self.places, self.width, self.line) = (places, filled.len(), row.line);
        }
        // A sentence with one unit in it may happen to fit the table.
        let is_surely_a_header = places.is_some() || fits && (is_all_known || row.delimiter != SPACE);
        let has_units = units.iter().flatten().count() >= if is_surely_a_header { 1 } else { 2 };
        if has_units {
            self.units = units;
        }
        places.is_some() || has_units
    }

    /// Such as `Times are in ms`, `Units: seconds` or `in samples at 48000 Hz`.
    fn learn_from_sentence(&mut self, text: &str, names: Names) {
        let spaced = text.replace(['(', '['], " in ");
        for pair in words(&spaced).windows(2).filter(|pair| is_among("in unit units", &pair[0])) {
            let Some(unit) = Unit::of_word(&pair[1]) else { continue };
            (0..2).filter(|&value| names.takes(value, unit)).for_each(|value| self.stated[value] = Some(unit));
        }
        let rate = text.split_once("samples at ").and_then(|(_, rest)| rest.split_once(" Hz")?.0.parse().ok());
        self.rate = rate.filter(|&rate| rate > 0).or(self.rate);
    }

    /// Of one of the two values, which stands in the column `place`.
    pub fn unit(&self, value: usize, place: usize) -> Option<Unit> {
        self.units.get(place).copied().flatten().or(self.stated[value])
    }
}
