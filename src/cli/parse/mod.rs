//! Text that users type.

pub mod anchors;
mod cells;
pub mod values;
