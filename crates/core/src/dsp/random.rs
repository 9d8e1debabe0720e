//! Random numbers as a function of a key and a position, so that any range can be made on any thread.

use std::ops::Range;
use std::sync::LazyLock;

use super::{Complex, Signal};

/// A new key for one numbered use of `key` (the SplitMix64 finaliser).
pub fn derive(key: u64, number: u64) -> u64 {
    let mut z = key.wrapping_add(number.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// Random bits for one numbered use of a key that `derive` gave. With no 64-bit product, it vectorises.
#[inline(always)]
pub fn derive_32(key: u64, number: u32) -> u32 {
    // The two rounds of MurmurHash3's finaliser, each with half of the key.
    let mut z = (key as u32).wrapping_add(number.wrapping_mul(0x9e37_79b9));
    z = (z ^ (z >> 16)).wrapping_mul(0x85eb_ca6b) ^ (key >> 32) as u32;
    z = (z ^ (z >> 13)).wrapping_mul(0xc2b2_ae35);
    z ^ (z >> 16)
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
    let mut noise = Signal::zeros(1, range.clone());
    super::vector::vectorised(
        #[inline(always)]
        || {
            for (index, sample) in noise.channels[0].iter_mut().enumerate() {
                *sample = gaussian(derive(key, (range.start as u64).wrapping_add(index as u64)));
            }
        },
    );
    noise
}

/// A run of numbers of size one at random angles. Runs start at random places of one long table, which is far quicker
/// than making each number, and gives each bin of a spectrum an independent angle for each key.
pub fn phasors(key: u64, count: usize) -> &'static [Complex] {
    /// Twice the bins of the longest window at the highest rate.
    const LENGTH: usize = 1 << 17;
    static TABLE: LazyLock<Vec<Complex>> = LazyLock::new(|| {
        let angle = |index: usize| std::f32::consts::TAU * uniform(derive(0, index as u64) as u32);
        (0..LENGTH).map(|index| Complex::cis(angle(index))).collect()
    });
    &TABLE[(derive(key, 0) % (LENGTH - count) as u64) as usize..][..count]
}
