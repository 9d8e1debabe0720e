//! `dilato stretch`

use std::io::IsTerminal;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use dilato_audio::{Container, SampleFormat, audio_files, is_pipe};
use dilato_files::{self as files, Guard};
use dilato_job::{Job, Paths};
use dilato_recipe::Recipe;

use super::Console;
use super::consent::Replacing;
use super::flags::Flags;

const OUTPUT: &str = "Output";

/// Stretch a file, a pipe or a folder of files
#[derive(clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Times are 90, 1.5s, 250ms, 1:30, 240f or 01:00:02:12. Input times count from --start.

Examples:
  dilato stretch rain.flac slow.wav --factor 8
  dilato stretch shot.mov slow.mov --ramp 1.8s=1,2s=8,3.2s=8,3.6s=1 --pitch-follow 0.3
  dilato stretch rain.wav loop.flac --duration 1:30 --texture --loop
  dilato stretch bell.wav drone.wav --freeze 0.5 --duration 60 --pitch -12
  dilato stretch take-3 slow-3 --factor 4 --together
  ffmpeg -i clip.mov -f wav - | dilato stretch - - --factor 4 | sox -t wav - slow.aiff"
)]
pub struct Arguments {
    /// An audio or video file; a folder of them; or - for standard input
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// A .wav or .flac file; for a video, also .mov, .mp4 or .mkv; a folder; or - for WAV on standard output
    #[arg(value_name = "OUT")]
    pub output: PathBuf,
    #[command(flatten)]
    pub flags: Flags,
    /// Stretch a folder's files as the channels of one sound, lined up by their timestamps
    #[arg(long, help_heading = OUTPUT)]
    together: bool,

    /// The sample format; 16 is dithered [default: the input's]
    #[arg(long, help_heading = OUTPUT, value_enum)]
    pub bits: Option<Bits>,
    /// Also write sines.wav, transients.wav and noise.wav, which sum to the output
    #[arg(long, help_heading = OUTPUT, value_name = "DIR")]
    pub stems: Option<PathBuf>,
    /// Also write the timing as a file for --timemap
    #[arg(long, help_heading = OUTPUT, value_name = "FILE")]
    pub save_map: Option<PathBuf>,
    /// Draw the waveforms and spectrograms of the input and the output
    #[arg(long, help_heading = OUTPUT, value_name = "FILE.png")]
    pub plot: Option<PathBuf>,
    /// Also copy where it was recorded, which is left out unless asked for
    #[arg(long, help_heading = OUTPUT)]
    keep_location: bool,
    #[command(flatten, next_help_heading = OUTPUT)]
    replacing: Replacing,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Bits {
    #[value(name = "16")]
    Sixteen,
    #[value(name = "24")]
    TwentyFour,
    #[value(name = "32f")]
    Float,
}

impl From<Bits> for SampleFormat {
    fn from(bits: Bits) -> Self {
        match bits {
            Bits::Sixteen => Self::Integer(16),
            Bits::TwentyFour => Self::Integer(24),
            Bits::Float => Self::Float32,
        }
    }
}

pub fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let Arguments { input, output, stems, plot, flags, .. } = arguments;
    let (format, keeps_location) = (arguments.bits.map(Into::into), arguments.keep_location);
    let job = Job { plan: flags.plan()?, format, keeps_location, open_engine: dilato_candle::open_engine };
    let recipe = &job.plan.recipe;
    let method = recipe.method.unwrap_or_default();
    ensure!(stems.is_none() || method == dilato::Method::Hybrid, "--method {method} does not use --stems");
    ensure!(recipe.has_work(), "say how far to stretch, with --factor, --duration, --timemap or --ramp");
    if recipe.is_endless() {
        check_endless(arguments, recipe)?;
    }
    let read = [&recipe.timemap, &recipe.pitchmap, &recipe.model, &flags.settings];
    let mut guard = arguments.replacing.guard(read.into_iter().flatten().map(AsRef::as_ref));
    if arguments.together {
        ensure!(input.is_dir(), "{}: --together needs a folder, with the files of one take", input.display());
        let paths = folder_jobs(arguments, &mut guard)?.into_iter().collect::<Result<Vec<_>>>()?;
        return job.run_together([input, output], &paths, &guard, &mut console.watcher());
    }
    if input.is_dir() {
        // A short file cannot keep all threads busy, and one that waits for the disk keeps none.
        let at_once = rayon::current_num_threads();
        return console.each_file_in_parallel(folder_jobs(arguments, &mut guard)?, at_once, |paths| {
            files::create_folder(files::folder_of(&paths.output))?;
            job.run(&paths, &guard, &mut console.watcher())
        });
    }
    Container::of(output)?;
    ensure!(!(is_pipe(output) && std::io::stdout().is_terminal()), "standard output is a terminal; pipe it somewhere");
    plot.as_deref().map_or(Ok(()), dilato_measure::plot::check_name)?;
    ensure!(!arguments.save_map.as_deref().is_some_and(is_pipe), "--save-map needs a file's name");
    ensure!(!(recipe.room_tone && arguments.save_map.is_some()), "--room-tone does not use --save-map");
    let paths = Paths {
        input: input.clone(),
        output: output.clone(),
        stems: stems.clone(),
        plot: plot.clone(),
        map: arguments.save_map.clone(),
    };
    guard.add_input(input);
    guard.check(paths.written())?;
    job.run(&paths, &guard, &mut console.watcher())
}

fn check_endless(Arguments { output, stems, plot, save_map, .. }: &Arguments, recipe: &Recipe) -> Result<()> {
    ensure!(is_pipe(output), "{}: --duration inf would fill the disk; write to - and pipe it", output.display());
    ensure!(
        recipe.texture.is_some() || recipe.freeze.is_some() || recipe.room_tone,
        "--duration inf needs --texture or --freeze, or --room-tone"
    );
    let others = [
        ("stems", stems.is_some()),
        ("plot", plot.is_some()),
        ("save-map", save_map.is_some()),
        ("loop", recipe.r#loop),
        ("reverse", recipe.reverse),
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
    let listing = audio_files(input)?;
    let results = Vec::from_iter([output].into_iter().chain(stems).map(AsRef::as_ref));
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
