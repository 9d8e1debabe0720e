//! Writes a `dilato stretch` command that can be pasted into a shell.

use std::path::Path;

/// A flag's name without its dashes, and its value if it takes one.
pub type Flag = (&'static str, Option<String>);

pub fn command_line(input: &Path, output: &Path, flags: impl IntoIterator<Item = Flag>) -> String {
    let files = [input, output].map(|path| {
        let name = path.display().to_string();
        if name.starts_with('-') && name != "-" { format!("./{name}") } else { name }
    });
    let flags = flags.into_iter().flat_map(|(name, value)| [format!("--{name}")].into_iter().chain(value.map(quoted)));
    Vec::from_iter(["dilato stretch".into()].into_iter().chain(files.map(quoted)).chain(flags)).join(" ")
}

fn quoted(word: String) -> String {
    // PowerShell and cmd split words at different signs, but agree on quotes, and no name on Windows holds one.
    if cfg!(windows) { format!("\"{word}\"") } else { shell_escape::unix::escape(word.into()).into() }
}
