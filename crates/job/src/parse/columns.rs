//! Which columns of a table hold its pair of values, and in what units.

use anyhow::{Result, bail};

use super::cells::{Cell, Unit, is_numeric};

/// What the two columns may be called, most telling first, and how messages speak of them.
#[derive(Clone, Copy)]
pub struct Names {
    pub words: [&'static str; 2],
    pub pair: &'static str,
    pub remedy: &'static str,
}

/// What the rows above the first point say. The first of the two columns is called the source here, and the other the
/// target.
pub struct Columns {
    names: Names,
    /// The places of the source and the target, and the number of columns.
    named: Option<([usize; 2], usize)>,
    units: Vec<Option<Unit>>,
}

impl Columns {
    pub fn new(names: Names) -> Self {
        Self { names, named: None, units: Vec::new() }
    }

    pub fn learn(&mut self, cells: &[Cell]) {
        let words = |cell: &Cell| -> Vec<String> {
            // `SourceFrame` is two words.
            let spaced = cell.text.char_indices().flat_map(|(at, c)| {
                let is_hump = c.is_uppercase() && cell.text[..at].ends_with(char::is_lowercase);
                is_hump.then_some(' ').into_iter().chain(c.to_lowercase())
            });
            spaced.collect::<String>().split(|c: char| !c.is_alphabetic()).map(String::from).collect()
        };
        let is_about = |cell: &Cell, name: &str| words(cell).iter().any(|word| word == name);
        let is_text = |cell: &Cell| ["file", "name", "label"].iter().any(|word| is_about(cell, word));
        let place = |names: &str| {
            names.split(' ').find_map(|name| cells.iter().position(|cell| is_about(cell, name) && !is_text(cell)))
        };
        let units: Vec<Option<Unit>> =
            cells.iter().map(|cell| words(cell).iter().find_map(|word| Unit::of_word(word))).collect();
        if let [Some(source), Some(target)] = self.names.words.map(place)
            && source != target
        {
            (self.named, self.units) = (Some(([source, target], cells.len())), units);
        } else if units.iter().flatten().count() >= 2 {
            self.units = units;
        }
    }

    pub fn are_named(&self) -> bool {
        self.named.is_some()
    }

    /// The source and the target of a row, each with its column's unit.
    pub fn pick(&self, cells: &[Cell]) -> Result<[(Cell, Option<Unit>); 2]> {
        let filled: Vec<usize> = (0..cells.len()).filter(|&index| !cells[index].text.is_empty()).collect();
        let is_number = |index: usize| cells.get(index).is_some_and(|cell| is_numeric(&cell.text));
        // Each place in the row, with the column that it stands for.
        let places = match self.named {
            Some((named, count))
                if cells.len() >= count
                    && named.into_iter().all(is_number)
                    && (count > 2 || !filled[2.min(filled.len())..].iter().take(1).any(|&at| is_number(at))) =>
            {
                named.map(|column| (column, column))
            }
            _ => {
                let run: Vec<usize> =
                    filled.iter().copied().skip_while(|&at| !is_number(at)).take_while(|&at| is_number(at)).collect();
                let [first, second] = run[..] else {
                    let row = filled.iter().map(|&index| cells[index].text.as_str()).collect::<Vec<_>>().join(" ");
                    let remedy = if run.len() > 2 {
                        format!("; name their columns {}", self.names.remedy)
                    } else {
                        String::new()
                    };
                    bail!("expected {}, but found {} numbers in '{row}'{remedy}", self.names.pair, run.len())
                };
                match self.named {
                    Some(([source, target], _)) if source > target => [(second, source), (first, target)],
                    Some(([source, target], _)) => [(first, source), (second, target)],
                    None => [(first, first), (second, second)],
                }
            }
        };
        Ok(places.map(|(place, column)| (cells[place].clone(), self.units.get(column).copied().flatten())))
    }
}
