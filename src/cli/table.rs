//! Tables for a terminal.

use super::console::printable;

const MAX_COLUMN: usize = 60;

/// The first `names` columns are set to the left, and the rest to the right.
pub fn table(rows: &[Vec<String>], names: usize) -> String {
    let rows = Vec::from_iter(rows.iter().map(|row| Vec::from_iter(row.iter().map(|cell| printable(cell)))));
    // A row of one cell is a heading, which may run over the others.
    let cells = |column: usize| rows.iter().filter(|row| row.len() > 1).filter_map(move |row| row.get(column));
    let width = |column: usize| cells(column).map(|cell| cell.chars().count()).max().unwrap_or(0).min(MAX_COLUMN);
    let widths = Vec::from_iter((0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width));
    let line = |row: &Vec<String>| {
        let cell = |(column, (cell, &width)): (usize, (&String, &usize))| {
            if column < names { format!("{cell:width$}  ") } else { format!("{cell:>width$}  ") }
        };
        format!("{}\n", row.iter().zip(&widths).enumerate().map(cell).collect::<String>().trim_end())
    };
    rows.iter().map(line).collect()
}

/// A dash stands for a figure that does not apply.
pub fn figure(value: Option<f64>, decimals: usize) -> String {
    value.map_or("-".into(), |value| format!("{value:.decimals$}"))
}
