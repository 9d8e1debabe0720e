//! Text that users type.

pub mod anchors;
mod cells;
mod columns;
pub mod values;
