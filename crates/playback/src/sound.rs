//! A sound file that can be read at any position, however long it is.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};
use dilato_audio::Header;
use dilato_core::{ProcessError, Source};

use crate::peaks::Peaks;
use crate::storage::Storage;

pub struct Sound {
    pub header: Header,
    pub peaks: Peaks,
    /// What was wrong with the file, each line naming it.
    pub warnings: Vec<String>,
    storage: Mutex<Storage>,
}

/// It is told the share that has been read, if the length is known. Breaking cancels.
pub type Progress<'a> = &'a mut dyn FnMut(Option<f32>) -> ControlFlow<()>;

impl Sound {
    /// Reads the region through once. Only its outline stays in memory.
    pub fn load(mut source: dilato_job::Source, progress: Progress) -> Result<Self> {
        let first = source.region.start;
        let is_read_in_place = source.is_lasting_file() && source.reader.header.exact && source.reader.seek(first);
        let no_room = format!("{}: cannot keep its decoded sound in {}", source.reader.name, temporary_folder());
        let mut decoded = (!is_read_in_place).then(tempfile::tempfile).transpose().context(no_room.clone())?;
        let mut peaks = Peaks::default();
        let mut block = Vec::new();
        while source.read(&mut block)? {
            peaks.push(&block, source.reader.header.spec.channels);
            if let Some(file) = &mut decoded {
                file.write_all(bytemuck::cast_slice(&block)).with_context(|| no_room.clone())?;
            }
            let share = source.claimed_frames().map(|all| (peaks.frames() as f32 / all.max(1) as f32).min(1.0));
            if progress(share).is_break() {
                return Err(ProcessError::Cancelled.into());
            }
        }
        let (header, warnings) = (source.reader.header.clone(), source.reader.warnings());
        let storage = match decoded {
            Some(file) => Storage::Decoded(file),
            None => Storage::Original { reader: Box::new(source.reader), first },
        };
        Ok(Self { header, peaks, warnings, storage: Mutex::new(storage) })
    }
}

fn temporary_folder() -> String {
    std::env::temp_dir().display().to_string()
}

impl Source for Sound {
    fn sample_rate(&self) -> u32 {
        self.header.spec.rate
    }

    fn channels(&self) -> usize {
        self.header.spec.channels
    }

    fn frames(&self) -> u64 {
        self.peaks.frames()
    }

    fn read(&self, start: u64, samples: &mut [f32]) -> io::Result<()> {
        self.storage.lock().unwrap_or_else(PoisonError::into_inner).read(start, self.channels(), samples)
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use dilato_audio::{SampleFormat, Spec, write_all};
    use dilato_core::dsp::Signal;
    use dilato_job::Selection;
    use dilato_recipe::parse::time::Time;

    use super::*;

    const FRAMES: usize = 50_000;

    /// Each sample tells its place, and 24 bits hold it exactly.
    fn counting(samples: std::ops::Range<usize>) -> Vec<f32> {
        samples.map(|index| index as f32 / (1 << 23) as f32).collect()
    }

    fn load(path: &Path, start: u64) -> Sound {
        let spec = Spec { format: SampleFormat::Integer(24), ..Spec::float(48_000, 2) };
        write_all(path, &Signal::from_interleaved(&counting(0..2 * FRAMES), 2), spec).unwrap();
        let selection = Selection { start: Some(Time::Samples(start)), ..Selection::default() };
        let source = dilato_job::Source::open(path, &selection, false).unwrap();
        Sound::load(source, &mut |_| ControlFlow::Continue(())).unwrap()
    }

    #[test]
    fn any_part_is_read_in_any_order_whether_the_file_is_compressed_or_not() {
        let folder = tempfile::tempdir().unwrap();
        for (name, first) in [("a.wav", 0), ("a.flac", 0), ("b.wav", 777), ("b.flac", 777)] {
            let sound = load(&folder.path().join(name), first as u64);
            assert_eq!(sound.frames() as usize, FRAMES - first, "{name}");
            for (start, frames) in [(30_000, 19_000), (0, 5), (12_345, 20_000), (FRAMES - first - 1, 1)] {
                let mut samples = vec![0.0; 2 * frames];
                sound.read(start as u64, &mut samples).unwrap();
                assert_eq!(samples, counting(2 * (first + start)..2 * (first + start + frames)), "{name}");
            }
            let outline = counting(2 * (first + 256)..2 * (first + 768));
            assert_eq!(sound.peaks.within(300..600), [outline[0], outline[outline.len() - 1]], "{name}");
        }
    }

    #[test]
    fn a_file_that_is_cut_short_while_it_is_open_gives_an_error_that_names_it() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.wav");
        let sound = load(&path, 0);
        std::fs::File::options().write(true).open(&path).unwrap().set_len(1000).unwrap();
        let error = sound.read(40_000, &mut [0.0; 2]).unwrap_err();
        assert!(error.to_string().ends_with("a.wav: the file has changed since it was opened"), "{error}");
    }
}
