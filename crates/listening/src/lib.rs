//! Judging by ear: matched loudness, the listening page, and its ratings.

pub mod loudness;
pub mod page;
pub mod ratings;
