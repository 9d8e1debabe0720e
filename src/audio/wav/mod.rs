//! WAV and RF64. hound and symphonia refuse or misread several forms that recorders and pipes produce.

mod chunks;
mod read;
mod write;

pub use read::{Opened, open};
pub use write::{encode, header};

const PCM: u16 = 1;
const FLOAT: u16 = 3;
const A_LAW: u16 = 6;
const MU_LAW: u16 = 7;
const EXTENSIBLE: u16 = 0xfffe;

/// A little-endian number of `N` bytes; bytes past the end count as zero.
fn number<const N: usize>(bytes: &[u8], at: usize) -> u64 {
    bytes.iter().skip(at).take(N).rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

pub fn is_wav(start: &[u8]) -> bool {
    matches!(start.get(..4), Some(b"RIFF" | b"RF64" | b"BW64")) && start.get(8..12) == Some(b"WAVE")
}
