//! Tells whether two names are one file.

use std::path::{Component, Path, PathBuf};

/// The same for all names of one file, whether it exists yet or not.
#[derive(PartialEq, Eq, Hash)]
pub enum Identity {
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

pub fn identity(path: &Path, pipe: &str) -> Identity {
    // A shell may have redirected a file to `-`.
    let path = if path == Path::new("-") { Path::new(pipe) } else { path };
    #[cfg(unix)]
    if let Some(metadata) = path.metadata().ok().filter(std::fs::Metadata::is_file) {
        use std::os::unix::fs::MetadataExt;
        return Identity::Inode(metadata.dev(), metadata.ino());
    }
    if path == Path::new(pipe) {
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
pub fn resolved(path: &Path) -> PathBuf {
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
