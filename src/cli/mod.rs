//! The command line.

mod check;
mod compare;
mod consent;
mod console;
mod dataset;
mod decompose;
mod evaluate;
mod flags;
mod measure;
mod play;
mod ratings;
mod stretch;
mod table;
mod train;

use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand};
use console::Console;

/// Slows sound down 4 to 8 times, and far beyond, so that hits stay sharp and rain still sounds like rain.
#[derive(Parser)]
#[command(name = "dilato", version)]
pub struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Show only warnings and errors
    #[arg(long, short, global = true)]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    Stretch(Box<stretch::Arguments>),
    Play(Box<play::Arguments>),
    Decompose(decompose::Arguments),
    Dataset(dataset::Arguments),
    Train(train::Arguments),
    Evaluate(evaluate::Arguments),
    Check(check::Arguments),
    Compare(compare::Arguments),
    Ratings(ratings::Arguments),
    Measure(measure::Arguments),
    /// Print the completion script for a shell
    #[command(after_help = "Example:\n  dilato completions bash > ~/.local/share/bash-completion/completions/dilato")]
    Completions {
        shell: clap_complete::Shell,
    },
}

impl Arguments {
    /// A fault in them is reported here.
    pub fn of_process() -> Result<Self, ExitCode> {
        // On Windows the shell leaves a pattern such as `*.csv` to the program.
        Self::try_parse_from(wild::args_os()).map_err(|error| usage_error(&error))
    }

    /// What `--threads` asks for. The files of a folder share these threads.
    pub fn threads(&self) -> Option<usize> {
        let threads = match &self.command {
            Command::Stretch(arguments) => arguments.flags.threads,
            Command::Train(arguments) => arguments.threads,
            _ => None,
        };
        threads.filter(|threads| dilato_core::limits::THREADS.contains(threads))
    }
}

pub fn run(arguments: Arguments) -> ExitCode {
    let console = Console::new(arguments.quiet);
    let outcome = match arguments.command {
        Command::Stretch(arguments) => stretch::run(&arguments, &console),
        Command::Play(arguments) => play::run(&arguments, &console),
        Command::Decompose(arguments) => decompose::run(&arguments, &console),
        Command::Dataset(arguments) => dataset::run(arguments, &console),
        Command::Train(arguments) => train::run(arguments, &console),
        Command::Evaluate(arguments) => evaluate::run(&arguments, &console),
        Command::Check(arguments) => check::run(&arguments),
        Command::Compare(arguments) => compare::run(&arguments, &console),
        Command::Ratings(arguments) => ratings::run(&arguments, &console),
        Command::Measure(arguments) => measure::run(&arguments, &console),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "dilato", &mut script);
            console::print(&String::from_utf8_lossy(&script))
        }
    };
    match outcome {
        Err(error) if !is_closed_pipe(&error) => {
            console.error(&error);
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

/// The reader of the output has had enough, which is no fault.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<std::io::Error>().is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe)
}

/// Puts clap's message and its tip on one line, like every other error.
fn usage_error(error: &clap::Error) -> ExitCode {
    if !error.use_stderr() || error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand {
        error.exit();
    }
    let text = error.to_string();
    let lines = text.trim_start_matches("error: ").lines().map(str::trim).filter(|line| !line.is_empty());
    let message: Vec<&str> =
        lines.take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more")).collect();
    Console::new(true).error(&anyhow::anyhow!(message.join(" ").replace(" tip:", ";")));
    ExitCode::from(2)
}
