//! Reading and writing files without losing any.

mod child;
mod guards;
mod identity;
mod ledger;
pub mod mark;
mod pending;
mod replace;
pub mod sheet;
mod staging;
mod temporary;
mod text;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
pub use child::Supervised;
pub use guards::{Consent, Guard, check_room};
pub use ledger::has_ledger;
pub use pending::Pending;
pub use staging::Staging;
pub use temporary::{Scratch, exit_without_unfinished};
pub use text::{decode_text, read_text};

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The file that a chain of links ends at, whether it exists or not.
fn target_of(path: &Path) -> std::path::PathBuf {
    const MAX_LINKS: usize = 40;
    let chain =
        std::iter::successors(Some(path.to_path_buf()), |link| Some(folder_of(link).join(link.read_link().ok()?)));
    chain.take(MAX_LINKS).last().unwrap_or_default()
}

/// See [`Guard::none`].
pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    Guard::none().write(path, bytes)
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    let name = || path.display().to_string();
    ensure!(fs::metadata(path).with_context(name)?.is_file(), "{}: not a plain file", name());
    fs::read(path).with_context(name)
}

pub fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).with_context(|| format!("{}: cannot make this folder", path.display()))
}
