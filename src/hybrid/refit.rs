//! Fits the sines' level to the input again, with a short window.
//!
//! The decomposition's long window spreads each note ahead of its start, and the residual holds the
//! opposite of that echo. The two cancel only until they are stretched apart.

use std::ops::Range;

use crate::dsp::stft::scale_bins;
use crate::dsp::{Frames, Rate, Signal, Stft, TINY_POWER, widen};

const WINDOW: usize = 1024;
const SMOOTHING_FRAMES: i64 = 1;

pub fn reach(rate: Rate) -> i64 {
    2 * rate.scaled(WINDOW) as i64
}

/// The sines, each region scaled by its least-squares gain towards the input.
pub fn refit(rate: Rate, input: &Signal, sines: &Signal, range: Range<i64>) -> Signal {
    let mut output = Signal::zeros(input.width(), range.clone());
    if sines.is_silent(widen(&range, reach(rate))) {
        return output;
    }
    let mut stft = Stft::new(rate.scaled(WINDOW), rate.scaled(WINDOW) / 4);
    let (bins, frames) = (stft.bins(), stft.frames_touching(&range));
    let (mut whole, mut part) = (stft.spectrum(), stft.spectrum());

    // For each bin: the sines' product with the input, and with themselves.
    let products = Frames::from_fn(2 * bins, widen(&frames, SMOOTHING_FRAMES), |frame, row| {
        for channel in 0..input.width() {
            stft.analyse(input, channel, frame * stft.hop, &mut whole);
            stft.analyse(sines, channel, frame * stft.hop, &mut part);
            for ((sums, whole), part) in row.chunks_exact_mut(2).zip(&whole).zip(&part) {
                sums[0] += whole.re * part.re + whole.im * part.im;
                sums[1] += part.norm_sqr();
            }
        }
    });
    let (products, mut gains) = (products.smoothed(frames.clone(), SMOOTHING_FRAMES), vec![0.0; bins]);

    for frame in frames {
        let sums = products.row(frame).as_chunks::<2>().0;
        for (bin, gain) in gains.iter_mut().enumerate() {
            let near = [sums[bin.saturating_sub(1)], sums[bin], sums[(bin + 1).min(bins - 1)]];
            let [cross, own] = [0, 1].map(|which| near[0][which] + near[1][which] + near[2][which]);
            *gain = (cross / (own + TINY_POWER)).clamp(0.0, 1.0);
        }
        for channel in 0..input.width() {
            stft.analyse(sines, channel, frame * stft.hop, &mut part);
            scale_bins(&mut part, &gains);
            stft.synthesise(&mut part, &mut output, channel, frame * stft.hop);
        }
    }
    output
}
