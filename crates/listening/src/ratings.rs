//! The blind test's ratings: reading them, and pooling listeners.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use dilato_files::sheet::{DELIMITERS, Row, rows};
use dilato_measure::interval;
use unicode_normalization::UnicodeNormalization;

const COLUMNS: [&str; 5] = ["listener", "sound", "factor", "method", "score"];

#[derive(Clone, Debug, PartialEq)]
pub struct Rating {
    pub listener: String,
    pub sound: String,
    pub factor: f64,
    pub method: String,
    pub score: f64,
}

/// The page's CSV, also after a spreadsheet has saved it again.
pub fn parse(text: &str) -> Result<Vec<Rating>> {
    // Titles may stand above the header, which is the row that has the most of the columns' names.
    let names_in = |row: &Row| COLUMNS.iter().filter(|name| place_of(name, row).is_some()).count();
    let candidates =
        DELIMITERS.into_iter().flat_map(|delimiter| rows(text, delimiter).map(move |row| (delimiter, row)));
    let (delimiter, header) =
        candidates.min_by_key(|(_, row)| (Reverse(names_in(row)), row.line)).context("the file holds no ratings")?;
    let place = |name: &str| {
        place_of(name, &header)
            .with_context(|| format!("no column is named '{name}'; is this a file that the blind test saved?"))
    };
    let places = COLUMNS.into_iter().map(place).collect::<Result<Vec<_>>>()?;
    let mut ratings = Vec::new();
    for row in rows(text, delimiter).filter(|row| row.line > header.line) {
        // Files that were joined end to end repeat the header.
        if row.cells.iter().all(String::is_empty) || names_in(&row) == COLUMNS.len() {
            continue;
        }
        let Row { line, cells, .. } = &row;
        ensure!(cells.iter().skip(header.cells.len()).all(String::is_empty), "line {line}: more values than columns");
        let cell = |column: usize| {
            cells.get(places[column]).with_context(|| format!("line {line}: the {} is missing", COLUMNS[column]))
        };
        // The page puts an apostrophe before text that a spreadsheet would run.
        let name = |column: usize| cell(column).map(|text| text.strip_prefix('\'').unwrap_or(text).to_string());
        let number = |column: usize, limits: std::ops::RangeInclusive<f64>| {
            let text = cell(column)?;
            let value = text.replace(',', ".").parse().ok().filter(|value| limits.contains(value));
            value.with_context(|| {
                format!(
                    "line {line}: the {} '{text}' is not a number from {} to {}",
                    COLUMNS[column],
                    limits.start(),
                    limits.end()
                )
            })
        };
        let factor = number(2, dilato_core::limits::FACTORS)?;
        let score = number(4, 0.0..=100.0)?;
        ratings.push(Rating { listener: name(0)?, sound: name(1)?, factor, method: name(3)?, score });
    }
    ensure!(!ratings.is_empty(), "the file holds no ratings");
    Ok(ratings)
}

fn place_of(name: &str, row: &Row) -> Option<usize> {
    row.cells.iter().position(|cell| cell.trim_matches(['\u{feff}', '"']).eq_ignore_ascii_case(name))
}

/// What two names share if they differ only in letter case, or in how an accent is encoded.
pub fn name_key(name: &str) -> String {
    // By way of upper case, ß and ss become alike, and so do both forms of sigma.
    name.nfd().collect::<String>().to_uppercase().to_lowercase().nfc().collect()
}

/// Gives each listener, sound and method the spelling that it first has.
pub fn unify_names(ratings: &mut [Rating]) {
    let mut spellings = BTreeMap::new();
    for Rating { listener, sound, method, .. } in ratings {
        for (column, name) in [listener, sound, method].into_iter().enumerate() {
            *name = spellings.entry((column, name_key(name))).or_insert_with(|| name.clone()).clone();
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Pooled {
    pub mean: f64,
    /// Half the width of the 95% confidence interval, which takes two listeners.
    pub interval: Option<f64>,
    pub listeners: usize,
}

/// One person's trials are not independent, so each listener counts once, with their mean.
pub fn pool<'a>(ratings: impl IntoIterator<Item = &'a Rating>) -> Option<Pooled> {
    let mut scores = BTreeMap::<&str, Vec<f64>>::new();
    ratings.into_iter().for_each(|rating| scores.entry(&rating.listener).or_default().push(rating.score));
    let average = |values: &Vec<f64>| values.iter().sum::<f64>() / values.len() as f64;
    let means: Vec<f64> = scores.values().map(average).collect();
    let mean = average(&means);
    let listeners = means.len();
    (listeners > 0).then_some(Pooled { mean, interval: interval::half_width(&means), listeners })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn listeners_are_pooled_by_their_means() {
        let text =
            "sep=;\nScore;Method;Factor;Sound;Listener\n50;m;8;'=x;a\n70,0;m;8;'=x;a\n;;;;\n70;m;8;s;b\n80;m;8;s;c\n";
        let ratings = parse(text).unwrap();
        assert_eq!(ratings[0].sound, "=x");
        let Pooled { mean, interval, listeners } = pool(&ratings).unwrap();
        assert_eq!((mean, listeners), (70.0, 3));
        assert!((interval.unwrap() - 4.302_652_729_749_464 * 10.0 / 3f64.sqrt()).abs() < 1e-9);
        assert_eq!(pool(&ratings[..2]).unwrap().interval, None);
        for (freedom, exact) in [(5, 2.5706), (13, 2.1604), (120, 1.9799)] {
            // If one listener gives half the number of listeners, and the others 0, the standard error is a half.
            let score = |listener: usize| if listener == 0 { (freedom + 1) as f64 / 2.0 } else { 0.0 };
            let rows: String =
                (0..=freedom).map(|listener| format!("{listener},s,8,m,{}\n", score(listener))).collect();
            let ratings = parse(&format!("listener,sound,factor,method,score\n{rows}")).unwrap();
            assert!((2.0 * pool(&ratings).unwrap().interval.unwrap() - exact).abs() < 0.002);
        }
    }

    #[test]
    fn names_are_not_split_by_case_or_by_the_form_of_an_accent() {
        let rows = "Zo\u{eb},Rain,8,Caf\u{e9},1\nzoe\u{308},rain,8,CAFE\u{301},2\nZoe,rain,8,Cafe,3\n";
        let mut ratings = parse(&format!("listener,sound,factor,method,score\n{rows}")).unwrap();
        unify_names(&mut ratings);
        assert_eq!(ratings[1], Rating { score: 2.0, ..ratings[0].clone() });
        assert_eq!((&*ratings[2].listener, &*ratings[2].sound, &*ratings[2].method), ("Zoe", "Rain", "Cafe"));
    }

    #[test]
    fn titles_may_stand_above_the_header() {
        let table = "listener,sound,factor,method,score\nA,\"rain,\nheavy\",8,m,50\n";
        for title in ["Blind test; week 2\n", "Scores, by method,,,\n\n", "# sound\n\"a\nb\"\n"] {
            assert_eq!(parse(&format!("{title}{table}")).unwrap(), parse(table).unwrap(), "{title}");
        }
    }

    #[test]
    fn faults_name_their_line() {
        for row in ["a,s,8,m,101", "a,s,8,m,nan", "a,s,0,m,5", "a,s,8,m", "a,s,8,m,50,5"] {
            let error = parse(&format!("\nlistener,sound,factor,method,score\n{row}\n")).unwrap_err();
            assert!(error.to_string().starts_with("line 3"), "{row}: {error}");
        }
    }
}
