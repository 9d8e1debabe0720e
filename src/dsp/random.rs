//! Random numbers as a function of a key and a position, so that any range can be made on any thread.

use std::ops::Range;

use super::Signal;

/// A new key for one numbered use of `key` (the SplitMix64 finaliser).
pub fn derive(key: u64, number: u64) -> u64 {
    let mut z = key.wrapping_add(number.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// Uniform strictly between 0 and 1, from the top 23 bits.
#[inline(always)]
pub fn uniform(bits: u32) -> f32 {
    ((bits >> 9) as i32 as f32 + 0.5) / (1 << 23) as f32
}

/// Unit variance. The sum of eight uniform bytes is Gaussian enough for audio, and needs no logarithm.
#[inline(always)]
pub fn gaussian(bits: u64) -> f32 {
    const PAIRS: u64 = 0x00ff_00ff_00ff_00ff;
    const DEVIATION: f32 = 209.02;
    let sum = ((bits & PAIRS) + ((bits >> 8) & PAIRS)).wrapping_mul(0x0001_0001_0001_0001) >> 48;
    (sum as i32 - 1020) as f32 / DEVIATION
}

pub fn gaussian_noise(key: u64, range: Range<i64>) -> Signal {
    let key = derive(key, 0);
    Signal::mono(range.start, range.map(|position| gaussian(derive(key, position as u64))).collect())
}
