//! Everything that a stretch writes for one input file.

use std::borrow::Cow;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use dilato_audio::metadata::Metadata;
use dilato_audio::{SampleFormat, Spec, Writer, is_pipe};
use dilato_core::dsp::vector::add_scaled;
use dilato_core::dsp::{Rate, Signal};
use dilato_core::options::keeps_parts;
use dilato_core::{MapPoint, Options};
use dilato_files::{self as files, Pending};
use dilato_measure::plot::sound::{Overview, picture};

use super::seam::Seam;
use crate::paths::{PART_FILES, Paths};
use dilato_recipe::parse::anchors::text_of;

/// Each holds some sound in memory, and samplers use two loops at most.
const MAX_SEAMS: usize = 16;

pub struct Outputs {
    mix: Writer,
    stems: Vec<Writer>,
    /// The picture's file, and the overviews of the input and the output.
    plot: Option<(Pending, [Overview; 2])>,
    map: Option<Pending>,
    seams: Vec<Seam>,
    pulled: i64,
    channels: usize,
    path: PathBuf,
}

fn stem_spec(spec: &Spec) -> Spec {
    Spec { format: SampleFormat::Float32, ..*spec }
}

/// Integers wait for the peak, and so do the stems, which must be turned down with them.
pub fn is_spooled(path: &Path, spec: &Spec) -> bool {
    matches!(spec.format, SampleFormat::Integer(_)) && !is_pipe(path)
}

impl Outputs {
    /// Fails if `frames` of output would not fit on the disk.
    pub fn check_room(paths: &Paths, spec: &Spec, options: &Options, frames: u64) -> Result<()> {
        let parts = if keeps_parts(options) { 3 } else { 1 };
        let reversal = if options.reversed {
            Writer::disk_bytes(&stem_spec(spec), frames, false).saturating_mul(parts)
        } else {
            0
        };
        let spooled = is_spooled(&paths.output, spec);
        let mix = if is_pipe(&paths.output) { 0 } else { Writer::disk_bytes(spec, frames, spooled) };
        let mix = mix.saturating_add(reversal);
        files::check_room(&if is_pipe(&paths.output) { paths.reversal_folder() } else { paths.output.clone() }, mix)?;
        let stems = Writer::disk_bytes(&stem_spec(spec), frames, spooled).saturating_mul(3);
        paths.stems.as_ref().map_or(Ok(()), |folder| files::check_room(folder, stems.saturating_add(mix)))
    }

    pub fn create(
        paths: &Paths,
        spec: Spec,
        metadata: impl Fn(Spec) -> Metadata,
        frames: Option<u64>,
        spooled: bool,
    ) -> Result<Self> {
        let overviews = || [(); 2].map(|()| Overview::new(spec.rate, spec.channels));
        let plot = paths.plot.as_deref().map(Pending::create).transpose()?.map(|file| (file, overviews()));
        let mix = Writer::create(&paths.output, spec, metadata(spec), frames, spooled)?;
        let mut stems = Vec::new();
        if let Some(folder) = &paths.stems {
            files::create_folder(folder)?;
            for name in PART_FILES {
                let spec = stem_spec(&spec);
                stems.push(Writer::create(&folder.join(name), spec, metadata(spec), frames, spooled)?);
            }
        }
        Ok(Self {
            mix,
            stems,
            plot,
            map: paths.map.as_deref().map(Pending::create).transpose()?,
            seams: Vec::new(),
            pulled: 0,
            channels: spec.channels,
            path: paths.output.clone(),
        })
    }

    /// Makes the loops in `metadata` seamless, but for those that go to and fro, which have no seam.
    pub fn mend_loops(&mut self, metadata: &Metadata, rate: Rate) {
        const TO_AND_FRO: u32 = 1;
        let loops = metadata.sampler.iter().flat_map(|sampler| &sampler.loops).filter(|each| each.kind != TO_AND_FRO);
        let width = self.channels * self.stems.len().max(1);
        self.seams =
            loops.take(MAX_SEAMS).map(|each| Seam::new(rate, [self.channels, width], each.frames.clone())).collect();
    }

    pub fn see_input(&mut self, samples: &[f32]) {
        self.plot.iter_mut().for_each(|(_, [input, _])| input.push(samples));
    }

    /// `parts` are a block of the mix, or one of each stem.
    pub fn mend_and_write(&mut self, mut parts: Vec<Cow<[f32]>>, last: bool) -> Result<()> {
        let (channels, count) = (self.channels, parts.len());
        let frames = parts[0].len() / channels;
        if !self.seams.is_empty() {
            let all = Signal {
                start: self.pulled,
                ..Signal::beside(parts.iter().map(|part| Signal::from_interleaved(part, channels)))
            };
            let all = self.seams.iter_mut().fold(all, |sound, seam| seam.process(sound, last));
            parts = (0..count)
                .map(|part| all.select(part * channels..(part + 1) * channels, all.range()).interleaved().into())
                .collect();
        }
        self.pulled += frames as i64;
        self.stems.iter_mut().zip(&parts).try_for_each(|(stem, part)| stem.write(part))?;
        let mut mix = Cow::Borrowed(&parts[0][..]);
        parts[1..].iter().for_each(|part| add_scaled(mix.to_mut(), part, 1.0));
        self.plot.iter_mut().for_each(|(_, [_, output])| output.push(&mix));
        self.mix.write(&mix)
    }

    /// Does nothing unless a map was asked for.
    pub fn write_map(&self, points: impl FnOnce() -> Vec<MapPoint>, rate: u32) -> Result<()> {
        let Some(map) = &self.map else { return Ok(()) };
        map.file().write_all(text_of(&points(), rate).as_bytes()).context("cannot write the map")
    }

    pub fn safe_gain(&self) -> f32 {
        self.mix.safe_gain()
    }

    /// The complete files. `finish_mix` may make another from the mix, to stand in its place.
    pub fn finish(
        self,
        input_name: &str,
        gain: f32,
        finish_mix: impl FnOnce(Pending) -> Result<Pending>,
    ) -> Result<Vec<Pending>> {
        let name = self.path.display().to_string();
        let mut complete = Vec::from_iter(self.map);
        for writer in self.stems {
            complete.extend(writer.finish(gain)?);
        }
        complete.extend(self.mix.finish(gain)?.map(finish_mix).transpose()?);
        if let Some((file, mut overviews)) = self.plot {
            overviews.iter_mut().for_each(Overview::finish);
            let [input, output] = &overviews;
            let short = |name: &str| Path::new(name).file_name().unwrap_or_default().to_string_lossy().into_owned();
            let titles = [format!("Input: {}", short(input_name)), format!("Output: {}", short(&name))];
            let png = picture(&[(&titles[0], input), (&titles[1], output)], &[input, output])?;
            file.file().write_all(&png).context("cannot write the plot")?;
            complete.push(file);
        }
        Ok(complete)
    }
}

/// What to tell the user if the level of `output` had to be changed.
pub fn level_warning(output: &Path, gain: f32) -> Option<String> {
    let (name, decibels) = (output.display(), -20.0 * gain.log10());
    (gain < 1.0).then(|| match is_pipe(output) {
        true => {
            format!("standard output: peaks up to {decibels:.2} dB over full scale were limited; --bits 32f keeps them")
        }
        false => {
            format!("{name}: turned down by {decibels:.2} dB so that it does not clip; --bits 32f keeps the level")
        }
    })
}
