//! `dilato compare`

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::measure::{check_channels, read_short};
use super::parse::values;
use super::{Console, value_name};
use crate::audio::{SampleFormat, Spec, audio_files, write_all};
use crate::dsp::resample::resample;
use crate::dsp::{Rate, Signal};
use crate::listening::loudness;
use crate::listening::page::{self, Sound, Track};
use crate::measure::measure;
use crate::plot::sound::{Overview, picture};
use crate::{Method, Options, Timing, files, stretch_with_progress};

const ORIGINAL: &str = "original";

/// Stretch with several methods, and write a page for listening and for a blind test
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dilato compare sounds listen --factor 8
  dilato compare rain.wav listen --factor 4 --methods hybrid,pv-ipl --with rubberband=rain-r3.wav")]
pub struct Arguments {
    /// An audio file, or a folder of them
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The folder for index.html and its sounds
    dir: PathBuf,
    /// How many times as long
    #[arg(long, value_parser = values::factor)]
    factor: f64,
    /// The methods, with commas between them
    #[arg(
        long,
        value_enum,
        value_delimiter = ',',
        value_name = "NAMES",
        default_value = "hybrid,fuzzy-pv,hp,pv-ipl,wsola"
    )]
    methods: Vec<Method>,
    /// Add the hybrid method with --texture, as a track named texture [default: 1s]
    #[arg(long, value_name = "TIME", value_parser = values::texture, num_args = 0..=1, default_missing_value = "1")]
    texture: Option<f64>,
    /// Add another program's result; for a folder, a folder of results with the same names. May be repeated
    #[arg(long, value_name = "NAME=FILE", value_parser = values::named_path)]
    with: Vec<(String, PathBuf)>,
}

impl Arguments {
    /// The name and the options of each track that is stretched here.
    fn stretches(&self) -> Vec<(String, Options)> {
        let methods = self.methods.iter().map(|&method| (value_name(method), Options { method, ..Options::default() }));
        let texture = self.texture.map(|_| ("texture".into(), Options { texture: self.texture, ..Options::default() }));
        methods.chain(texture).collect()
    }
}

/// One original, and what is made of it.
struct Entry {
    input: PathBuf,
    name: String,
    /// The other programs' results.
    others: Vec<PathBuf>,
    /// Each track's path within the page's folder, without an extension.
    paths: Vec<String>,
}

pub fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let Arguments { dir, with, .. } = arguments;
    let results =
        arguments.stretches().into_iter().map(|(name, _)| name).chain(with.iter().map(|(name, _)| name.clone()));
    let names: Vec<String> = [ORIGINAL.to_string()].into_iter().chain(results).collect();
    if let Some(index) = (0..names.len()).find(|&index| names[..index].contains(&names[index])) {
        bail!("two tracks would both be named {}", names[index]);
    }
    let entries = entries(arguments, &names)?;
    let tracks = entries
        .iter()
        .flat_map(|entry| entry.paths.iter().map(|path| (entry.input.as_path(), dir.join(format!("{path}.wav")))));
    let inputs = entries.iter().flat_map(|entry| entry.others.iter().chain([&entry.input]).map(PathBuf::as_path));
    files::check_distinct(inputs, tracks.chain([(dir.as_path(), dir.join(page::INDEX))]))?;

    let mut sounds = Vec::new();
    let mut add = |entry: &Entry| compare(entry, &names, arguments, console).map(|sound| sounds.push(sound));
    let outcome = if arguments.input.is_dir() { console.each_file(&entries, add) } else { add(&entries[0]) };
    if !sounds.is_empty() {
        page::write(dir, arguments.factor, &sounds)?;
        console.note(&format!("open {} in a browser", dir.join(page::INDEX).display()));
    }
    outcome
}

fn entries(Arguments { input, dir, with, .. }: &Arguments, names: &[String]) -> Result<Vec<Entry>> {
    let mut inputs = if input.is_dir() { audio_files(input)? } else { vec![input.clone()] };
    if input.is_dir() {
        files::leave_out_results(&mut inputs, input, with.iter().map(|(_, path)| path).chain([dir]));
        ensure!(!inputs.is_empty(), "{}: no audio files in this folder", input.display());
    }
    let entry = |(number, path): (usize, PathBuf)| {
        let inner =
            if input.is_dir() { path.strip_prefix(input)? } else { Path::new(path.file_name().unwrap_or_default()) };
        let other = |(_, place): &(String, PathBuf)| {
            if !place.is_dir() && !input.is_dir() {
                return Ok(place.clone());
            }
            let wanted = place.join(inner).with_extension("");
            let found = audio_files(place)?.into_iter().find(|file| file.with_extension("") == wanted);
            found.with_context(|| format!("{}: holds no result for {}", place.display(), inner.display()))
        };
        let folder = safe_name(number, &inner.with_extension("").to_string_lossy());
        let paths =
            names.iter().enumerate().map(|(index, name)| format!("{folder}/{}", safe_name(index, name))).collect();
        let (name, others) = (inner.to_string_lossy().into_owned(), with.iter().map(other).collect::<Result<_>>()?);
        Ok(Entry { input: path, name, others, paths })
    };
    (1..).zip(inputs).map(entry).collect()
}

/// Unique by its number, and safe in a path and in a URL.
fn safe_name(number: usize, name: &str) -> String {
    let plain = name.chars().take(40).map(|c| if c.is_ascii_alphanumeric() { c } else { '-' });
    format!("{number:02}-{}", plain.collect::<String>())
}

fn compare(entry: &Entry, names: &[String], arguments: &Arguments, console: &Console) -> Result<Sound> {
    let (original, spec) = read_short(&entry.input, arguments.factor, console)?;
    let rate = Rate(spec.rate);
    let mut others = Vec::new();
    for path in &entry.others {
        let (other, own) = read_short(path, 1.0, console)?;
        check_channels(path, &other, &original)?;
        others.push(resample(&other, rate.hz() / f64::from(own.rate)));
    }
    let mut sounds = stretched(&original, rate, arguments, &entry.name, console)
        .with_context(|| entry.input.display().to_string())?;
    sounds.extend(others);
    // Before the levels change, since the level counts.
    let scores: Vec<_> =
        sounds.iter().map(|sound| measure((&original, rate), (sound, rate), arguments.factor)).collect();
    sounds.insert(0, original);
    loudness::equalise(&mut sounds, &spec)?;

    let overviews: Vec<Overview> = sounds.iter().map(|sound| Overview::of(sound, rate.0)).collect();
    let mut tracks = Vec::new();
    for (index, measures) in [Default::default()].into_iter().chain(scores).enumerate() {
        let (name, path, sound) = (names[index].clone(), entry.paths[index].clone(), &sounds[index]);
        let file = arguments.dir.join(&path);
        files::create_folder(files::folder_of(&file))?;
        write_all(&file.with_extension("wav"), sound, Spec { format: SampleFormat::Integer(24), ..spec })?;
        let title = format!("{}: {name}", entry.name);
        files::write(
            &file.with_extension("png"),
            picture(&[(&title, &overviews[index])], &overviews.iter().collect::<Vec<_>>())?,
        )?;
        tracks.push(Track { name, path, seconds: sound.frames() as f64 / rate.hz(), measures });
    }
    Ok(Sound { name: entry.name.clone(), tracks })
}

fn stretched(
    original: &Signal,
    rate: Rate,
    arguments: &Arguments,
    label: &str,
    console: &Console,
) -> Result<Vec<Signal>> {
    let (timing, samples) = (Timing::factor(arguments.factor)?, original.interleaved());
    ensure!(timing.output_frames(original.frames() as u64) > 0, "too short to leave anything at this factor");
    let stretches = arguments.stretches();
    let bar = console.progress(Some(100 * stretches.len() as u64), label);
    let one = |(done, (_, options)): (u64, &(String, Options))| {
        let output = stretch_with_progress(&samples, rate.0, original.width(), &timing, options, |share| {
            bar.set_position(100 * done + (100.0 * share) as u64);
            ControlFlow::Continue(())
        });
        Ok(Signal::from_interleaved(&output?, original.width()))
    };
    (0..).zip(&stretches).map(one).collect()
}
