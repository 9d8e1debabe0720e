//! Text as people save it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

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

/// UTF-8 or UTF-16, with or without a byte-order mark, and with any line ends. Stray bytes of a legacy
/// code page become U+FFFD, which is harmless in comments and shows up anywhere else.
pub fn decode_text(bytes: &[u8]) -> Result<String> {
    let wide = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().map(|pair| unit(*pair)).collect::<Vec<_>>())
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => wide(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    if text.contains('\0') {
        bail!("not a text file");
    }
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n"))
}
