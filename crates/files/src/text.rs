//! Text as people save it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};

const MAX_TEXT_BYTES: u64 = 64 << 20;

pub fn read_text(path: &Path) -> Result<String> {
    let read = || {
        let mut bytes = Vec::new();
        File::open(path)?.take(MAX_TEXT_BYTES).read_to_end(&mut bytes)?;
        ensure!((bytes.len() as u64) < MAX_TEXT_BYTES, "too large for a text file");
        decode_text(&bytes)
    };
    read().with_context(|| path.display().to_string())
}

/// UTF-8, or UTF-16 after its byte-order mark, with any line ends. Stray bytes of a legacy code page become U+FFFD,
/// which is harmless in comments and shows up anywhere else.
pub fn decode_text(bytes: &[u8]) -> Result<String> {
    let (text, ..) = encoding_rs::UTF_8.decode(bytes);
    ensure!(!text.contains('\0'), "not a text file, or UTF-16 with no byte-order mark; save it as UTF-8");
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n"))
}
