//! Reshapes the new noise, band by band, to the level that the input's noise had at the mapped time
//! (after Fierro et al. 2023, section 4.2). The partials carry their own envelopes.

use std::ops::Range;

use super::track::{Resolution, Track};
use crate::dsp::stft::{LEAST_OVERLAP, scale_bins};
use crate::dsp::{Bands, Complex, Frames, Rate, Signal, Stft, span, widen};
use crate::time_map::TimeMap;

const HOP: usize = 640;
const MIN_BAND_BINS: usize = 2;
const BAND_OCTAVES: f32 = 0.2;
/// Levels are compared over this many output frames on either side, so that the grain passes untouched.
const SMOOTHING_FRAMES: i64 = 6;
/// 6 dB. More would raise what the branches got wrong.
const MAX_GAIN: f32 = 2.0;

pub struct Envelope {
    resolution: Resolution,
    bands: Bands,
}

impl Envelope {
    pub fn new(rate: Rate) -> Self {
        let window = LEAST_OVERLAP * rate.scaled(HOP);
        let resolution = Resolution { window, hop: rate.scaled(HOP), smoothing: 0 };
        Self { resolution, bands: Bands::new(window / 2 + 1, MIN_BAND_BINS, BAND_OCTAVES) }
    }

    /// How far past a range `reshape` reads the stretched sound; it reads no further in the input.
    pub fn reach(&self) -> i64 {
        self.resolution.window as i64 + (SMOOTHING_FRAMES + 2) * self.resolution.hop as i64
    }

    /// `range` of one channel of `made`, brought to the level of `source`.
    pub fn reshape(&self, made: &Signal, source: &Signal, channel: usize, map: &TimeMap, range: Range<i64>) -> Signal {
        let mut output = Signal::zeros(1, range.clone());
        // Each span between hits is taken by itself, or a hit's gains and their ringing would reach back before it.
        for span in map.spans(range.clone()) {
            let own = range.start.max(span.output.start)..range.end.min(span.output.end);
            let context = widen(&own, self.reach());
            let context =
                context.start.max(span.output.start).max(made.start)..context.end.min(span.output.end).min(made.end());
            let alone = made.select(channel..channel + 1, context.clone());
            let measure = |spectra: &[Vec<Complex>], row: &mut [f32]| self.bands.power(&spectra[0], row);
            let (source, count) = ((source, channel..channel + 1), self.bands.count());
            let target = Track::new(source, map, vec![span], context, self.resolution, count, measure);
            output.add_scaled(&self.reshape_span(&alone, &target, own), 1.0);
        }
        output
    }

    fn reshape_span(&self, made: &Signal, target: &Track, range: Range<i64>) -> Signal {
        let mut output = Signal::zeros(1, range.clone());
        let mut stft = Stft::new(self.resolution.window, self.resolution.hop);
        let (count, bins, hop, frames) = (self.bands.count(), stft.bins(), stft.hop, stft.frames_touching(&range));
        let context = widen(&frames, SMOOTHING_FRAMES);

        let mut spectra = vec![Complex::ZERO; span(&context) * bins];
        let levels = Frames::from_fn(2 * count, context.clone(), |frame, row| {
            let spectrum = &mut spectra[(frame - context.start) as usize * bins..][..bins];
            stft.analyse(made, 0, frame * hop, spectrum);
            // A window that the span cuts short says nothing about the level.
            if widen(&made.range(), -(stft.size as i64) * 3 / 8).contains(&(frame * hop)) {
                target.read(frame * hop, &mut row[..count]);
                self.bands.power(spectrum, &mut row[count..]);
            }
        });
        let levels = levels.smoothed(frames.clone(), SMOOTHING_FRAMES);

        let (mut band_gains, mut gains) = (vec![0.0; count], vec![0.0; bins]);
        for (frame, spectrum) in frames.zip(spectra.chunks_exact_mut(bins).skip(SMOOTHING_FRAMES as usize)) {
            let (wanted, present) = levels.row(frame).split_at(count);
            for ((gain, wanted), present) in band_gains.iter_mut().zip(wanted).zip(present) {
                *gain = if *present > 0.0 { (wanted / present).sqrt().min(MAX_GAIN) } else { 1.0 };
            }
            self.bands.spread(&band_gains, &mut gains);
            scale_bins(spectrum, &gains);
            stft.synthesise(spectrum, &mut output, 0, frame * hop);
        }
        output
    }
}
