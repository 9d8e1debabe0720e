//! What may be taken out of a waveform before the network sees it, and is put back into what the network makes.
//!
//! A network that must set the level takes it partly from its own past, so a burst keeps itself going. And a small one
//! cannot keep the bass 30 dB under the rest. So levels are read from the CQT in a few wide bands, and the network is
//! left with the spectrum between them.

use super::{HOP, Target};
use crate::dsp::stft::scale_bins;
use crate::dsp::vector::{fast_exp, fast_ln};
use crate::dsp::{Frames, Signal, Stft, cqt};

/// Levelled samples have about this RMS, which leaves 30 dB for a click.
const LEVEL: f32 = 0.5;
/// A noise's power over the mean of those of its CQT bins. It counts both signs of frequency, and a Hann window is one
/// and a half bins wide.
const POWER_OF_BINS: f32 = cqt::BINS as f32 * 2.0 / 1.5;
/// Of the filter.
const WINDOW: usize = 1024;

/// For each frame and band, the log of the gain from levelled samples to the network's usual units.
#[derive(Clone)]
pub struct Levels(Frames);

/// Between which two of `count` bands a place among the CQT's bins lies, and how far towards the second.
fn between(count: usize, bin: f32) -> ([usize; 2], f32) {
    let place = ((bin + 0.5) / cqt::BINS as f32 * count as f32 - 0.5).clamp(0.0, (count - 1) as f32);
    ([place as usize, (place as usize + 1).min(count - 1)], place.fract())
}

fn read(row: &[f32], bin: f32) -> f32 {
    let ([lower, upper], share) = between(row.len(), bin);
    row[lower] + share * (row[upper] - row[lower])
}

impl Levels {
    /// Takes those of `count` bands out of rows that start with the CQT's log magnitudes.
    pub fn take(count: usize, features: &mut Frames) -> Self {
        let (frames, mut rows) = (features.range(), features.values.chunks_mut(features.width));
        let offset = fast_ln(POWER_OF_BINS.sqrt() * Target::Waveform.full_scale() / LEVEL);
        Self(Frames::from_fn(count, frames, |_, levels| {
            let logs = &mut rows.next().expect("each frame has a row")[..cqt::BINS];
            // A steep slope inside a band would set its level by one end, so what is left is read once more.
            for _ in 0..count.min(2) {
                let step = Vec::from_iter((0..count).map(|band| {
                    let own = &logs[band * cqt::BINS / count..(band + 1) * cqt::BINS / count];
                    0.5 * fast_ln(own.iter().map(|log| fast_exp(2.0 * log)).sum::<f32>() / own.len() as f32)
                }));
                logs.iter_mut().enumerate().for_each(|(bin, log)| *log -= read(&step, bin as f32));
                levels.iter_mut().zip(step).for_each(|(level, step)| *level += step);
            }
            levels.iter_mut().for_each(|level| *level += offset);
        }))
    }

    /// In a frame, at a frequency in cycles a sample.
    pub fn gain(&self, frame: i64, frequency: f32) -> f32 {
        fast_exp(read(self.0.row(frame), cqt::place_of(frequency)))
    }

    /// The gains the other way.
    pub fn inverse(self) -> Self {
        Self(self.0.map(|log| -log))
    }

    /// A mono sound with the gains applied. Frame `m` belongs to its sample `m * HOP`.
    pub fn apply(&self, sound: &Signal) -> Signal {
        let (mut stft, mut output) = (Stft::new(WINDOW, HOP as usize), Signal::zeros(1, sound.range()));
        let places = Vec::from_iter((0..stft.bins()).map(|bin| cqt::place_of(bin as f32 / WINDOW as f32)));
        let (mut spectrum, mut gains) = (stft.spectrum(), vec![0.0; stft.bins()]);
        for frame in stft.frames_touching(&sound.range()) {
            gains.iter_mut().zip(&places).for_each(|(gain, &place)| *gain = fast_exp(read(self.0.row(frame), place)));
            stft.analyse(sound, 0, frame * HOP, &mut spectrum);
            scale_bins(&mut spectrum, &gains);
            stft.synthesise(&mut spectrum, &mut output, 0, frame * HOP);
        }
        output
    }
}

/// A mono sound, with a share of the sample before taken from each.
pub fn emphasised(mut sound: Signal, share: f32) -> Signal {
    let mut last = 0.0;
    sound.channels[0].iter_mut().for_each(|sample| *sample -= share * std::mem::replace(&mut last, *sample));
    sound
}

pub fn undo_emphasis(samples: &mut [f32], share: f32) {
    let mut last = 0.0;
    for sample in samples {
        *sample += share * last;
        last = *sample;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::random::gaussian_noise;
    use crate::dsp::vector::dot;

    fn rms(sound: &Signal) -> f32 {
        let middle = sound.read(0, 4 * HOP..96 * HOP);
        (dot(&middle, &middle) / middle.len() as f32).sqrt()
    }

    #[test]
    fn noise_of_any_level_and_colour_is_levelled_alike_and_comes_back() {
        for (count, level, share) in [(1, 0.3, 0.0), (1, 0.001, -0.9), (4, 0.3, 0.0), (4, 0.002, 0.95)] {
            let mut noise = emphasised(gaussian_noise(1, -150_000..200_000), share);
            noise.shape(noise.range(), |_| level);
            let levels = Levels::take(count, &mut cqt::power(&noise, 0, 0..101).map(|power| 0.5 * power.ln()));
            noise.shape(noise.range(), |_| Target::Waveform.full_scale());
            let levelled = levels.clone().inverse().apply(&noise.slice(0..100 * HOP));
            assert!((rms(&levelled) / LEVEL - 1.0).abs() < 0.15, "{count}, {level}: {}", rms(&levelled));
            let mut error = levels.apply(&levelled);
            error.add_scaled(&noise, -1.0);
            assert!(rms(&error) < 0.03 * rms(&noise), "{count}, {level}: {}", rms(&error) / rms(&noise));
        }
    }

    #[test]
    fn an_emphasis_is_undone() {
        let mut samples = emphasised(Signal::mono(0, vec![1.0, 1.0, -2.0]), 0.5).channels.remove(0);
        assert_eq!(samples, [1.0, 0.5, -2.5]);
        undo_emphasis(&mut samples, 0.5);
        assert_eq!(samples, [1.0, 1.0, -2.0]);
    }
}
