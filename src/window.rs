//! The program `dilato-window`.

// Windows would open a console beside the window.
#![windows_subsystem = "windows"]

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

const INTERRUPTED_STATUS: i32 = 130;

/// dilato's window: drop a sound on it, shape it by ear, and export it.
#[derive(Parser)]
#[command(name = "dilato-window", version)]
struct Arguments {
    /// An audio or video file, or settings that the window saved
    file: Option<PathBuf>,
}

fn main() -> ExitCode {
    let Arguments { file } = Arguments::parse();
    let _ = ctrlc::set_handler(|| dilato_files::exit_without_unfinished(INTERRUPTED_STATUS));
    dilato_audio::hide_expected_panics();
    let Err(error) = dilato_window::desktop::run(file) else { return ExitCode::SUCCESS };
    let _ = writeln!(std::io::stderr(), "error: {error:#}");
    ExitCode::FAILURE
}
