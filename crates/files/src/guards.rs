//! Checks that are made before any work starts.

use std::collections::HashMap;
use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail, ensure};

use super::identity::{Identity, identity, resolved};
use super::{folder_of, ledger};

/// The one rule of every command that writes: no output replaces an input, a recording in a folder of inputs, a
/// read-only file or another output. What an earlier run wrote into a folder of inputs is no recording.
#[derive(Default)]
pub struct Guard {
    /// Each with what it is, in words.
    kept: HashMap<Identity, String>,
    input_folders: Vec<PathBuf>,
}

impl Guard {
    pub fn of<'a>(inputs: impl IntoIterator<Item = &'a Path>) -> Self {
        let mut guard = Self::default();
        inputs.into_iter().for_each(|input| guard.add_input(input));
        guard
    }

    pub fn add_input(&mut self, path: &Path) {
        self.kept.insert(identity(path, "/dev/stdin"), format!("the input {}", path.display()));
    }

    /// Takes the `files` that were found in the folder `root`, and returns those that are to be read. A folder of
    /// `results` inside it is left out, so that a second run does not take up the outputs of the first.
    pub fn add_folder(&mut self, root: &Path, files: Vec<PathBuf>, results: &[&Path]) -> Vec<PathBuf> {
        let resolved_root = resolved(root);
        let mut ledgers = ledger::Reader::default();
        let results: Vec<PathBuf> = results.iter().map(|folder| resolved(folder)).collect();
        let mut inputs = Vec::new();
        for file in files {
            let folder = resolved(folder_of(&file));
            let mut homes = results.iter().filter(|home| folder.starts_with(home) && home.starts_with(&resolved_root));
            if homes.clone().next().is_some() && ledgers.is_own_output(&file) {
                continue;
            }
            if homes.any(|home| *home != resolved_root) {
                let what = format!("a recording in {}; name another folder for the output", root.display());
                self.kept.entry(identity(&file, "/dev/stdin")).or_insert(what);
            } else {
                self.add_input(&file);
                inputs.push(file);
            }
        }
        self.input_folders.push(resolved_root);
        inputs
    }

    /// Of the outputs of one job.
    pub fn check(&self, outputs: impl IntoIterator<Item = PathBuf>) -> Result<()> {
        self.check_each(&[(Path::new(""), outputs.into_iter().collect())]).into_iter().collect()
    }

    /// The verdict on each job, which is a source and its outputs. Jobs that share an output are all refused.
    pub fn check_each(&self, jobs: &[(&Path, Vec<PathBuf>)]) -> Vec<Result<()>> {
        let (mut verdicts, mut claimed): (Vec<Result<()>>, _) = (Vec::new(), HashMap::new());
        for (job, (source, outputs)) in jobs.iter().enumerate() {
            verdicts.push(outputs.iter().try_for_each(|output| self.check_one(output)));
            for output in outputs {
                let (name, source) = (output.display(), source.display());
                let Some(other) = claimed.insert(identity(output, "/dev/stdout"), job) else { continue };
                let clash = || match other == job {
                    true => anyhow!("{name}: two of the outputs are this one file"),
                    false => anyhow!("{name}: {} and {source} would both be written here", jobs[other].0.display()),
                };
                for index in [other, job] {
                    verdicts[index] = std::mem::replace(&mut verdicts[index], Ok(())).and(Err(clash()));
                }
            }
        }
        verdicts
    }

    fn check_one(&self, output: &Path) -> Result<()> {
        if let Some(what) = self.kept.get(&identity(output, "/dev/stdout")) {
            bail!("{}: the output would overwrite {what}", output.display());
        }
        if output == Path::new("-") { Ok(()) } else { check_writable(output) }
    }

    /// Notes that the file `complete` is about to become `destination`, if a later run would find it among its inputs.
    pub fn remember(&self, complete: &File, destination: &Path) {
        let destination = resolved(destination);
        if self.input_folders.iter().any(|folder| destination.starts_with(folder)) {
            // Without the note, the next run refuses to replace the file, and nothing is lost.
            let _ = ledger::add(complete, &destination);
        }
    }
}

/// Renaming would replace a read-only file too, and so would anything that root does.
pub fn check_writable(path: &Path) -> Result<()> {
    let Some(file) = path.metadata().ok().filter(std::fs::Metadata::is_file) else { return Ok(()) };
    let opening = || File::options().write(true).open(path).err().map(|error| error.kind());
    let is_read_only = file.permissions().readonly() || opening() == Some(ErrorKind::PermissionDenied);
    ensure!(!is_read_only, "{}: is read-only, so it is not replaced", path.display());
    Ok(())
}

pub fn check_room(path: &Path, bytes: u64) -> Result<()> {
    let free = resolved(path).ancestors().find_map(|folder| fs4::available_space(folder).ok()).unwrap_or(u64::MAX);
    ensure!(bytes <= free, "{}: needs {} on the disk, but {} are free", path.display(), size(bytes), size(free));
    Ok(())
}

/// In the largest unit of which there is one.
fn size(bytes: u64) -> String {
    let unit = [(1e9, "GB"), (1e6, "MB"), (1e3, "kB")].into_iter().find(|unit| bytes as f64 >= unit.0);
    unit.map_or(format!("{bytes} bytes"), |(size, name)| format!("{:.2} {name}", bytes as f64 / size))
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_size_is_shown_as_zero() {
        assert_eq!([512, 4_200_000, 7_000_000_000].map(super::size), ["512 bytes", "4.20 MB", "7.00 GB"]);
    }
}
