//! Makes a dataset: resamples, decomposes, drops silence, and balances the corpora.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use dilato_audio::Reader;
use dilato_core::dsp::resample::Resampler;
use dilato_core::dsp::{Rate, Signal};
use dilato_core::hybrid::{Analysis, NoiseSettings, Settings};
use dilato_core::render::Input;
use dilato_core::stn::Extractor;
use dilato_core::{Routing, Timing};
use dilato_files::{self as files, Guard};

use super::corpus::{Corpus, Recording};
use super::dataset::{ANALYSIS, Clip, MANIFEST, Manifest, clip_path, write_clip};
use super::split::{self, Fingerprint, Origin, Split};

/// Long recordings are taken in pieces of about 20 s, which bounds the memory.
const PIECE_FRAMES: i64 = 884_736;
const BLOCK_FRAMES: usize = 1024;
/// A block is silent 60 dB under its piece's loudest, or under -100 dB.
const SILENT_POWER_SHARE: f32 = 1e-6;
const SILENT_POWER: f32 = 1e-10;
/// Shorter pauses stay inside a clip, and shorter clips are dropped.
const MIN_PAUSE_BLOCKS: usize = 4;
const MIN_CLIP_BLOCKS: usize = 10;

pub enum Event<'a> {
    Prepared { seconds: f64 },
    Warning(&'a str),
}

/// Always takes the next recording from the corpus that has given least so far, so that the corpora
/// get equal shares of `hours`, and the others fill in for one that runs out.
pub fn prepare(
    folder: &Path,
    sources: &[(Corpus, PathBuf)],
    hours: f64,
    seed: u64,
    mut guard: Guard,
    report: &mut dyn FnMut(Event),
) -> Result<Manifest> {
    ensure!(!folder.join(MANIFEST).exists(), "{}: already holds a dataset; name a new folder", folder.display());
    let mut random = fastrand::Rng::with_seed(seed);
    let clips = folder.join("clips");
    let mut queues = Vec::new();
    for (corpus, root) in sources {
        let (mut recordings, unreadable) = corpus.recordings(root, &clips, &mut guard)?;
        unreadable.iter().for_each(|error| report(Event::Warning(&format!("{error:#}; skipped"))));
        random.shuffle(&mut recordings);
        queues.push((*corpus, recordings, 0));
    }
    let present = std::fs::read_dir(&clips).into_iter().flatten().flatten().map(|entry| entry.path());
    guard.check(present.filter(|path| is_clip_name(folder, path)))?;
    files::create_folder(&clips)?;
    let budget = (hours * 3600.0 * Rate::REFERENCE.hz()) as u64;
    let mut builder = Builder {
        folder,
        guard,
        manifest: Manifest { analysis: ANALYSIS, seed, ..Manifest::default() },
        origins: Vec::new(),
        frames: 0,
        budget,
        report,
    };
    while builder.frames < budget {
        let open = queues.iter_mut().filter(|(_, recordings, _)| !recordings.is_empty());
        let Some((corpus, recordings, taken)) = open.min_by_key(|queue| queue.2) else { break };
        let before = builder.frames;
        if let Some(recording) = recordings.pop() {
            builder.add(*corpus, &recording)?;
        }
        *taken += builder.frames - before;
    }
    let Builder { mut manifest, origins, report, .. } = builder;
    let Split { is_validation, is_provisional } = Split::of(&origins);
    manifest.clips.iter_mut().zip(is_validation).for_each(|(clip, is_validation)| clip.validation = is_validation);
    if manifest.clips.iter().all(|clip| clip.validation) {
        (0..manifest.clips.len()).for_each(|index| drop(std::fs::remove_file(clip_path(folder, index))));
        drop(std::fs::remove_dir(&clips));
        anyhow::bail!("{}: too little sound; it takes two different recordings, or one of over 20 s", folder.display());
    }
    if is_provisional {
        report(Event::Warning(split::PROVISIONAL));
    }
    manifest.write(folder)?;
    Ok(manifest)
}

fn is_clip_name(folder: &Path, path: &Path) -> bool {
    let index = path.file_stem().and_then(|stem| stem.to_str()?.parse().ok());
    // Some disks do not tell upper from lower case.
    index.is_some_and(|index| clip_path(folder, index).as_os_str().eq_ignore_ascii_case(path))
}

struct Builder<'a> {
    folder: &'a Path,
    guard: Guard,
    manifest: Manifest,
    /// One for each clip.
    origins: Vec<Origin>,
    frames: u64,
    budget: u64,
    report: &'a mut dyn FnMut(Event),
}

impl Builder<'_> {
    /// Fails only if the dataset cannot be written; a recording that cannot be read is skipped.
    fn add(&mut self, corpus: Corpus, recording: &Recording) -> Result<()> {
        let mut reader = match Reader::open(&recording.path) {
            Ok(reader) => reader,
            Err(error) => return self.skip(recording, &error),
        };
        let (rate, channels) = (Rate(reader.header.spec.rate), reader.header.spec.channels);
        let mut resampler = (rate != Rate::REFERENCE).then(|| Resampler::new(Rate::REFERENCE.hz() / rate.hz(), 1));
        // The stretcher's own analysis, so that the network learns from what it will be asked about.
        let routing = Routing::default();
        let noise = NoiseSettings::White;
        let settings =
            Settings { routing, noise, hold_onsets: false, envelope: false, stems: false, is_reversed: false };
        let mut parts =
            Analysis::new(Rate::REFERENCE, 1, 0, &Timing::factor(1.0).expect("1 is within the limits"), &settings);
        let margin = Extractor::transients(Rate::REFERENCE).reach();
        let mut input = Signal::empty(1, 0);
        let mut block = Vec::new();
        let (mut position, mut done) = (0, 0);
        let (mut fingerprint, mut content) = (Fingerprint::default(), None);
        let mut more = true;
        while more && self.frames < self.budget {
            more = match reader.read(&mut block) {
                Ok(more) => more,
                Err(error) => return self.skip(recording, &error),
            };
            let mono = Signal::mono(
                position,
                block.chunks(channels).map(|f| f.iter().sum::<f32>() / channels as f32).collect(),
            );
            position = mono.end();
            fingerprint.push(&mono.channels[0]);
            match &mut resampler {
                Some(resampler) if more => input.append(&resampler.process(&mono)),
                Some(resampler) => input.append(&resampler.flush()),
                None => input.append(&mono),
            }
            let ready = if more { input.end() - parts.lookahead(0) - margin - PIECE_FRAMES } else { input.end() };
            while done < ready && self.frames < self.budget {
                let piece = done..input.end().min(done + PIECE_FRAMES);
                parts.advance(&Input { signal: &input, end: (!more).then(|| input.end()) }, piece.end + margin);
                self.store(corpus, recording, &parts.noise.signal, piece.clone())?;
                for clip in &self.manifest.clips[self.origins.len()..] {
                    let content = *content.get_or_insert(fingerprint.value());
                    self.origins.push(Origin { content, source: recording.source.clone(), start: clip.start });
                }
                done = piece.end;
                parts.discard_before(done - margin);
                input.discard_before(parts.input_needed_from());
            }
        }
        reader.warnings().iter().for_each(|warning| (self.report)(Event::Warning(warning)));
        Ok(())
    }

    fn skip(&mut self, recording: &Recording, error: &anyhow::Error) -> Result<()> {
        (self.report)(Event::Warning(&format!("{error:#}; skipped")));
        self.manifest.skipped.push(recording.name.clone());
        Ok(())
    }

    fn store(&mut self, corpus: Corpus, recording: &Recording, noise: &Signal, piece: Range<i64>) -> Result<()> {
        for run in sounding(&noise.read(0, piece.clone())) {
            let frames = (run.len() as u64).min(self.budget - self.frames);
            if frames == 0 {
                break;
            }
            let start = piece.start + run.start as i64;
            let mut clip = noise.slice(start..start + frames as i64);
            let mut transients = Signal::empty(1, start);
            transients.grow_exactly(clip.end(), PIECE_FRAMES / 32, |range| {
                Extractor::transients(Rate::REFERENCE).extract(noise, range)
            });
            clip.add_scaled(&transients, -1.0);
            clip.channels.append(&mut transients.channels);
            let step = write_clip(&clip_path(self.folder, self.manifest.clips.len()), &clip, &self.guard)?;
            self.manifest.clips.push(Clip {
                corpus: corpus.name().into(),
                recording: recording.name.clone(),
                group: recording.source.clone().unwrap_or(recording.name.clone()),
                start: start as u64,
                frames,
                step,
                validation: false,
            });
            self.frames += frames;
            (self.report)(Event::Prepared { seconds: self.frames as f64 / Rate::REFERENCE.hz() });
        }
        Ok(())
    }
}

/// The stretches between pauses.
fn sounding(samples: &[f32]) -> Vec<Range<usize>> {
    let power = |block: &[f32]| block.iter().map(|x| x * x).sum::<f32>() / BLOCK_FRAMES as f32;
    let powers: Vec<f32> = samples.chunks(BLOCK_FRAMES).map(power).collect();
    let threshold = powers.iter().fold(SILENT_POWER, |most, power| most.max(power * SILENT_POWER_SHARE));
    let mut runs: Vec<Range<usize>> = Vec::new();
    for block in (0..powers.len()).filter(|&block| powers[block] > threshold) {
        match runs.last_mut() {
            Some(run) if block - run.end < MIN_PAUSE_BLOCKS => run.end = block + 1,
            _ => runs.push(block..block + 1),
        }
    }
    runs.retain(|run| run.len() >= MIN_CLIP_BLOCKS);
    runs.iter().map(|run| run.start * BLOCK_FRAMES..samples.len().min(run.end * BLOCK_FRAMES)).collect()
}
