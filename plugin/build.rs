//! A file dialog runs on a thread that cannot be stopped, so the library must stay loaded when the host lets it go.
//! macOS keeps such a library by itself, and for Windows the editor asks.

fn main() {
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
    }
}
