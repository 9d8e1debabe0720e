//! Reshapes the stretched sines and noise, band by band, to the level that the input had at the mapped time.
//!
//! This removes what the long windows smear ahead of a rise (Fierro et al. 2023, section 4.2), and
//! restores the power that the parts lose when they no longer add in phase.

use std::ops::Range;

use super::track::{Resolution, Track};
use crate::dsp::stft::scale_bins;
use crate::dsp::{Bands, Complex, Frames, Rate, Signal, Stft, TINY_POWER, span, widen};
use crate::time_map::TimeMap;

/// 6 dB. More would raise what the branches got wrong.
const MAX_GAIN: f32 = 2.0;

pub struct Envelope {
    resolution: Resolution,
    bands: Bands,
    /// Levels are compared over this many output frames on either side, so that the grain passes untouched.
    smoothing: i64,
}

impl Envelope {
    pub fn new(rate: Rate) -> Self {
        let window = rate.scaled(tune!("EWIN", 2048.0) as usize);
        let resolution = Resolution { window, hop: window / 4, smoothing: tune!("EIN", 1.0) as i64 };
        let bands = Bands::new(window / 2 + 1, tune!("ESTEP", 2.0) as usize, tune!("EOCT", 0.25));
        Self { resolution, bands, smoothing: tune!("EOUT", 8.0) as i64 }
    }

    /// How far past a range `reshape` reads the stretched sound; it reads no further in the input.
    pub fn reach(&self) -> i64 {
        self.resolution.window as i64 + (self.smoothing + 2) * self.resolution.hop as i64
    }

    /// `range` of `stretched`, whose first channels are brought to the level of `body`, the input less
    /// its events. Any further channels get the same gains.
    pub fn reshape(&self, stretched: &Signal, body: &Signal, map: &TimeMap, range: Range<i64>) -> Signal {
        let mut output = Signal::zeros(stretched.width(), range.clone());
        let mut stft = Stft::new(self.resolution.window, self.resolution.hop);
        let (count, bins, hop, channels) = (self.bands.count(), stft.bins(), stft.hop, body.width());
        let frames = stft.frames_touching(&range);
        let context = widen(&frames, self.smoothing);
        let samples = context.start * hop..context.end * hop;
        let target =
            Track::new(body, map, samples, self.resolution, count, |spectra, row| self.bands.add_power(spectra, row));

        let mut spectra = vec![Complex::ZERO; span(&context) * channels * bins];
        let mut slots = spectra.chunks_exact_mut(bins);
        let levels = Frames::from_fn(2 * count, context.clone(), |frame, row| {
            let mut own: Vec<&mut [Complex]> = slots.by_ref().take(channels).collect();
            own.iter_mut().enumerate().for_each(|(channel, slot)| stft.analyse(stretched, channel, frame * hop, slot));
            // The gaps left for the holds say nothing about the level.
            let near = widen(&(frame * hop..frame * hop), stft.size as i64 * 3 / 8);
            if !map.holds().any(|h| {
                !h.input.is_empty() && h.input.end + h.shift > near.start && h.input.start + h.shift < near.end
            }) {
                target.read(frame * hop, &mut row[..count]);
                self.bands.add_power(&own, &mut row[count..]);
                let p = tune!("ENORM", 0.0);
                if p > 0.0 {
                    for b in 0..count {
                        let w = (row[b] + TINY_POWER).powf(-p);
                        row[b] *= w;
                        row[count + b] *= w;
                    }
                }
            }
        });
        let levels = levels.smoothed(frames.clone(), self.smoothing);

        let (mut band_gains, mut gains, mut spare) = (vec![0.0; count], vec![0.0; bins], stft.spectrum());
        let kept = spectra.chunks_exact_mut(channels * bins).skip(self.smoothing as usize);
        for (frame, kept) in frames.zip(kept) {
            let (wanted, present) = levels.row(frame).split_at(count);
            for ((gain, wanted), present) in band_gains.iter_mut().zip(wanted).zip(present) {
                *gain = if *present > 0.0 { (wanted / present).sqrt().min(MAX_GAIN) } else { 1.0 };
            }
            self.bands.spread(&band_gains, &mut gains);
            for channel in 0..stretched.width() {
                let spectrum = kept.chunks_exact_mut(bins).nth(channel).unwrap_or_else(|| {
                    stft.analyse(stretched, channel, frame * hop, &mut spare);
                    &mut spare
                });
                scale_bins(spectrum, &gains);
                stft.synthesise(spectrum, &mut output, channel, frame * hop);
            }
        }
        output
    }
}
