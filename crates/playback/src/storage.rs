//! Where a sound's samples are read from while it plays.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use dilato_audio::Reader;

pub enum Storage {
    /// The file itself, if it is uncompressed. The region starts at this frame of it.
    Original { reader: Box<Reader>, first: u64 },
    /// A temporary file of the decoded samples, which the system removes when it is closed.
    Decoded(File),
}

impl Storage {
    pub fn read(&mut self, start: u64, channels: usize, samples: &mut [f32]) -> io::Result<()> {
        match self {
            Self::Original { reader, first } => read_original(reader, *first + start, samples),
            Self::Decoded(file) => {
                file.seek(SeekFrom::Start(start * (channels * size_of::<f32>()) as u64))?;
                file.read_exact(bytemuck::cast_slice_mut(samples))
            }
        }
    }
}

fn read_original(reader: &mut Reader, start: u64, mut samples: &mut [f32]) -> io::Result<()> {
    let mut block = Vec::new();
    let has_moved = reader.seek(start);
    while !samples.is_empty() {
        if !has_moved || !reader.read(&mut block).map_err(|error| io::Error::other(format!("{error:#}")))? {
            return Err(io::Error::other(format!("{}: the file has changed since it was opened", reader.name)));
        }
        let (filled, rest) = samples.split_at_mut(block.len().min(samples.len()));
        filled.copy_from_slice(&block[..filled.len()]);
        samples = rest;
    }
    Ok(())
}
