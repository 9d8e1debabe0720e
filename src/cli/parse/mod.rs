//! Text that users type.

pub mod anchors;
pub mod values;
