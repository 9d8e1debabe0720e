//! A sound that can be read at any position.

use std::io;
use std::ops::Range;

use crate::dsp::{Signal, overlap, span};
use crate::error::ProcessError;
use crate::limits;

/// A sound that a [`Player`](crate::Player) reads as it goes, so that a long one need not be in memory.
///
/// It is read from several threads, and never from the audio thread. Its rate, channels and length must not change.
pub trait Source: Send + Sync {
    /// Frames a second.
    fn sample_rate(&self) -> u32;

    /// Samples in a frame.
    fn channels(&self) -> usize;

    /// The length.
    fn frames(&self) -> u64;

    /// Fills `samples` with the interleaved frames from `start` on. They all lie within the sound.
    ///
    /// # Errors
    /// If they cannot be read. A player then stops, and its [`Remote`](crate::Remote) has the cause.
    fn read(&self, start: u64, samples: &mut [f32]) -> io::Result<()>;
}

/// A sound in memory.
pub struct InMemory {
    pub sample_rate: u32,
    pub channels: usize,
    /// Interleaved.
    pub samples: Vec<f32>,
}

impl Source for InMemory {
    fn sample_rate(&self) -> u32 {
        self.sample_rate
    }

    fn channels(&self) -> usize {
        self.channels
    }

    fn frames(&self) -> u64 {
        (self.samples.len() / self.channels) as u64
    }

    fn read(&self, start: u64, samples: &mut [f32]) -> io::Result<()> {
        samples.copy_from_slice(&self.samples[start as usize * self.channels..][..samples.len()]);
        Ok(())
    }
}

/// Any range of a source, with silence outside the sound.
pub fn read_signal(source: &dyn Source, range: Range<i64>) -> Result<Signal, ProcessError> {
    let channels = source.channels();
    let inside = overlap(&range, &(0..source.frames() as i64));
    let mut samples = vec![0.0; span(&inside) * channels];
    if !samples.is_empty() {
        source.read(inside.start as u64, &mut samples).map_err(|error| ProcessError::Source(error.to_string()))?;
        limits::check_samples(&samples, channels, inside.start as u64)?;
    }
    Ok(Signal { start: inside.start, ..Signal::from_interleaved(&samples, channels) }.slice(range))
}
