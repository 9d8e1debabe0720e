//! Text that users type.

pub mod anchors;
mod cells;
mod entry;
mod header;
pub mod pitch_map;
mod table;
pub mod time;
mod unit;
pub mod values;
