//! The rows of a table that was saved as text.

/// What spreadsheets and people put between cells.
pub const DELIMITERS: [u8; 4] = *b"\t;|,";

pub struct Row<'a> {
    /// Where it starts, from 1.
    pub line: usize,
    /// As it stands in the file. With a quoted cell, it may be several lines.
    pub text: &'a str,
    pub cells: Vec<String>,
}

/// `text` has the line ends that `read_text` gives. Empty lines make no row.
pub fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row<'_>> {
    let mut builder = csv::ReaderBuilder::new();
    let mut reader = builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let (mut record, mut start, mut line) = (csv::StringRecord::new(), 0, 1);
    std::iter::from_fn(move || {
        // Valid text in memory cannot fail to be read.
        reader.read_record(&mut record).ok().filter(|&is_read| is_read)?;
        let whole = &text[std::mem::replace(&mut start, reader.position().byte() as usize)..start];
        let own = whole.trim_start_matches('\n');
        let first_line = line + whole.len() - own.len();
        line += whole.matches('\n').count();
        let cells = record.iter().map(|cell| cell.trim().to_string()).collect();
        Some(Row { line: first_line, text: own.trim_end_matches('\n'), cells })
    })
}
