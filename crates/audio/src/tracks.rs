//! Which of a file's audio tracks is read.

use anyhow::{Result, ensure};

/// `asked` counts from zero, and `usual` is the track to take without it. Also gives the warning that others are left
/// out.
pub fn choose(asked: Option<usize>, usual: usize, count: usize) -> Result<(usize, Option<String>)> {
    let index = asked.unwrap_or(usual);
    let tracks = if count == 1 { "one audio track".into() } else { format!("{count} audio tracks") };
    ensure!(index < count, "there is no track {}; the file has {tracks}", index + 1);
    let warning = format!("the file has {tracks}, and only one is used: track {}; --track picks another", index + 1);
    Ok((index, (asked.is_none() && count > 1).then_some(warning)))
}
