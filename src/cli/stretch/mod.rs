//! `dilato stretch`

mod arguments;
mod outputs;
mod picture;
mod seam;

use std::io::IsTerminal;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::flags::Flags;
use super::parse::anchors::text_of;
use super::source::Source;
use super::timing::TimingRequest;
use super::{Console, PART_FILES};
use crate::audio::metadata::{Change, Metadata};
use crate::audio::{Container, Spec, audio_files, is_pipe};
use crate::dsp::Rate;
use crate::files::{self, Guard};
use crate::time_map::Transposition;
use crate::{Options, Stretcher, Timing};
pub use arguments::Arguments;
use outputs::Outputs;

/// The files of one stretch.
struct Paths {
    input: PathBuf,
    output: PathBuf,
    stems: Option<PathBuf>,
    plot: Option<PathBuf>,
    map: Option<PathBuf>,
}

impl Paths {
    /// Where a sound waits to be reversed. The folder for temporary files may be small, or in memory.
    fn reversal_folder(&self) -> PathBuf {
        if is_pipe(&self.output) { std::env::temp_dir() } else { files::folder_of(&self.output).into() }
    }

    fn reversal_file(&self) -> Result<std::fs::File> {
        tempfile::tempfile_in(self.reversal_folder()).with_context(|| self.reversal_folder().display().to_string())
    }

    fn written(&self) -> Vec<PathBuf> {
        let stems = self.stems.iter().flat_map(|folder| PART_FILES.map(|name| folder.join(name)));
        [self.output.clone()].into_iter().chain(self.plot.clone()).chain(self.map.clone()).chain(stems).collect()
    }
}

pub fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let Arguments { input, output, stems, plot, flags, .. } = arguments;
    let options = flags.options(stems.is_some())?;
    ensure!(flags.has_timing(), "say how far to stretch, with --factor, --duration, --timemap or --ramp");
    let timing = TimingRequest::new(flags)?;
    if flags.is_endless() {
        check_endless(arguments)?;
    }
    let mut guard = Guard::of(flags.timemap.as_deref().into_iter().chain(flags.pitchmap.as_deref()));
    if input.is_dir() {
        return console.each_file(folder_jobs(arguments, &mut guard)?, |job| {
            files::create_folder(files::folder_of(&job.output))?;
            stretch_file(&job, arguments, &options, &timing, &guard, console)
        });
    }
    Container::of(output)?;
    ensure!(!(is_pipe(output) && std::io::stdout().is_terminal()), "standard output is a terminal; pipe it somewhere");
    plot.as_deref().map_or(Ok(()), crate::plot::check_name)?;
    ensure!(!arguments.save_map.as_deref().is_some_and(is_pipe), "--save-map needs a file's name");
    let job = Paths {
        input: input.clone(),
        output: output.clone(),
        stems: stems.clone(),
        plot: plot.clone(),
        map: arguments.save_map.clone(),
    };
    guard.add_input(input);
    guard.check(job.written())?;
    stretch_file(&job, arguments, &options, &timing, &guard, console)
}

fn check_endless(Arguments { output, stems, plot, save_map, flags, .. }: &Arguments) -> Result<()> {
    ensure!(is_pipe(output), "{}: --duration inf would fill the disk; write to - and pipe it", output.display());
    ensure!(
        flags.texture.is_some() || flags.freeze.is_some() || flags.room_tone,
        "--duration inf needs --texture or --freeze, or --room-tone"
    );
    let others = [
        ("stems", stems.is_some()),
        ("plot", plot.is_some()),
        ("save-map", save_map.is_some()),
        ("ramp", flags.ramp.is_some()),
        ("timemap", flags.timemap.is_some()),
        ("loop", flags.looped),
        ("reverse", flags.reverse),
    ];
    for (flag, given) in others {
        ensure!(!given, "--{flag} needs an end, which --duration inf does not have");
    }
    Ok(())
}

/// The output folder mirrors the input folder. A job that cannot be done is an error in the list.
fn folder_jobs(arguments: &Arguments, guard: &mut Guard) -> Result<Vec<Result<Paths>>> {
    let Arguments { input, output, stems, plot, .. } = arguments;
    ensure!(plot.is_none(), "--plot draws one file, not a folder");
    ensure!(arguments.save_map.is_none(), "--save-map writes the map of one file, not of a folder");
    let like_a_file = output.is_file() || (!output.exists() && Container::of(output).is_ok());
    ensure!(!like_a_file, "{}: the input is a folder, so the output must be one too", output.display());
    let (listing, results) =
        (audio_files(input)?, Vec::from_iter([output].into_iter().chain(stems).map(AsRef::as_ref)));
    let inputs = guard.add_folder(input, listing.files, &results);
    ensure!(!inputs.is_empty() || !listing.unreadable.is_empty(), "{}: no audio files in this folder", input.display());
    let job = |path: PathBuf| {
        let inner = path.strip_prefix(input).unwrap_or(&path);
        let stems = stems.as_ref().map(|folder| folder.join(inner.with_extension("")));
        Paths { output: output.join(inner.with_extension("wav")), stems, plot: None, map: None, input: path }
    };
    let jobs: Vec<Paths> = inputs.into_iter().map(job).collect();
    let verdicts = guard.check_each(&Vec::from_iter(jobs.iter().map(|job| (job.input.as_path(), job.written()))));
    let jobs = verdicts.into_iter().zip(jobs).map(|(verdict, job)| verdict.map(|()| job));
    Ok(listing.unreadable.into_iter().map(Err).chain(jobs).collect())
}

fn stretch_file(
    paths: &Paths,
    arguments: &Arguments,
    options: &Options,
    timing: &TimingRequest,
    guard: &Guard,
    console: &Console,
) -> Result<()> {
    let container = Container::of(&paths.output)?;
    let reads_twice = timing.needs_length() || matches!(container, Container::Video(_));
    let mut source = Source::open(&paths.input, &arguments.flags, reads_twice)?;
    let (name, input) = (source.reader.name.clone(), source.reader.header.spec);
    let spec = container.fit(input, arguments.bits.map(Into::into));
    let spec = spec.with_context(|| paths.output.display().to_string())?;
    let video = picture::open(&mut source, container, &spec, options)?;
    let options = &timing.options(&source, options)?;
    let timing = timing.resolve(&mut source)?;
    let stretcher = match options.reversed {
        true => Stretcher::with_storage(input.rate, input.channels, &timing, options, paths.reversal_file()?),
        false => Stretcher::new(input.rate, input.channels, &timing, options),
    };
    let mut stretcher = stretcher.context(name.clone())?;

    let room = |frames: Option<u64>| {
        frames.map_or(Ok(()), |n| Outputs::check_room(paths, &spec, options, timing.output_frames(n)))
    };
    // A header may lie, so a refusal rests on the true length.
    room(source.claimed_frames()).or_else(|_| room(source.count()?))?;
    let revised = |spec: Spec| revised_metadata(&source, &arguments.flags, options, &timing, spec);
    let length =
        |frames: Option<u64>| frames.filter(|_| !arguments.flags.is_endless()).map(|n| timing.output_frames(n));
    let mut outputs = Outputs::create(paths, spec, revised, length(source.exact_frames()))?;
    if timing != Timing::factor(1.0)?
        || options.pitch_semitones != 0.0
        || options.pitch_curve.is_some()
        || options.blur_seconds > 0.0
    {
        outputs.mend_loops(&revised(spec), Rate(spec.rate));
    }

    let bar = console.progress(length(source.claimed_frames()), &name);
    let (mut block, mut more) = (Vec::new(), true);
    while more {
        more = source.read(&mut block)?;
        if more {
            outputs.see_input(&block);
            stretcher.push(&block).context(name.clone())?;
        } else {
            stretcher.finish();
        }
        while let Some(made) = stretcher.work_ahead().context(name.clone())? {
            bar.set_position(made);
        }
        while outputs.pull_from(&mut stretcher, &name)? {
            bar.set_position(bar.position().max(outputs.frames()));
        }
    }
    drop(bar);
    source.reader.warnings().iter().for_each(|warning| console.warn(warning));
    let points = timing.points(source.frames_read());
    outputs.write_map(&text_of(&points, input.rate))?;
    outputs.commit(&name, guard, console, |sound| match &video {
        Some(video) => picture::write(video, &source, &points, &sound, &paths.output, console),
        None => Ok(sound),
    })
}

fn revised_metadata(source: &Source, flags: &Flags, options: &Options, timing: &Timing, spec: Spec) -> Metadata {
    let (mut metadata, region) = (source.reader.header.metadata.clone(), &source.region);
    let last = source.claimed_frames().map_or(region.end, |frames| region.start + frames);
    // A texture is made from all around a moment, so a marker or a beat has no place in it.
    let keeps_order = timing.frozen_at().is_none() && flags.texture.is_none() && !flags.room_tone;
    let map = |frame: u64| {
        let place = |frame: u64| timing.output_frames(frame - region.start);
        (keeps_order && (region.start..=last).contains(&frame))
            .then(|| if options.reversed { place(last) - place(frame) } else { place(frame) })
    };
    let is_even = keeps_order && flags.ramp.is_none() && flags.timemap.is_none() && *region == (0..u64::MAX);
    let factor = is_even.then(|| timing.least_factor());
    // A pitch that moves has no one shift, and so the sound has no root note or key.
    let ratio = Transposition::new(timing, options).as_constant();
    let semitones = ratio.map_or(f64::NAN, |ratio| (12e6 * ratio.log2()).round() / 1e6);
    metadata.revise(&Change { map: &map, start: region.start, factor, semitones, spec });
    metadata
}
