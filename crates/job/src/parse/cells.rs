//! Cuts a line of a table into cells, whichever way it was typed or saved.

/// A character of private use.
const HIDDEN_SEMICOLON: char = '\u{e000}';

#[derive(Clone, Debug, PartialEq)]
pub struct Cell {
    pub text: String,
    /// Whether commas part the cells, so that one inside a cell is no decimal comma.
    pub beside_commas: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    Frames,
    Samples,
    Pictures,
    Seconds,
    Milliseconds,
}

impl Unit {
    pub fn of_word(word: &str) -> Option<Self> {
        match word.trim_matches(['(', ')', '[', ']', '.']).to_lowercase().as_str() {
            "frame" | "frames" => Some(Self::Frames),
            "sample" | "samples" | "smp" => Some(Self::Samples),
            "f" | "picture" | "pictures" => Some(Self::Pictures),
            "s" | "sec" | "secs" | "second" | "seconds" => Some(Self::Seconds),
            "ms" | "msec" | "millis" | "millisecond" | "milliseconds" => Some(Self::Milliseconds),
            _ => None,
        }
    }
}

pub fn is_numeric(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c))
}

/// Whether the text ends as `240f` does.
pub fn is_picture_count(text: &str) -> bool {
    text.strip_suffix(['f', 'F']).is_some_and(|count| count.ends_with(|c: char| c.is_ascii_digit()))
}

/// Whether the text starts with what a spreadsheet or a program writes in place of a number.
pub fn starts_with_no_value(text: &str) -> bool {
    const WORDS: &str = "nan inf infinity na n/a null #n/a #div/0! #value! #ref! #name? #num! #null!";
    let word = text.split([',', ';', '|', '\t', ' ']).next().unwrap_or(text);
    WORDS.split(' ').any(|known| known.eq_ignore_ascii_case(word))
}

/// Empty cells are kept, so that the others stay under their names.
pub fn cells(line: &str) -> Vec<Cell> {
    let mut cells = cut(&with_timecodes_hidden(&line.replace('\u{feff}', "").replace('\u{2212}', "-")));
    cells.iter_mut().for_each(|cell| cell.text = cell.text.replace(HIDDEN_SEMICOLON, ";"));
    cells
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

fn cut(line: &str) -> Vec<Cell> {
    let words = words(line);
    let is_whole = |word: &String| is_numeric(word) && !word.ends_with(',') && !word.contains([';', '|']);
    let spaced_numbers = words.len() >= 2 && words[..2].iter().all(is_whole);
    for delimiter in ['\t', ';', '|', ','].into_iter().filter(|&delimiter| delimiter != ',' || !spaced_numbers) {
        let texts = split(line, |c| c == delimiter);
        // A delimiter at the end of a line that has others does not count.
        if texts.len() > 1 && texts.iter().filter(|text| !text.is_empty()).count() != 1 {
            return texts.into_iter().map(|text| Cell { text, beside_commas: delimiter == ',' }).collect();
        }
    }
    let bare = |text: String| Cell { text: text.trim_matches([',', ';', '|']).into(), beside_commas: false };
    words.into_iter().map(bare).collect()
}

/// A unit stays with the word before it.
fn words(line: &str) -> Vec<String> {
    let all = split(line, |c| c == ' ' || c == '\t');
    // One F by itself is a note's name, unless the line has another count of pictures.
    let is_f = |word: &str| word.eq_ignore_ascii_case("f");
    let counts_pictures = all.iter().filter(|word| is_f(word) || is_picture_count(word)).count() > 1;
    let is_unit = |word: &str| Unit::of_word(word).is_some() && (counts_pictures || !is_f(word));
    let mut words: Vec<String> = Vec::new();
    for word in all.into_iter().filter(|word| !word.is_empty()) {
        match words.last_mut() {
            Some(last) if is_unit(&word) && !is_unit(last) => *last = format!("{last} {word}"),
            _ => words.push(word),
        }
    }
    words
}

fn split(line: &str, is_delimiter: impl Fn(char) -> bool) -> Vec<String> {
    let mut quoted = false;
    let parts = line.split(|c: char| {
        quoted ^= c == '"';
        !quoted && is_delimiter(c)
    });
    parts.map(|part| part.trim().trim_matches(['"', '\'']).trim().to_string()).collect()
}
