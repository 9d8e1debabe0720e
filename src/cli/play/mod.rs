//! `dilato play`

#[cfg(feature = "play")]
mod keys;
#[cfg(feature = "play")]
mod recipe;
#[cfg(feature = "play")]
mod session;

use std::path::PathBuf;

#[cfg(feature = "play")]
pub use session::run;

use super::flags::Flags;

/// Play a file through the sound card, and find a setting by ear
#[derive(clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "The factor is 8 unless a flag says otherwise.

Keys:
  up, down      slower, faster        + -    pitch, by a semitone
  left, right   seek                  0      back to the start
  , .           previous, next hit    l      loop
  i o           start, end here       x      all of the sound again
  space         freeze                t      texture
  [ ]           less blur, more blur  r      reverse
  q             leave, and print the stretch command for these settings

Example:
  dilato play rain.flac --factor 8"
)]
pub struct Arguments {
    /// An audio or video file
    #[arg(value_name = "FILE")]
    input: PathBuf,
    #[command(flatten)]
    pub flags: Flags,
}

#[cfg(not(feature = "play"))]
pub fn run(arguments: &Arguments, _: &super::Console) -> anyhow::Result<()> {
    anyhow::bail!(
        "{}: this build has no sound card support; install dilato with `--features play`, which on Linux needs \
         ALSA's headers (libasound2-dev)",
        arguments.input.display()
    )
}
