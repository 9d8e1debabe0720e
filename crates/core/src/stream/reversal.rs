//! Turns the output round: all of it is stored, and then read from its end.

use std::io::{self, Read, Seek, SeekFrom, Write};

use crate::dsp::Signal;
use crate::error::ProcessError;

const BLOCK_SAMPLES: usize = 1 << 17;

pub trait Storage: Read + Write + Seek + Send {}

impl<T: Read + Write + Seek + Send> Storage for T {}

pub struct Reversal {
    storage: Box<dyn Storage>,
    channels: usize,
    /// Frames that have been stored, and how many of them have been given back.
    pub stored: u64,
    given: u64,
}

impl Reversal {
    pub fn new(storage: Box<dyn Storage>, channels: usize) -> Self {
        Self { storage, channels, stored: 0, given: 0 }
    }

    pub fn push(&mut self, sound: &Signal) -> Result<(), ProcessError> {
        self.seek(self.stored)?;
        self.storage.write_all(bytemuck::cast_slice(&sound.interleaved())).map_err(failure)?;
        self.stored += sound.frames() as u64;
        Ok(())
    }

    /// The next part of the reversed sound, once all of it has been pushed.
    pub fn next_output(&mut self) -> Result<Option<Signal>, ProcessError> {
        let frames = (self.stored - self.given).min((BLOCK_SAMPLES / self.channels) as u64);
        if frames == 0 {
            return Ok(None);
        }
        let mut samples = vec![0.0f32; frames as usize * self.channels];
        self.seek(self.stored - self.given - frames)?;
        self.storage.read_exact(bytemuck::cast_slice_mut(&mut samples)).map_err(failure)?;
        let sound = Signal { start: self.given as i64, ..Signal::from_interleaved(&samples, self.channels).reversed() };
        self.given += frames;
        Ok(Some(sound))
    }

    fn seek(&mut self, frame: u64) -> Result<u64, ProcessError> {
        self.storage.seek(SeekFrom::Start(frame * (self.channels * size_of::<f32>()) as u64)).map_err(failure)
    }
}

fn failure(error: io::Error) -> ProcessError {
    ProcessError::Storage(error.to_string())
}
