//! From folders of recordings to batches.

mod augment;
pub mod corpus;
pub mod dataset;
pub mod excerpt;
pub mod prepare;
mod split;
