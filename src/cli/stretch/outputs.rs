//! Everything that one stretch writes. None of it appears until all of it is complete.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::audio::metadata::Metadata;
use crate::audio::{SampleFormat, Spec, Writer, is_pipe};
use crate::cli::{Console, PART_FILES};
use crate::files::{self, Pending};
use crate::plot::sound::{Overview, picture};
use crate::{Stretcher, cli::stretch::Paths};

const BLOCK_FRAMES: usize = 1 << 15;

pub struct Outputs {
    mix: Writer,
    stems: Vec<Writer>,
    /// The picture's file, and the overviews of the input and the output.
    plot: Option<(Pending, [Overview; 2])>,
    blocks: [Vec<f32>; 3],
    channels: usize,
    path: PathBuf,
}

fn stem_spec(spec: &Spec) -> Spec {
    Spec { format: SampleFormat::Float32, ..*spec }
}

/// Integers wait for the peak, and so do the stems, which must be turned down with them.
fn is_spooled(path: &Path, spec: &Spec) -> bool {
    matches!(spec.format, SampleFormat::Integer(_)) && !is_pipe(path)
}

impl Outputs {
    /// Fails if `frames` of output would not fit on the disk.
    pub fn check_room(paths: &Paths, spec: &Spec, frames: u64) -> Result<()> {
        let spooled = is_spooled(&paths.output, spec);
        let mix = if is_pipe(&paths.output) { 0 } else { Writer::disk_bytes(spec, frames, spooled) };
        files::check_room(&paths.output, mix)?;
        let stems = Writer::disk_bytes(&stem_spec(spec), frames, spooled).saturating_mul(3);
        paths.stems.as_ref().map_or(Ok(()), |folder| files::check_room(folder, stems.saturating_add(mix)))
    }

    pub fn create(paths: &Paths, spec: Spec, metadata: &Metadata, frames: Option<u64>) -> Result<Self> {
        let spooled = is_spooled(&paths.output, &spec);
        let overviews = || [(); 2].map(|()| Overview::new(spec.rate, spec.channels));
        let plot = paths.plot.as_deref().map(Pending::create).transpose()?.map(|file| (file, overviews()));
        let mix = Writer::create(&paths.output, spec, metadata.clone(), frames, spooled)?;
        let mut stems = Vec::new();
        if let Some(folder) = &paths.stems {
            files::create_folder(folder)?;
            for name in PART_FILES {
                stems.push(Writer::create(&folder.join(name), stem_spec(&spec), metadata.clone(), frames, spooled)?);
            }
        }
        let blocks = [(); 3].map(|()| vec![0.0; BLOCK_FRAMES / spec.channels * spec.channels]);
        Ok(Self { mix, stems, plot, blocks, channels: spec.channels, path: paths.output.clone() })
    }

    pub fn frames(&self) -> u64 {
        self.mix.frames()
    }

    pub fn see_input(&mut self, samples: &[f32]) {
        self.plot.iter_mut().for_each(|(_, [input, _])| input.push(samples));
    }

    /// Writes the stretcher's next block, or returns false if it has none.
    pub fn pull_from(&mut self, stretcher: &mut Stretcher) -> Result<bool> {
        let [mix, second, third] = &mut self.blocks;
        let frames =
            if self.stems.is_empty() { stretcher.pull(mix)? } else { stretcher.pull_stems([mix, second, third])? };
        let length = frames * self.channels;
        if !self.stems.is_empty() {
            self.stems
                .iter_mut()
                .zip([&*mix, second, third])
                .try_for_each(|(stem, block)| stem.write(&block[..length]))?;
            mix.iter_mut()
                .zip(second.iter().zip(third))
                .for_each(|(mix, (second, third))| *mix = *mix + second + *third);
        }
        if frames > 0 {
            self.mix.write(&mix[..length])?;
            self.plot.iter_mut().for_each(|(_, [_, output])| output.push(&mix[..length]));
        }
        Ok(frames > 0)
    }

    pub fn commit(self, input_name: &str, console: &Console) -> Result<()> {
        let (gain, name) = (self.mix.safe_gain(), self.path.display().to_string());
        let mut complete = Vec::new();
        for writer in self.stems.into_iter().chain([self.mix]) {
            complete.extend(writer.finish(gain)?);
        }
        if let Some((file, mut overviews)) = self.plot {
            overviews.iter_mut().for_each(Overview::finish);
            let [input, output] = &overviews;
            let short = |name: &str| Path::new(name).file_name().unwrap_or_default().to_string_lossy().into_owned();
            let titles = [format!("Input: {}", short(input_name)), format!("Output: {}", short(&name))];
            let png = picture(&[(&titles[0], input), (&titles[1], output)], &[input, output])?;
            file.file().write_all(&png).context("cannot write the plot")?;
            complete.push(file);
        }
        complete.into_iter().try_for_each(Pending::commit)?;
        let decibels = -20.0 * gain.log10();
        if gain < 1.0 && is_pipe(&self.path) {
            console.warn(&format!(
                "standard output: peaks up to {decibels:.2} dB over full scale were limited; --bits 32f keeps them"
            ));
        } else if gain < 1.0 {
            console.warn(&format!(
                "{name}: turned down by {decibels:.2} dB so that it does not clip; --bits 32f keeps the level"
            ));
        }
        Ok(())
    }
}
