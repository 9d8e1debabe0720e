//! One export, both as a job and as the command that gives the same samples.

use std::path::PathBuf;

use anyhow::Result;
use dilato_audio::SampleFormat;
use dilato_core::{Options, Source, kernel_only, limits};
use dilato_job::parse::time::Time;
use dilato_job::parse::values::Seconds;
use dilato_job::{Flag, Job, Paths, Selection, Times, TimingRequest, command_line, gain_flag, glide_start};

use crate::settings::curve::{Kind, as_flag, rounded};
use crate::{Opened, Settings};

/// What `--texture` is with no value, and what a player uses.
const TEXTURE_SECONDS: f64 = 1.0;

pub struct Order {
    pub paths: Paths,
    /// The files that the user has agreed to replace.
    pub replaced: Vec<PathBuf>,
    pub keeps_location: bool,
    selection: Selection,
    times: Times,
    options: Options,
    format: Option<SampleFormat>,
}

impl Order {
    pub fn new(
        opened: &Opened,
        settings: &Settings,
        output: PathBuf,
        stems: Option<PathBuf>,
        format: Option<SampleFormat>,
    ) -> Self {
        let sound = &*opened.sound;
        let region = settings.frames(sound);
        let time = |frame: u64| Time::shortest(frame, sound.sample_rate());
        let selection = Selection {
            start: (region.start > 0).then(|| time(region.start)),
            end: (region.end < sound.frames()).then(|| time(region.end)),
            ..Selection::default()
        };
        let times = times(settings, sound);
        let mut options = Options::default();
        // The command takes one number or a curve, so a curve has the number added to it.
        options.pitch_semitones = if times.pitch_glide.is_some() { 0.0 } else { settings.pitch };
        options.pitch_follow = settings.pitch_follow;
        let is_shifted = settings.pitch != 0.0 || settings.pitch_follow != 0.0 || times.pitch_glide.is_some();
        options.keep_formants = settings.formant && is_shifted;
        (options.reversed, options.looped) = (settings.reverse, settings.looped);
        (options.gains, options.seed, options.stems) = (settings.gains(), settings.seed.into(), stems.is_some());
        let paths = Paths { input: opened.path.clone(), output, stems, plot: None, map: None };
        Self { paths, replaced: Vec::new(), keeps_location: false, selection, times, options, format }
    }

    pub fn job(&self) -> Result<Job> {
        Ok(Job {
            selection: self.selection,
            timing: TimingRequest::new(self.times.clone())?,
            options: self.options.clone(),
            format: self.format,
            keeps_location: self.keeps_location,
            open_engine: kernel_only,
        })
    }

    pub fn command(&self) -> String {
        fn valued(name: &'static str, value: Option<impl ToString>) -> Option<Flag> {
            value.map(|value| (name, Some(value.to_string())))
        }
        let Self { paths, selection, times, options, format, .. } = self;
        let unless_zero = |value: f64| Some(value).filter(|&value| value != 0.0);
        let bits = |format| if let SampleFormat::Integer(bits) = format { bits.to_string() } else { "32f".into() };
        let flags = [
            valued("start", selection.start),
            valued("end", selection.end),
            valued("factor", times.factor),
            valued("ramp", times.ramp.as_ref()),
            valued("freeze", times.freeze),
            valued("duration", times.duration),
            valued("pitch", unless_zero(options.pitch_semitones)),
            valued("pitch", times.pitch_glide.as_ref()),
            valued("pitch-follow", unless_zero(options.pitch_follow)),
            options.keep_formants.then_some(("formant", None)),
            times.texture.map(|_| ("texture", None)),
            valued("blur", times.blur),
            options.reversed.then_some(("reverse", None)),
            options.looped.then_some(("loop", None)),
            gain_flag(options.gains, times.blur.and_then(Time::plain_seconds).unwrap_or(0.0)),
            valued("seed", Some(options.seed).filter(|&seed| seed != 0)),
            valued("bits", format.map(bits)),
            self.keeps_location.then_some(("keep-location", None)),
            valued("stems", paths.stems.as_ref().map(|folder| folder.display())),
        ];
        command_line(&paths.input, &paths.output, flags.into_iter().flatten())
    }
}

fn times(settings: &Settings, sound: &dyn Source) -> Times {
    let rate = sound.sample_rate();
    let seconds = |value: f64| Time::Seconds(Seconds(value));
    let shifted = |(frame, semitones): (u64, f64)| {
        (frame, rounded(semitones + settings.pitch, 6).clamp(*limits::SEMITONES.start(), *limits::SEMITONES.end()))
    };
    // Within the region, a curve that moves only after it is its first value.
    let region = settings.frames(sound);
    let points = |kind: Kind| {
        let mut points = settings.points(kind, sound);
        let is_beyond = glide_start(&points).is_some_and(|start| start >= region.end - region.start);
        points.truncate(if is_beyond { 1 } else { usize::MAX });
        points
    };
    let ramp = as_flag(&points(Kind::Speed), rate).filter(|_| !settings.freeze);
    Times {
        factor: (ramp.is_none() && !settings.freeze).then_some(settings.factor),
        ramp,
        freeze: settings.freeze.then(|| Time::shortest(settings.frozen_frame(sound), rate)),
        duration: settings.freeze.then_some(seconds(settings.freeze_length)),
        reverse: settings.reverse,
        pitch_glide: as_flag(&Vec::from_iter(points(Kind::Pitch).into_iter().map(shifted)), rate),
        texture: settings.has_texture().then_some(seconds(TEXTURE_SECONDS)),
        blur: (settings.blur > 0.0).then_some(seconds(settings.blur)),
        ..Times::default()
    }
}
