//! Writes a sound so that it appears whole, unclipped, or not at all.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use dilato_core::dsp::Signal;
use dilato_files::{self as files, Guard, Pending};

use super::metadata::Metadata;
use super::quantise::Quantiser;
use super::{SampleFormat, Speakers, Spec, flac, wav};

const BLOCK_FRAMES: usize = 1 << 14;
/// A peak this little over full scale is rounding, not clipping.
const FULL_SCALE: f32 = 1.000_01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Container {
    Wav,
    Flac,
    /// Its sound is first written as WAV.
    Video(VideoFormat),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum VideoFormat {
    Mov,
    Mp4,
    Matroska,
}

impl VideoFormat {
    /// ffmpeg's name for it.
    pub fn muxer(self) -> &'static str {
        match self {
            Self::Mov => "mov",
            Self::Mp4 => "mp4",
            Self::Matroska => "matroska",
        }
    }
}

pub fn is_pipe(path: &Path) -> bool {
    path == Path::new("-")
}

impl Container {
    pub fn of(path: &Path) -> Result<Self> {
        match path.extension().map(|extension| extension.to_ascii_lowercase()) {
            _ if is_pipe(path) => Ok(Self::Wav),
            Some(extension) if extension == "wav" => Ok(Self::Wav),
            Some(extension) if extension == "flac" => Ok(Self::Flac),
            Some(extension) if extension == "mov" => Ok(Self::Video(VideoFormat::Mov)),
            Some(extension) if extension == "mp4" => Ok(Self::Video(VideoFormat::Mp4)),
            Some(extension) if extension == "mkv" => Ok(Self::Video(VideoFormat::Matroska)),
            _ => {
                bail!("{}: the output must end in .wav or .flac, or for a video in .mov, .mp4 or .mkv", path.display())
            }
        }
    }

    /// The input's format as nearly as this container has it, unless another was asked for.
    pub fn fit(self, input: Spec, asked: Option<SampleFormat>) -> Result<Spec> {
        let format = match (self, asked.unwrap_or(input.format)) {
            (Self::Video(VideoFormat::Mp4), _) if asked.is_some() => {
                bail!("the AAC of an MP4 file does not use --bits")
            }
            (Self::Video(_), format) if asked.is_some() => format,
            (Self::Wav, format) | (_, format @ SampleFormat::Integer(..=flac::MAX_BITS)) => format,
            _ if asked.is_some() => bail!("FLAC cannot hold floats; write a .wav, or use --bits 24"),
            _ => SampleFormat::Integer(flac::MAX_BITS),
        };
        ensure!(
            self != Self::Flac || input.channels <= flac::MAX_CHANNELS,
            "FLAC holds 8 channels at most; write a .wav"
        );
        // AAC has no layout for one or two channels but mono and stereo.
        let is_plain = self == Self::Video(VideoFormat::Mp4) && input.channels <= 2;
        Ok(Spec { format, speakers: if is_plain { Speakers::Unstated } else { input.speakers }, ..input })
    }
}

enum Destination {
    Pipe,
    File(Pending),
    /// Floats wait in the second file until the peak is known.
    Spooled(Pending, File),
}

pub struct Writer {
    name: String,
    container: Container,
    spec: Spec,
    pub metadata: Metadata,
    destination: Destination,
    quantiser: Quantiser,
    frames: u64,
    peak: f32,
}

impl Writer {
    /// `frames` is the length if it is certain, for a pipe's header. With `spooled`, nothing is encoded
    /// before `finish`, which can then apply a gain and see changes to the metadata. FLAC is always spooled.
    pub fn create(path: &Path, spec: Spec, metadata: Metadata, frames: Option<u64>, spooled: bool) -> Result<Self> {
        let container = Container::of(path)?;
        let name = if is_pipe(path) { "standard output".into() } else { path.display().to_string() };
        let destination = match is_pipe(path) {
            true => Destination::Pipe,
            false if spooled || container == Container::Flac => Destination::Spooled(
                Pending::create(path)?,
                tempfile::tempfile_in(files::folder_of(path)).context(name.clone())?,
            ),
            false => Destination::File(Pending::create(path)?),
        };
        let quantiser = Quantiser::new(spec.channels);
        let writer = Self { name, container, spec, metadata, destination, quantiser, frames: 0, peak: 0.0 };
        if !matches!(writer.destination, Destination::Spooled(..)) {
            writer.put(&wav::header(&spec, &writer.metadata, frames))?;
        }
        Ok(writer)
    }

    /// The room on the disk that a sound takes while it is written.
    pub fn disk_bytes(spec: &Spec, frames: u64, spooled: bool) -> u64 {
        frames.saturating_mul(spec.frame_bytes() + if spooled { 4 * spec.channels as u64 } else { 0 })
    }

    fn put(&self, bytes: &[u8]) -> Result<()> {
        let written = match &self.destination {
            Destination::Pipe => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()),
            Destination::File(pending) => pending.append(bytes),
            Destination::Spooled(_, spool) => (&*spool).write_all(bytes),
        };
        written.with_context(|| self.name.clone())
    }

    pub fn write(&mut self, samples: &[f32]) -> Result<()> {
        self.frames += (samples.len() / self.spec.channels) as u64;
        // The order of magnitudes is that of their bits, and an integer maximum vectorises.
        self.peak = f32::from_bits(samples.iter().fold(self.peak.to_bits(), |peak, x| peak.max(x.abs().to_bits())));
        if matches!(self.destination, Destination::Spooled(..))
            || self.spec.format == SampleFormat::Float32 && cfg!(target_endian = "little")
        {
            return self.put(bytemuck::cast_slice(samples));
        }
        let bytes = wav::encode(samples, self.spec.format, &mut self.quantiser);
        self.put(&bytes)
    }

    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// The gain that keeps an integer format from clipping; 1 if none is needed.
    pub fn safe_gain(&self) -> f32 {
        match self.spec.format {
            // Two steps of room leave the dither unclipped too.
            SampleFormat::Integer(bits) if self.peak > FULL_SCALE => {
                (1.0 - 0.5f32.powi(i32::from(bits.min(20)) - 2)) / self.peak
            }
            _ => 1.0,
        }
    }

    /// Completes the file, and returns it for the caller to commit once all of its outputs are complete.
    pub fn finish(mut self, gain: f32) -> Result<Option<Pending>> {
        if let Destination::Spooled(..) = self.destination {
            let Destination::Spooled(pending, mut spool) = std::mem::replace(&mut self.destination, Destination::Pipe)
            else {
                unreachable!("matched above")
            };
            spool.rewind().context(self.name.clone())?;
            let mut left = self.frames;
            let channels = self.spec.channels;
            let mut next = || -> Result<Vec<f32>> {
                let mut block = vec![0.0f32; left.min(BLOCK_FRAMES as u64) as usize * channels];
                left = left.saturating_sub(BLOCK_FRAMES as u64);
                spool.read_exact(bytemuck::cast_slice_mut(&mut block))?;
                block.iter_mut().for_each(|sample| *sample *= gain);
                Ok(block)
            };
            if self.container == Container::Flac {
                flac::write(pending.file(), &self.spec, &self.metadata, next).context(self.name)?;
                return Ok(Some(pending));
            }
            (self.destination, self.frames) = (Destination::File(pending), 0);
            self.put(&wav::header(&self.spec, &self.metadata, None))?;
            while let block @ [_, ..] = &next().context(self.name.clone())?[..] {
                self.write(block)?;
            }
        }
        self.put(&[0][..(self.frames * self.spec.frame_bytes() % 2) as usize])?;
        let Destination::File(pending) = self.destination else { return Ok(None) };
        let header = wav::header(&self.spec, &self.metadata, Some(self.frames));
        let mut file = pending.file();
        file.rewind().and_then(|()| file.write_all(&header)).context(self.name)?;
        Ok(Some(pending))
    }
}

/// Writes a whole sound, turned down if it would clip.
pub fn write_guarded(path: &Path, sound: &Signal, spec: Spec, guard: &Guard) -> Result<()> {
    let spec = Container::of(path)?.fit(spec, None)?;
    let mut writer = Writer::create(path, spec, Metadata::default(), Some(sound.frames() as u64), true)?;
    writer.write(&sound.interleaved())?;
    let gain = writer.safe_gain();
    Pending::commit_all(writer.finish(gain)?, guard)
}

/// The same with [no guard](Guard::none).
pub fn write_all(path: &Path, sound: &Signal, spec: Spec) -> Result<()> {
    write_guarded(path, sound, spec, &Guard::none())
}
