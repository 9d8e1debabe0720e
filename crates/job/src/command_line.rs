//! Writes a `dilato stretch` command that can be pasted into a shell.

use std::path::Path;

use dilato_core::Gains;
use dilato_core::blur::is_all_wash;

/// A flag's name without its dashes, and its value if it takes one.
pub type Flag = (&'static str, Option<String>);

pub fn command_line(input: &Path, output: &Path, flags: impl IntoIterator<Item = Flag>) -> String {
    let files = [input, output].map(|path| {
        let name = path.display().to_string();
        if name.starts_with('-') && name != "-" { format!("./{name}") } else { name }
    });
    let flags = flags.into_iter().flat_map(|(name, value)| [format!("--{name}")].into_iter().chain(value));
    let words = ["dilato".into(), "stretch".into()].into_iter().chain(files).chain(flags);
    words.map(quoted).collect::<Vec<_>>().join(" ")
}

/// `None` if it would change nothing. A wash has no transients.
pub fn gain_flag(gains: Gains, blur_seconds: f64) -> Option<Flag> {
    let transients_db = if is_all_wash(blur_seconds) { 0.0 } else { gains.transients_db };
    let parts = [("sines", gains.sines_db), ("transients", transients_db), ("noise", gains.noise_db)];
    let changed =
        Vec::from_iter(parts.iter().filter(|part| part.1 != 0.0).map(|(name, gain)| format!("{name}={gain}")));
    (!changed.is_empty()).then(|| ("gain", Some(changed.join(","))))
}

fn quoted(word: String) -> String {
    // PowerShell splits a word at a comma, and no name on Windows holds a double quote.
    let plain = if cfg!(windows) { r"-_./=:+\" } else { "-_./=,:+" };
    match word.chars().all(|c| c.is_alphanumeric() || plain.contains(c)) {
        true => word,
        false if cfg!(windows) => format!("\"{word}\""),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}
