//! The spectra of the input that a wash is made from.

use std::collections::BTreeMap;

use crate::dsp::random_phase::Spectra;
use crate::dsp::stft::hann;
use crate::dsp::vector::dot;
use crate::dsp::{Signal, Stft, overlap, span};

struct Frame {
    /// How much of its window was known.
    length: usize,
    spectra: Spectra,
}

pub struct FrameCache {
    stft: Stft,
    frames: BTreeMap<i64, Frame>,
}

impl FrameCache {
    pub fn new(window: usize) -> Self {
        Self { stft: Stft::new(window, window / 4), frames: BTreeMap::new() }
    }

    pub fn hop(&self) -> i64 {
        self.stft.hop
    }

    /// Frame `number` is centred on that many hops.
    pub fn get(&mut self, input: &Signal, number: i64) -> &Spectra {
        let range = overlap(&self.stft.window_range(number * self.stft.hop), &input.range());
        if self.frames.get(&number).is_none_or(|frame| frame.length < span(&range)) {
            let frame = Frame { length: span(&range), spectra: self.analyse(input.slice(range)) };
            self.frames.insert(number, frame);
        }
        &self.frames[&number].spectra
    }

    /// Where a live recording has not yet filled the window, a shorter one is used, at the same power.
    fn analyse(&mut self, mut sound: Signal) -> Spectra {
        let size = self.stft.size;
        let length = sound.frames();
        sound.start = -(length as i64) / 2;
        let short = (length < size).then(|| hann(length));
        // At a random phase, an offset would wander.
        let window = short.as_deref().unwrap_or(self.stft.window());
        let total = window.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        for samples in &mut sound.channels {
            let offset = dot(samples, window) / total;
            samples.iter_mut().for_each(|sample| *sample -= offset);
        }
        if let Some(short) = short {
            let long = self.stft.window();
            let start = sound.start;
            let gain = (size as f32 / length as f32).sqrt();
            let long_at = |at: i64| long[(at + size as i64 / 2) as usize].max(f32::MIN_POSITIVE);
            sound.shape(sound.range(), |at| gain * short[(at - start) as usize] / long_at(at));
        }
        let mut spectra = self.stft.spectra(sound.width());
        self.stft.analyse_all(&sound, 0, &mut spectra);
        spectra
    }

    pub fn retain(&mut self, is_kept: impl Fn(i64) -> bool) {
        self.frames.retain(|&number, _| is_kept(number));
    }
}
