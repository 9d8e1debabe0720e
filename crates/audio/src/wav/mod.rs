//! WAV, RF64, RIFX and Wave64. hound and symphonia refuse or misread several forms that recorders and pipes produce.

mod chunks;
mod read;
mod scan;
mod write;

pub use read::{Opened, open};
pub use scan::Form;
pub use write::{encode, header};

const PCM: u16 = 1;
const FLOAT: u16 = 3;
const A_LAW: u16 = 6;
const MU_LAW: u16 = 7;
const EXTENSIBLE: u16 = 0xfffe;

/// What follows the encoding in the GUID of an extensible file, for speakers and for ambisonics.
const GUID_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71];
const B_FORMAT_GUID_TAIL: [u8; 14] = [0, 0, 0x21, 7, 0xd3, 0x11, 0x86, 0x44, 0xc8, 0xc1, 0xca, 0, 0, 0];
