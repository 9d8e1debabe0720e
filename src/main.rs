//! The `dilato` command.

// The system allocator hands tensor-sized blocks back to the kernel at once, which slows training.
#[allow(dead_code)]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    // SAFETY: no other thread exists yet.
    unsafe { dilato::cli::configure_threads() };
    dilato::cli::main()
}
