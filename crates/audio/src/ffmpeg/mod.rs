//! The `ffmpeg` and `ffprobe` commands, for what no good crate does.

mod decode;
pub mod probe;

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::Result;
pub use decode::{NeedsFfmpeg, open};

use super::signature::Kind;

pub fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    // Windows would open a console for it, over our own window.
    #[cfg(windows)]
    {
        const CREATE_NO_WINDOW: u32 = 0x0800_0000;
        std::os::windows::process::CommandExt::creation_flags(&mut command, CREATE_NO_WINDOW);
    }
    command.stdin(Stdio::null());
    command
}

/// A program that says nothing but its errors, and has no input yet.
pub fn quiet(program: &str) -> Command {
    let mut command = command(program);
    command.args(["-v", "error"]);
    command
}

/// The program may open only this one local file, and only as the kind that we found it to be. So a playlist
/// cannot lead it elsewhere.
pub fn add_input(command: &mut Command, path: &Path, kind: Kind) -> Result<()> {
    command.args(["-protocol_whitelist", "file", "-format_whitelist", kind.names().1, "-i"]).arg(local(path)?);
    Ok(())
}

/// A name that ffmpeg takes for a file, whatever it holds.
pub fn local(path: &Path) -> Result<OsString> {
    let mut url = OsString::from("file:");
    url.push(std::path::absolute(path)?);
    Ok(url)
}

/// A line of ffmpeg's, without the file's name or the name and address of one of its parts that it begins with.
pub fn cause(line: &str) -> &str {
    let line = line.rsplit("] ").next().unwrap_or(line);
    line.strip_prefix("file:").and_then(|rest| rest.rsplit(": ").next()).unwrap_or(line)
}
