//! The `dilato` command.

mod cli;

fn main() -> std::process::ExitCode {
    let arguments = match cli::Arguments::of_process() {
        Ok(arguments) => arguments,
        Err(status) => return status,
    };
    // SAFETY: no other thread exists yet.
    unsafe { dilato_candle::configure_threads(arguments.threads()) };
    cli::run(arguments)
}
