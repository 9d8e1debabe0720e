//! The first stage's mask, for reading at single peaks.
//!
//! The median along frequency is most of the stage's work. But the mask is 0 or 1 unless that median lies between two
//! known levels, and counting the bins under each level tells whether it does. So few medians are ever taken.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

use super::mask::{Extractor, share};
use crate::dsp::median::column_medians;
use crate::dsp::stft::bin_powers;
use crate::dsp::{Frames, Rate, Signal, Stft, span, widen};

/// Bins that are counted side by side.
const GROUP: usize = 32;

pub struct SineMask {
    stage: Extractor,
    /// Each row has zeros on either side, as far as the median along frequency reaches, and up to a whole group.
    magnitudes: Frames,
    along_time: Frames,
    /// Not a number where the median has yet to be taken.
    shares: Frames,
}

impl SineMask {
    /// Over `range` of a mono sound.
    pub fn new(rate: Rate, sound: &Signal, range: Range<i64>) -> Self {
        let stage = Extractor::sines(rate);
        let mut stft = Stft::new(stage.size, stage.hop() as usize);
        let mut spectrum = stft.spectrum();
        let frames = range.start.div_euclid(stft.hop)..range.end.div_euclid(stft.hop) + 1;
        let length = stage.frequency_length;
        let margin = stage.time_length / 2;
        let grouped = stft.bins().next_multiple_of(GROUP);
        let powers = Frames::from_fn(grouped + length, widen(&frames, margin as i64), |frame, row| {
            stft.analyse(sound, 0, frame * stft.hop, &mut spectrum);
            bin_powers(&spectrum, 1.0, &mut row[length / 2..]);
        });
        let magnitudes = powers.map(f32::sqrt);
        let medians =
            column_medians(&magnitudes.values, magnitudes.width, stage.time_length, margin..margin + span(&frames));
        let along_time = Frames::new(frames.start, magnitudes.width, medians);

        // The mask starts to rise, and is full, where the median along frequency is these shares of that along time.
        let [rising, full] = [stage.beta.0, stage.beta.1].map(|beta| 1.0 / beta - 1.0);
        let shares = Frames::from_fn(grouped, frames, |frame, row| {
            let levels = along_time.row(frame)[length / 2..].as_chunks::<GROUP>().0;
            for (group, (shares, levels)) in row.as_chunks_mut::<GROUP>().0.iter_mut().zip(levels).enumerate() {
                let near = &magnitudes.row(frame)[group * GROUP..][..GROUP + length - 1];
                let under_rising = count_under(near, levels.map(|level| rising * level));
                let is_off = |bin: usize| 2 * under_rising[bin] < length as u32;
                if !(0..GROUP).all(is_off) {
                    let under_full = count_under(near, levels.map(|level| full * level));
                    for bin in (0..GROUP).filter(|&bin| !is_off(bin)) {
                        shares[bin] = if 2 * under_full[bin] > length as u32 { 1.0 } else { f32::NAN };
                    }
                }
            }
        });
        Self { stage, magnitudes, along_time, shares }
    }

    /// The share of a bin at a position, by its frequency in cycles a sample.
    pub fn at(&mut self, position: i64) -> impl FnMut(f32) -> f32 {
        let (hop, size) = (self.stage.hop(), self.stage.size);
        let frames = [0, 1].map(|next| (position.div_euclid(hop) + next).min(self.shares.range().end - 1));
        let progress = position.rem_euclid(hop) as f32 / hop as f32;
        move |frequency| {
            let bin = ((frequency * size as f32 + 0.5) as usize).min(size / 2);
            let (before, after) = (self.share(frames[0], bin), self.share(frames[1], bin));
            before + progress * (after - before)
        }
    }

    #[inline]
    fn share(&mut self, frame: i64, bin: usize) -> f32 {
        let index = self.shares.row_start(frame) + bin;
        if self.shares.values[index].is_nan() {
            self.shares.values[index] = self.share_by_median(frame, bin);
        }
        self.shares.values[index]
    }

    #[cold]
    fn share_by_median(&self, frame: i64, bin: usize) -> f32 {
        let length = self.stage.frequency_length;
        let mut near = self.magnitudes.row(frame)[bin..][..length].to_vec();
        let (below, &mut middle, _) = near.select_nth_unstable_by_key(length / 2, |magnitude| magnitude.to_bits());
        let lower_middle = if length % 2 == 1 { middle } else { below.iter().copied().fold(0.0, f32::max) };
        self.stage.soft_mask(share(self.along_time.row(frame)[bin + length / 2], lower_middle.midpoint(middle)))
    }
}

/// For each of a group of windows that slide along `values`, how many of its values are under its limit.
fn count_under(values: &[f32], limits: [f32; GROUP]) -> [u32; GROUP] {
    struct Count<'a>(&'a [f32], [f32; GROUP]);
    impl WithSimd for Count<'_> {
        type Output = [u32; GROUP];
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> [u32; GROUP] {
            let mut counts = [0; GROUP];
            let limits: &[S::f32s] = cast_slice(&self.1);
            for shifted in self.0.windows(GROUP) {
                let pairs = cast_slice::<_, S::f32s>(shifted).iter().zip(limits);
                for (count, (&value, &limit)) in cast_slice_mut::<_, S::u32s>(&mut counts).iter_mut().zip(pairs) {
                    let (one, zero) = (simd.splat_u32s(1), simd.splat_u32s(0));
                    *count = simd.add_u32s(*count, simd.select_u32s(simd.less_than_f32s(value, limit), one, zero));
                }
            }
            counts
        }
    }
    Arch::new().dispatch(Count(values, limits))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::random::gaussian_noise;

    #[test]
    fn it_is_the_mask_that_all_medians_give() {
        for rate in [Rate(44_100), Rate(37_000), Rate(8000)] {
            let mut sound = gaussian_noise(1, -20_000..30_000);
            for (position, sample) in sound.range().zip(&mut sound.channels[0]) {
                *sample += (1..40).map(|k| (0.071 * k as f32 * position as f32).sin() / k as f32).sum::<f32>();
            }
            let (stage, mut mask) = (Extractor::sines(rate), SineMask::new(rate, &sound, 0..4096));
            let transientness = stage.transientness(&sound, 0..4);
            let mut between = 0;
            for frame in 0..4 {
                let mut found = mask.at(frame * stage.hop());
                for (bin, transientness) in transientness.row(frame).iter().enumerate() {
                    let wanted = stage.soft_mask(1.0 - transientness);
                    assert!((found(bin as f32 / stage.size as f32) - wanted).abs() < 1e-4, "{rate:?} {frame} {bin}");
                    between += usize::from((0.1..0.9).contains(&wanted));
                }
            }
            assert!(between > 10);
        }
    }
}
