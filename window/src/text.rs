//! Numbers and names as the window shows and reads them.

use std::path::Path;

use dilato_recipe::settings::curve::rounded;

/// `2.50 s` under a minute, and then `1:02.50` or `1:00:02.50`.
pub fn time(seconds: f64, decimals: usize) -> String {
    let seconds = rounded(seconds, decimals as i32);
    let (minutes, rest) = ((seconds / 60.0) as u64, seconds % 60.0);
    let width = if decimals == 0 { 2 } else { 3 + decimals };
    match minutes {
        0 => format!("{rest:.decimals$} s"),
        1..60 => format!("{minutes}:{rest:0width$.decimals$}"),
        _ => format!("{}:{:02}:{rest:0width$.decimals$}", minutes / 60, minutes % 60),
    }
}

/// Many keyboards have a comma where the point is.
fn with_point(text: &str) -> String {
    text.replace(',', ".").replace('−', "-")
}

pub fn parse_time(text: &str) -> Option<f64> {
    dilato_time::seconds::seconds(&with_point(text)).ok().map(|seconds| seconds.0)
}

/// A number, with or without its unit.
pub fn parse_number(text: &str) -> Option<f64> {
    let text = with_point(text);
    let digits = text.trim().trim_end_matches(|c: char| c.is_alphabetic() || "%× ".contains(c));
    digits.parse().ok().filter(|value: &f64| value.is_finite())
}

/// With no more digits than it needs.
pub fn factor(factor: f64) -> String {
    format!("{}x", rounded(factor, if factor < 100.0 { 2 } else { 0 }))
}

pub fn semitones(semitones: f64) -> String {
    let semitones = rounded(semitones, 2);
    if semitones == 0.0 { "0 st".into() } else { format!("{semitones:+} st") }
}

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).display().to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_shown_can_be_typed() {
        for (seconds, shown) in [(2.5, "2.50 s"), (60.0, "1:00.00"), (3723.25, "1:02:03.25")] {
            assert_eq!((time(seconds, 2).as_str(), parse_time(shown)), (shown, Some(seconds)));
        }
        assert_eq!(time(59.999, 2), "1:00.00");
        let typed = ["8x", " 1,5 × ", "−7 st", "+3dB", "30 %", "inf", ""].map(parse_number);
        assert_eq!(typed, [Some(8.0), Some(1.5), Some(-7.0), Some(3.0), Some(30.0), None, None]);
    }
}
