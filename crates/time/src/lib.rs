//! Times as files and users write them.

pub mod seconds;
pub mod timecode;
