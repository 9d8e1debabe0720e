//! A prepared dataset on disk: a manifest, and a 16-bit WAV of noise and transients for each clip.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use dilato_core::dsp::{Rate, Signal, vector};
use dilato_core::wavenet::container::Format;
use dilato_files::{self as files, Guard, Pending};
use serde::{Deserialize, Serialize};
use serde_json::json;

const FORMAT: Format = Format { name: "dataset", version: 2 };
/// Counts the changes to how the noise is parted from the tones, the hits and the pulses. Format 1 was made by the first.
pub const ANALYSIS: u32 = 3;
pub const MANIFEST: &str = "manifest.json";
const CLIP_SPEC: hound::WavSpec = hound::WavSpec {
    channels: 2,
    sample_rate: Rate::REFERENCE.0,
    bits_per_sample: 16,
    sample_format: hound::SampleFormat::Int,
};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Manifest {
    /// The `ANALYSIS` that made the clips.
    #[serde(default = "first_analysis")]
    pub analysis: u32,
    pub seed: u64,
    pub clips: Vec<Clip>,
    /// Files that could not be read.
    pub skipped: Vec<String>,
}

fn first_analysis() -> u32 {
    1
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Clip {
    pub corpus: String,
    pub recording: String,
    pub group: String,
    /// Where the clip starts in its recording, at 44.1 kHz.
    pub start: u64,
    pub frames: u64,
    /// The value of one step of the stored samples, which are normalised to use all 16 bits.
    pub step: f32,
    pub validation: bool,
}

pub struct Dataset {
    folder: PathBuf,
    pub manifest: Manifest,
    /// Tells datasets apart, so that a run is not resumed on another.
    pub fingerprint: u64,
}

pub fn clip_path(folder: &Path, index: usize) -> PathBuf {
    folder.join("clips").join(format!("{index:06}.wav"))
}

/// Stores the two channels of `parts` and returns their `step`.
pub fn write_clip(path: &Path, parts: &Signal, guard: &Guard) -> Result<f32> {
    let samples = parts.interleaved();
    let step = vector::peak(&samples).max(f32::MIN_POSITIVE) / 32_767.0;
    let pending = Pending::create(path)?;
    let write = || {
        let mut writer = hound::WavWriter::new(std::io::BufWriter::new(pending.file()), CLIP_SPEC)?;
        samples.iter().try_for_each(|sample| writer.write_sample((sample / step).round() as i16))?;
        writer.finalize()
    };
    write().with_context(|| path.display().to_string())?;
    pending.commit(guard)?;
    Ok(step)
}

impl Manifest {
    pub fn write(&self, folder: &Path) -> Result<()> {
        files::write(&folder.join(MANIFEST), serde_json::to_string_pretty(&FORMAT.label(self))? + "\n")
    }
}

impl Dataset {
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(MANIFEST);
        ensure!(path.exists(), "{}: not a prepared dataset (no {MANIFEST}); run `dilato dataset`", folder.display());
        let manifest: Manifest = FORMAT.parse(&files::read_text(&path)?).with_context(|| path.display().to_string())?;
        for validation in [false, true] {
            let present = manifest.clips.iter().any(|clip| clip.validation == validation && clip.frames > 0);
            ensure!(present, "{}: the dataset needs both training and validation clips", path.display());
        }
        let numbers = manifest.clips.iter().flat_map(|c| [c.frames, c.step.to_bits().into(), c.validation.into()]);
        let fingerprint = numbers.fold(0, dilato_core::dsp::random::derive);
        let dataset = Self { folder: folder.to_path_buf(), manifest, fingerprint };
        // A missing or cut clip should stop the run now, not hours into it.
        for (index, clip) in dataset.manifest.clips.iter().enumerate() {
            ensure!(clip.frames <= u32::MAX.into() && clip.step.is_finite(), "{}: the file is damaged", path.display());
            dataset.read(index, clip.frames as i64 - 1..clip.frames as i64)?;
        }
        Ok(dataset)
    }

    /// What a model records of it.
    pub fn summary(&self) -> serde_json::Value {
        let mut corpora = BTreeMap::<&str, BTreeMap<&str, u64>>::new();
        for clip in &self.manifest.clips {
            let side = if clip.validation { "validation_frames" } else { "training_frames" };
            *corpora.entry(&clip.corpus).or_default().entry(side).or_default() += clip.frames;
        }
        let Manifest { analysis, seed, clips, .. } = &self.manifest;
        let fingerprint = format!("{:016x}", self.fingerprint);
        json!({ "fingerprint": fingerprint, "analysis": analysis, "seed": seed, "clips": clips.len(), "corpora": corpora })
    }

    /// The start of a clip as one sound, up to so many frames.
    pub fn sound(&self, index: usize, frames: u64) -> Result<Signal> {
        let parts = self.read(index, 0..self.manifest.clips[index].frames.min(frames) as i64)?;
        let mut sound = parts.select(0..1, parts.range());
        sound.add_scaled(&parts.select(1..2, parts.range()), 1.0);
        Ok(sound)
    }

    /// The noise and the transients of a clip as two channels, with zeros outside it.
    pub fn read(&self, index: usize, range: Range<i64>) -> Result<Signal> {
        let clip = &self.manifest.clips[index];
        let path = clip_path(&self.folder, index);
        let [start, end] = [range.start, range.end].map(|position| position.clamp(0, clip.frames as i64));
        let read = || {
            let mut reader = hound::WavReader::open(&path)?;
            let matches = reader.spec() == CLIP_SPEC && u64::from(reader.duration()) == clip.frames;
            ensure!(matches, "not the clip that the manifest describes");
            reader.seek(start as u32)?;
            let samples = reader.samples::<i16>().take(2 * (end - start) as usize);
            let samples = samples.map(|sample| sample.map(|value| f32::from(value) * clip.step));
            samples.collect::<Result<Vec<f32>, _>>().ok().context("the file is truncated")
        };
        let samples = read().with_context(|| path.display().to_string())?;
        Ok(Signal { start, ..Signal::from_interleaved(&samples, 2) }.slice(range))
    }
}
