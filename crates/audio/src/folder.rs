//! The audio files in a folder.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};

use super::id3::id3_bytes;
use super::signature::{EVIDENCE_BYTES, Kind};
use super::take;

/// Also those that nothing here reads, so that a run names them.
const EXTENSIONS: &str = "wav wave bwf rf64 w64 amb aif aiff aifc caf flac ogg oga opus spx mp3 mp2 m4a m4b mp4 mov aac \
    mka mkv webm wv wma ape tta tak mpc shn ofr dsf dff au snd sph voc amr ac3 eac3 dts ra sd2 rex rx2 gsm vox avi mxf";
/// Pictures that share their container with MP4.
const NOT_SOUND: [&str; 4] = ["heic", "heif", "avif", "cr3"];

#[derive(Default)]
pub struct Listing {
    /// Those that look like audio by name or by content, and the links that lead nowhere; sorted.
    pub files: Vec<PathBuf>,
    /// What is wrong with each subfolder that cannot be read.
    pub unreadable: Vec<anyhow::Error>,
}

/// Lists all that lies under `folder`.
pub fn audio_files(folder: &Path) -> Result<Listing> {
    ensure!(folder.is_dir(), "{}: no such folder", folder.display());
    let hidden =
        |entry: &walkdir::DirEntry| entry.depth() > 0 && entry.file_name().as_encoded_bytes().starts_with(b".");
    let Listing { mut files, mut unreadable } = Listing::default();
    let walk = walkdir::WalkDir::new(folder).follow_links(true).sort_by_file_name();
    for entry in walk.into_iter().filter_entry(|entry| !hidden(entry)) {
        match entry {
            Ok(entry) if entry.file_type().is_file() && looks_like_audio(entry.path()) => files.push(entry.into_path()),
            Ok(_) => {}
            Err(error) if error.loop_ancestor().is_some() => {}
            Err(error) => match error.path().filter(|path| path.is_symlink() && !path.exists()) {
                Some(link) => files.push(link.into()),
                None => {
                    let cause = error.io_error().map_or_else(|| error.to_string(), ToString::to_string);
                    let failure = anyhow!("{}: cannot be read: {cause}", error.path().unwrap_or(folder).display());
                    ensure!(error.depth() > 0, failure);
                    unreadable.push(failure);
                }
            },
        }
    }
    Ok(Listing { files, unreadable })
}

fn looks_like_audio(path: &Path) -> bool {
    let has = |known: &str| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(known));
    let start = || File::open(path).and_then(|mut file| take(&mut file, EVIDENCE_BYTES));
    EXTENSIONS.split_whitespace().any(has)
        || !NOT_SOUND.into_iter().any(has)
            && start().is_ok_and(|start| id3_bytes(&start).is_some() || Kind::of(&start).is_some())
}
