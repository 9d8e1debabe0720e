//! On macOS, Python's own symbols are found only when the module is loaded. maturin says so to the linker, and a plain
//! `cargo build` does not.

fn main() {
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "macos") {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-undefined,dynamic_lookup");
    }
}
