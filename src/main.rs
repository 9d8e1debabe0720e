//! The `dilato` command.

mod cli;

fn main() -> std::process::ExitCode {
    // SAFETY: no other thread exists yet.
    unsafe { dilato_candle::configure_threads() };
    cli::main()
}
