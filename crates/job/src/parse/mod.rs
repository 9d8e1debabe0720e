//! Text that users type.

pub mod anchors;
mod cells;
mod columns;
pub mod pitch_map;
mod table;
pub mod time;
pub mod values;
