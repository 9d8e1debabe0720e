//! The `dilato` command.

fn main() -> std::process::ExitCode {
    // SAFETY: no other thread exists yet.
    unsafe { dilato::cli::configure_threads() };
    dilato::cli::main()
}
