//! The arguments of `dilato stretch`.

use std::path::PathBuf;

use crate::cli::flags::Flags;
use crate::cli::parse::values::Bits;

const OUTPUT: &str = "Output";

/// Stretch a file, a pipe or a folder of files
#[derive(clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Times are 90, 1.5s, 250ms, 1:30, 240f or 01:00:02:12. Input times count from --start.

Examples:
  dilato stretch rain.flac slow.wav --factor 8
  dilato stretch shot.mov slow.mov --ramp 1.8s=1,2s=8,3.2s=8,3.6s=1 --pitch-follow 0.3
  dilato stretch rain.wav loop.flac --duration 1:30 --texture --loop
  dilato stretch bell.wav drone.wav --freeze 0.5 --duration 60 --pitch -12
  dilato stretch speech.wav slower.wav --factor 1.5 --method wsola-transients
  ffmpeg -i clip.mov -f wav - | dilato stretch - - --factor 4 | sox -t wav - slow.aiff"
)]
pub struct Arguments {
    /// An audio or video file; a folder of them; or - for standard input
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// A .wav or .flac file; for a video, also .mov, .mp4 or .mkv; a folder; or - for WAV on standard output
    #[arg(value_name = "OUT")]
    pub output: PathBuf,
    #[command(flatten)]
    pub flags: Flags,

    /// The sample format; 16 is dithered [default: the input's]
    #[arg(long, help_heading = OUTPUT, value_enum)]
    pub bits: Option<Bits>,
    /// Also write sines.wav, transients.wav and noise.wav, which sum to the output
    #[arg(long, help_heading = OUTPUT, value_name = "DIR")]
    pub stems: Option<PathBuf>,
    /// Also write the timing as a file for --timemap
    #[arg(long, help_heading = OUTPUT, value_name = "FILE")]
    pub save_map: Option<PathBuf>,
    /// Draw the waveforms and spectrograms of the input and the output
    #[arg(long, help_heading = OUTPUT, value_name = "FILE.png")]
    pub plot: Option<PathBuf>,
}
