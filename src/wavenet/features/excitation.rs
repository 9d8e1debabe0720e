//! The excitation: noise with its slow spectral envelope divided out, which leaves the grain.

use std::ops::Range;

use crate::dsp::random::gaussian_noise;
use crate::dsp::{Bands, Complex, Frames, Signal, Stft, TINY_POWER, span, widen};

const WINDOW: usize = 1024;
/// About 100 ms in all. Changes slower than this are left to the colouring envelope.
const SMOOTHING_FRAMES: i64 = 10;
/// Regions this far below the strongest hold only leakage and codec holes, and are filled with white noise.
const EMPTY_POWER_SHARE: f32 = 1e-9;

/// One channel of `noise` with unit variance and a flat spectrum.
pub fn whiten(noise: &Signal, channel: usize, range: Range<i64>) -> Signal {
    let mut stft = Stft::new(WINDOW, WINDOW / 4);
    let (bands, bins) = (Bands::new(stft.bins(), 2, 1.0 / 6.0), stft.bins());
    let frames = stft.frames_touching(&range);
    let context = widen(&frames, SMOOTHING_FRAMES);
    let mut spectra = vec![Complex::ZERO; span(&context) * bins];
    let power = Frames::from_fn(bands.count(), context.clone(), |frame, row| {
        let spectrum = &mut spectra[(frame - context.start) as usize * bins..][..bins];
        stft.analyse(noise, channel, frame * stft.hop, spectrum);
        bands.power(spectrum, row);
    });
    let power = power.smoothed(frames.clone(), SMOOTHING_FRAMES);

    let filler = gaussian_noise(0, widen(&range, WINDOW as i64));
    let (mut fill, mut envelope) = (stft.spectrum(), vec![0.0; bins]);
    let mut output = Signal::zeros(1, range);
    for (frame, spectrum) in frames.zip(spectra.chunks_exact_mut(bins).skip(SMOOTHING_FRAMES as usize)) {
        let floor = power.row(frame).iter().fold(0.0f32, |a, &b| a.max(b)) * EMPTY_POWER_SHARE + TINY_POWER;
        let (fill_gain, unit) = ((floor / stft.white_power()).sqrt(), stft.white_power().sqrt());
        bands.spread(power.row(frame), &mut envelope);
        stft.analyse(&filler, 0, frame * stft.hop, &mut fill);
        for ((bin, fill), power) in spectrum.iter_mut().zip(&fill).zip(&envelope) {
            *bin = (*bin + fill * fill_gain) * (unit / (power + floor).sqrt());
        }
        stft.synthesise(spectrum, &mut output, 0, frame * stft.hop);
    }
    output
}
