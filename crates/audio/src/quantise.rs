//! Floats to integers.

use dilato_core::dsp::random::{derive, uniform};

/// Under this share of a step, a sample is digital silence, and gets no dither.
const SILENT_STEPS: f64 = 1e-3;

pub struct Quantiser {
    channels: usize,
    frame: u64,
}

impl Quantiser {
    pub fn new(channels: usize) -> Self {
        Self { channels, frame: 0 }
    }

    /// Rounds and limits, with triangular dither at 16 bits and fewer. A frame's channels share
    /// their dither, so that identical channels stay identical.
    pub fn quantise(&mut self, samples: &[f32], bits: u16) -> Vec<i32> {
        let scale = f64::from(1u32 << (bits - 1));
        let mut codes = Vec::with_capacity(samples.len());
        for frame in samples.chunks(self.channels) {
            let random = derive(0, self.frame);
            self.frame += 1;
            let dither =
                if bits <= 16 { f64::from(uniform(random as u32) - uniform((random >> 32) as u32)) } else { 0.0 };
            codes.extend(frame.iter().map(|&sample| {
                let exact = f64::from(sample) * scale;
                // Sound that has passed through untouched fits the format as it is, and has no error to dither.
                let fits = (exact.abs() < SILENT_STEPS) | (exact == f64::from(exact as i32));
                let value = (exact + if fits { 0.0 } else { dither }).clamp(-scale, scale - 1.0);
                // Truncating a positive number rounds it down, and is much faster than `round`.
                ((value + scale + 0.5) as i64 - scale as i64) as i32
            }));
        }
        codes
    }
}
