//! Checks that are made before any work starts.

use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

use anyhow::{Result, bail, ensure};

/// The same for all names of one file, whether it exists yet or not.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

fn identity(path: &Path, pipe: &str) -> Identity {
    // A shell may have redirected a file to `-`.
    let path = if path == Path::new("-") { Path::new(pipe) } else { path };
    #[cfg(unix)]
    if let Some(metadata) = path.metadata().ok().filter(std::fs::Metadata::is_file) {
        use std::os::unix::fs::MetadataExt;
        return Identity::Inode(metadata.dev(), metadata.ino());
    } else if path == Path::new(pipe) {
        return Identity::Path(pipe.into());
    }
    let path = resolved(&super::target_of(path));
    // Their usual file systems do not tell upper from lower case.
    Identity::Path(if cfg!(any(windows, target_os = "macos")) {
        path.to_string_lossy().to_lowercase().into()
    } else {
        path
    })
}

/// The absolute path, with links followed as far as it exists.
fn resolved(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for component in std::path::absolute(path).unwrap_or_else(|_| path.into()).components() {
        match component {
            Component::ParentDir => drop(result.pop()),
            other => result.push(other),
        }
        result = result.canonicalize().unwrap_or(result);
    }
    result
}

/// Refuses an output that is an input, and two outputs that are one file. Each output comes after its source.
pub fn check_distinct<'a>(
    inputs: impl IntoIterator<Item = &'a Path>,
    outputs: impl IntoIterator<Item = (&'a Path, PathBuf)>,
) -> Result<()> {
    let inputs: HashMap<_, _> = inputs.into_iter().map(|path| (identity(path, "/dev/stdin"), path)).collect();
    let mut written = HashMap::new();
    for (source, output) in outputs {
        let (identity, name) = (identity(&output, "/dev/stdout"), output.display());
        if let Some(input) = inputs.get(&identity) {
            bail!("{name}: the output would overwrite the input {}", input.display());
        }
        match written.insert(identity, source) {
            Some(other) if other == source => bail!("{name}: two of the outputs are this one file"),
            Some(other) => bail!("{name}: {} and {} would both be written here", other.display(), source.display()),
            None => {}
        }
    }
    Ok(())
}

/// Drops the files that lie in a folder of results inside `root`, so that a second run does not take them up.
pub fn leave_out_results<'a>(files: &mut Vec<PathBuf>, root: &Path, results: impl IntoIterator<Item = &'a PathBuf>) {
    let root = resolved(root);
    for folder in results.into_iter().map(|folder| resolved(folder)).filter(|f| f.starts_with(&root) && *f != root) {
        files.retain(|file| !resolved(super::folder_of(file)).starts_with(&folder));
    }
}

pub fn check_room(path: &Path, bytes: u64) -> Result<()> {
    let free = resolved(path).ancestors().find_map(|folder| fs4::available_space(folder).ok()).unwrap_or(u64::MAX);
    let gigabytes = |bytes: u64| bytes as f64 / 1e9;
    ensure!(
        bytes <= free,
        "{}: needs {:.2} GB on the disk, but {:.2} GB are free",
        path.display(),
        gigabytes(bytes),
        gigabytes(free)
    );
    Ok(())
}
