//! `dilato compare`

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use dilato::{Method, Noise, Options, Timing, stretch_with_progress};
use dilato_audio::{Reader, SampleFormat, Spec, audio_files, write_all};
use dilato_core::dsp::random::derive;
use dilato_core::dsp::resample::resample;
use dilato_core::dsp::{Rate, Signal};
use dilato_files::{self as files, Guard, Staging};
use dilato_listening::page::{self, Sound, Track};
use dilato_listening::{loudness, ratings};
use dilato_measure::plot::sound::{Overview, picture};
use dilato_measure::{Measures, measure};
use dilato_recipe::parse::values;

use super::Console;
use super::consent::Replacing;
use super::flags::one_of;
use super::measure::{check_channels, result_for};

const ORIGINAL: &str = "original";
/// All the results of one original are held in memory.
const MAX_SECONDS: f64 = 600.0;

/// Stretch with several methods, and write a page for listening and for a blind test
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dilato compare sounds listen --factor 8
  dilato compare rain.wav listen --factor 4 --methods hybrid,pv-ipl --with rubberband=rain-r3.wav
  dilato compare sounds listen --factor 4 --methods hybrid --model mine=mine/best.safetensors --noise white")]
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
        value_parser = one_of::<Method>(),
        value_delimiter = ',',
        value_name = "NAMES",
        default_value = "hybrid,fuzzy-pv,hp,pv-ipl,wsola"
    )]
    methods: Vec<Method>,
    /// Add the hybrid method with --texture, as a track named texture [default: 1s]
    #[arg(long, value_name = "TIME", value_parser = values::texture_seconds, num_args = 0..=1, default_missing_value = "1")]
    texture: Option<f64>,
    /// Add the hybrid method with a model from `dilato train`, as a track of this name. May be repeated
    #[arg(long, value_name = "[NAME=]FILE", value_parser = named_model)]
    model: Vec<(String, PathBuf)>,
    /// Add the hybrid method with these kinds of noise, as tracks such as noise-white
    #[arg(long, value_parser = one_of::<Noise>(), value_delimiter = ',', value_name = "KINDS")]
    noise: Vec<Noise>,
    /// Leave the envelope out of the hybrid method, so that each network is heard by itself
    #[arg(long)]
    no_envelope: bool,
    /// Add another program's result; for a folder, a folder of results with the same names. May be repeated
    #[arg(long, value_name = "NAME=FILE", value_parser = values::named_path)]
    with: Vec<(String, PathBuf)>,
    #[command(flatten)]
    replacing: Replacing,
}

/// A track that is made here: its name and its options.
type Stretch = (String, Options);

/// Without a name, the path is one.
fn named_model(text: &str) -> Result<(String, PathBuf), String> {
    if text.contains('=') && !Path::new(text).is_file() {
        values::named_path(text)
    } else {
        Ok((text.into(), text.into()))
    }
}

impl Arguments {
    fn stretches(&self) -> Result<Vec<Stretch>> {
        let track = |name: String, change: &dyn Fn(&mut Options)| {
            let mut options = Options::default();
            change(&mut options);
            options.envelope = !self.no_envelope;
            (name, options)
        };
        let mut all =
            Vec::from_iter(self.methods.iter().map(|&method| track(method.to_string(), &|o| o.method = method)));
        all.extend(self.texture.map(|seconds| track("texture".into(), &|options| options.texture = Some(seconds))));
        for &noise in &self.noise {
            all.push(track(format!("noise-{noise}"), &|options| options.noise = noise));
        }
        for (name, path) in &self.model {
            let model = dilato_recipe::read_model(path)?;
            all.push(track(name.clone(), &|options| options.model = Some(model.clone())));
        }
        Ok(all)
    }
}

/// One original, and what is made of it.
struct Entry {
    input: PathBuf,
    name: String,
    /// The other programs' results.
    others: Vec<PathBuf>,
    /// Each track's sound, its picture, and the sound's copy for the blind test, within the page's folder.
    paths: Vec<[String; 3]>,
}

impl Entry {
    fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.paths.iter().flatten().map(PathBuf::from)
    }
}

pub fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let Arguments { dir, with, .. } = arguments;
    let stretches = arguments.stretches()?;
    let results = stretches.iter().map(|(name, _)| name.clone()).chain(with.iter().map(|(name, _)| name.clone()));
    let names: Vec<String> = [ORIGINAL.to_string()].into_iter().chain(results).collect();
    // The ratings of two such names would be pooled.
    let keys = Vec::from_iter(names.iter().map(|name| ratings::name_key(name)));
    if let Some(index) = (0..keys.len()).find(|&index| keys[..index].contains(&keys[index])) {
        bail!("two tracks would both be named {}", names[index]);
    }
    let mut guard = arguments.replacing.guard(arguments.model.iter().map(|(_, path)| path.as_path()));
    let entries = entries(arguments, &names, &mut guard)?;
    guard.check(page::assets().chain([page::INDEX.into()]).map(|file| dir.join(file)))?;
    let check = |entry: Entry| guard.check(entry.files().map(|file| dir.join(file))).map(|()| entry);
    let mut entries = Vec::from_iter(entries.into_iter().map(|entry| entry.and_then(check)));

    // The older page stays whole until the new one is.
    let mut staging = None;
    let mut sounds = Vec::new();
    let mut written = Vec::from_iter(page::assets());
    let mut add = |entry: Entry| {
        let (tracks, spec) = compare(&entry, arguments.factor, &stretches, console)?;
        let staging = if let Some(staging) = &staging { staging } else { staging.insert(Staging::create(dir)?) };
        sounds.push(write_tracks(&entry, &names, tracks, spec, staging.path())?);
        written.extend(entry.files());
        Ok(())
    };
    let outcome = if arguments.input.is_dir() { console.each_file(entries, add) } else { add(entries.remove(0)?) };
    if let Some(staging) = staging.filter(|_| !sounds.is_empty()) {
        page::write(staging.path(), arguments.factor, &sounds)?;
        console.defer_interrupts();
        staging.publish(&written, page::INDEX.as_ref(), &guard)?;
        console.note(&format!("open {} in a browser", dir.join(page::INDEX).display()));
    }
    outcome
}

/// One that cannot be made is an error in the list.
fn entries(
    Arguments { input, dir, with, .. }: &Arguments,
    names: &[String],
    guard: &mut Guard,
) -> Result<Vec<Result<Entry>>> {
    let mut listed = Vec::new();
    for (_, place) in with {
        listed.push(match place.is_dir() || input.is_dir() {
            true => Some(guard.add_folder(place, audio_files(place)?.files, &[dir])),
            false => None,
        });
        guard.add_input(place);
    }
    let (inputs, unreadable) = if input.is_dir() {
        let listing = audio_files(input)?;
        let results = Vec::from_iter(with.iter().map(|(_, path)| path.as_path()).chain([dir.as_path()]));
        (guard.add_folder(input, listing.files, &results), listing.unreadable)
    } else {
        guard.add_input(input);
        (vec![input.clone()], Vec::new())
    };
    ensure!(!inputs.is_empty() || !unreadable.is_empty(), "{}: no audio files in this folder", input.display());
    let entry = |(number, path): (usize, PathBuf)| {
        let inner =
            if input.is_dir() { path.strip_prefix(input)? } else { Path::new(path.file_name().unwrap_or_default()) };
        let other = |((_, place), files): (&(String, PathBuf), &Option<Vec<PathBuf>>)| {
            files.as_ref().map_or(Ok(place.clone()), |files| result_for(inner, place, files))
        };
        let folder = safe_name(number, &inner.with_extension("").to_string_lossy());
        let paths = |(index, name): (usize, &String)| {
            let named = format!("{folder}/{}", safe_name(index, name));
            [
                format!("{named}.wav"),
                format!("{named}.png"),
                format!("{folder}/blind/{}.wav", blind_name(&folder, name)),
            ]
        };
        let paths = names.iter().enumerate().map(paths).collect();
        let name = inner.to_string_lossy().into_owned();
        let others = with.iter().zip(&listed).map(other).collect::<Result<_>>()?;
        Ok(Entry { input: path, name, others, paths })
    };
    Ok(unreadable.into_iter().map(Err).chain((1..).zip(inputs).map(entry)).collect())
}

/// Unique by its number, and safe in a path and in a URL.
fn safe_name(number: usize, name: &str) -> String {
    let plain = name.chars().take(40).map(|c| if c.is_ascii_alphanumeric() { c } else { '-' });
    format!("{number:02}-{}", plain.collect::<String>())
}

/// A name that tells a listener nothing of its track, and is the same each time that the page is made.
fn blind_name(folder: &str, track: &str) -> String {
    format!("{:016x}", folder.bytes().chain([0]).chain(track.bytes()).map(u64::from).fold(0, derive))
}

/// The original and its results at one loudness, each with its measures.
fn compare(
    entry: &Entry,
    factor: f64,
    stretches: &[Stretch],
    console: &Console,
) -> Result<(Vec<(Signal, Measures)>, Spec)> {
    let (original, spec) = read_short(&entry.input, factor, console)?;
    let rate = Rate(spec.rate);
    let mut others = Vec::new();
    for path in &entry.others {
        let (other, other_spec) = read_short(path, 1.0, console)?;
        check_channels(path, other.width(), original.width())?;
        others.push(resample(&other, rate.hz() / f64::from(other_spec.rate)));
    }
    let mut sounds = stretched(&original, rate, factor, stretches, &entry.name, console)
        .with_context(|| entry.input.display().to_string())?;
    sounds.extend(others);
    // Before the levels change, since the level counts.
    let scores: Vec<_> = sounds.iter().map(|sound| measure((&original, rate), (sound, rate), factor)).collect();
    sounds.insert(0, original);
    loudness::equalise(&mut sounds, &spec)?;
    Ok((sounds.into_iter().zip([Measures::default()].into_iter().chain(scores)).collect(), spec))
}

fn write_tracks(
    entry: &Entry,
    names: &[String],
    sounds: Vec<(Signal, Measures)>,
    spec: Spec,
    folder: &Path,
) -> Result<Sound> {
    let rate = Rate(spec.rate);
    let mut tracks = Vec::new();
    let overviews: Vec<Overview> = sounds.iter().map(|(sound, _)| Overview::of(sound, rate.0)).collect();
    for (index, (sound, measures)) in sounds.into_iter().enumerate() {
        let (name, [audio, image, blind]) = (names[index].clone(), entry.paths[index].clone());
        files::create_folder(files::folder_of(&folder.join(&blind)))?;
        write_all(&folder.join(&audio), &sound, Spec { format: SampleFormat::Integer(24), ..spec })?;
        std::fs::copy(folder.join(&audio), folder.join(&blind)).with_context(|| blind.clone())?;
        let title = format!("{}: {name}", entry.name);
        files::write(&folder.join(&image), picture(&[(&title, &overviews[index])], &Vec::from_iter(&overviews))?)?;
        tracks.push(Track { name, audio, image, blind, seconds: sound.frames() as f64 / rate.hz(), measures });
    }
    Ok(Sound { name: entry.name.clone(), tracks })
}

fn stretched(
    original: &Signal,
    rate: Rate,
    factor: f64,
    stretches: &[Stretch],
    label: &str,
    console: &Console,
) -> Result<Vec<Signal>> {
    let timing = Timing::factor(factor)?;
    let samples = original.interleaved();
    ensure!(timing.output_frames(original.frames() as u64) > 0, "too short to leave anything at this factor");
    let bar = console.progress(Some(100 * stretches.len() as u64), label);
    let one = |(done, (_, options)): (u64, &Stretch)| {
        let output = stretch_with_progress(&samples, rate.0, original.width(), &timing, options, |share| {
            bar.set_position(100 * done + (100.0 * share) as u64);
            ControlFlow::Continue(())
        });
        Ok(Signal::from_interleaved(&output?, original.width()))
    };
    (0..).zip(stretches).map(one).collect()
}

/// A whole sound, if it would be short enough to hold at `factor` times its length.
fn read_short(path: &Path, factor: f64, console: &Console) -> Result<(Signal, Spec)> {
    let mut reader = Reader::open(path)?;
    let rate = Rate(reader.header.spec.rate);
    let limit = MAX_SECONDS / factor.max(1.0);
    let mut sound = Signal::empty(reader.header.spec.channels, 0);
    let mut block = Vec::new();
    while reader.read(&mut block)? {
        sound.push_interleaved(&block);
        ensure!(
            sound.frames() as f64 <= limit * rate.hz() + 1.0,
            "{}: too long; the limit here is {limit:.1} s",
            reader.name
        );
    }
    reader.warnings().iter().for_each(|warning| console.warn(warning));
    Ok((sound, reader.header.spec))
}
