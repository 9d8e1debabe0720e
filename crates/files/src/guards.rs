//! What an output may replace, and whether there is room for it.

use std::collections::HashMap;
use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::SystemTime;

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::child::locked;
use super::identity::{Identity, identity, resolved};
use super::ledger::Ledgers;
use super::mark::Mark;
use super::{Pending, folder_of};

const NOT_OURS: &str = "dilato did not write it, or it has been changed since";

/// Whether a file that is not our own unchanged output may be replaced.
#[derive(Default)]
pub enum Consent {
    #[default]
    Refused,
    Given,
    /// It is asked for each such file, before the work starts.
    Asked(Box<dyn Fn(&Path) -> bool + Send + Sync>),
}

/// The one rule of every command that writes. No output replaces an input, a recording in a folder of inputs, a
/// read-only file or another output. Any other file takes consent, unless it is empty or our own unchanged output.
#[derive(Default)]
pub struct Guard {
    consent: Consent,
    /// Each with what it is, in words.
    kept: HashMap<Identity, String>,
    /// The files that may be replaced, as they were when that was decided.
    released: Mutex<HashMap<PathBuf, Version>>,
    ledgers: Mutex<Ledgers>,
    /// Whether what is written need not be known again.
    is_forgetful: bool,
}

/// A file's size, and the time of its last change.
type Version = (u64, Option<SystemTime>);

/// `None` if there is nothing to lose.
fn version(path: &Path) -> Option<Version> {
    path.metadata().ok().filter(|file| file.is_file() && file.len() > 0).map(|file| (file.len(), file.modified().ok()))
}

impl Guard {
    pub fn new<'a>(inputs: impl IntoIterator<Item = &'a Path>, consent: Consent) -> Self {
        let mut guard = Self { consent, ..Self::default() };
        inputs.into_iter().for_each(|input| guard.add_input(input));
        guard
    }

    /// For a file in a place of our own, or one that the user has just agreed to replace.
    pub fn none() -> Self {
        Self { consent: Consent::Given, is_forgetful: true, ..Self::default() }
    }

    pub fn add_input(&mut self, path: &Path) {
        self.kept.insert(identity(path, "/dev/stdin"), format!("the input {}", path.display()));
    }

    /// Takes the `files` that were found in the folder `root`, and returns those that are to be read. A folder of
    /// `results` inside it is left out, so that a second run does not take up the outputs of the first.
    pub fn add_folder(&mut self, root: &Path, files: Vec<PathBuf>, results: &[&Path]) -> Vec<PathBuf> {
        let resolved_root = resolved(root);
        let results: Vec<PathBuf> = results.iter().map(|folder| resolved(folder)).collect();
        let mut inputs = Vec::new();
        for file in files {
            let folder = resolved(folder_of(&file));
            let mut homes = results.iter().filter(|home| folder.starts_with(home) && home.starts_with(&resolved_root));
            if homes.clone().next().is_some() && self.is_own_output(&file) {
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
            verdicts.push(outputs.iter().try_for_each(|output| self.check_not_kept(output)));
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
        // Nobody is asked about a job that is refused anyway.
        let ask = |(verdict, (_, outputs)): (Result<()>, &(&Path, Vec<PathBuf>))| {
            verdict.and_then(|()| outputs.iter().try_for_each(|output| self.check_consent(output)))
        };
        verdicts.into_iter().zip(jobs).map(ask).collect()
    }

    fn check_not_kept(&self, output: &Path) -> Result<()> {
        if let Some(what) = self.kept.get(&identity(output, "/dev/stdout")) {
            bail!("{}: the output would overwrite {what}", output.display());
        }
        if output == Path::new("-") { Ok(()) } else { check_writable(output) }
    }

    fn check_consent(&self, output: &Path) -> Result<()> {
        if output != Path::new("-") && !self.may_replace(output) {
            let is_allowed = matches!(&self.consent, Consent::Asked(ask) if ask(output));
            ensure!(is_allowed, "{}: is not replaced, since {NOT_OURS}; --force replaces it", output.display());
        }
        self.release(output);
        Ok(())
    }

    /// Lets this file be replaced, as long as it stays as it is now.
    pub fn release(&self, path: &Path) {
        locked(&self.released).extend(version(path).map(|version| (resolved(path), version)));
    }

    fn may_replace(&self, path: &Path) -> bool {
        let is_released = |now: Version| locked(&self.released).get(&resolved(path)) == Some(&now);
        matches!(self.consent, Consent::Given) || version(path).is_none_or(is_released) || self.is_own_output(path)
    }

    fn is_own_output(&self, path: &Path) -> bool {
        let look = |file: File| match Mark::find(&file)? {
            Some(mark) => mark.is_right(&file),
            None => Ok(locked(&self.ledgers).lists(&file, path)),
        };
        File::open(path).and_then(look).unwrap_or(false)
    }

    /// The last check before the file `complete` becomes `destination`, which may have been saved during the work.
    pub(super) fn admit(&self, complete: &File, destination: &Path) -> Result<()> {
        if !self.is_forgetful && matches!(Mark::find(complete), Ok(None)) {
            // Without the note, the next run asks before it replaces the file, and nothing is lost.
            let _ = locked(&self.ledgers).add(complete, destination);
        }
        ensure!(self.may_replace(destination), "{}: is not replaced, since {NOT_OURS}", destination.display());
        Ok(())
    }

    /// Writes one whole output.
    pub fn write(&self, path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
        let pending = Pending::create(path)?;
        pending.file().write_all(bytes.as_ref()).with_context(|| path.display().to_string())?;
        pending.commit(self)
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
