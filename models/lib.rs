//! The weights that are built into dilato. They are a crate, because a packed crate holds only its own folder.

/// The contents of `default.safetensors`.
pub const DEFAULT: &[u8] = include_bytes!("default.safetensors");
