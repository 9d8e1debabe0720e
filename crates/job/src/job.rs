//! One stretch, from opening its input to committing its outputs.

use anyhow::{Context, Result};
use dilato_audio::metadata::{Change, Metadata};
use dilato_audio::{Container, SampleFormat, Spec};
use dilato_core::dsp::Rate;
use dilato_core::time_map::Transposition;
use dilato_core::{OpenEngine, Options, Stretcher, Timing};
use dilato_files::Guard;
use dilato_recipe::Plan;

use crate::outputs::Outputs;
use crate::paths::Paths;
use crate::picture;
use crate::progress::{Event, Watcher, report};
use crate::source::{Selection, Source};

/// What is done to a file. One job can be run on many.
pub struct Job {
    pub plan: Plan,
    /// The input's, if none is given.
    pub format: Option<SampleFormat>,
    /// Whether the output may say where the input was recorded.
    pub keeps_location: bool,
    pub open_engine: OpenEngine,
}

impl Job {
    /// The outputs appear together once all are complete, and only where `guard` allows.
    pub fn run(&self, paths: &Paths, guard: &Guard, watcher: Watcher) -> Result<()> {
        let container = Container::of(&paths.output)?;
        let reads_twice = self.plan.needs_length() || matches!(container, Container::Video(_));
        let mut source = Source::open(&paths.input, &Selection::of(&self.plan.recipe), reads_twice)?;
        let name = source.reader.name.clone();
        let spec = container.fit(source.reader.header.spec, self.format);
        let spec = spec.with_context(|| paths.output.display().to_string())?;
        let video = picture::open(&mut source, container, spec, self.plan.recipe.reverse, self.keeps_location)?;
        let (timing, mut options) = source.resolve(&self.plan)?;
        options.stems = paths.stems.is_some();
        let options = &options;
        let Spec { rate, channels, .. } = spec;
        let stretcher = match options.reversed {
            true => Stretcher::new(rate, channels, &timing, options, paths.reversal_file()?, self.open_engine),
            false => Stretcher::new(rate, channels, &timing, options, std::io::empty(), self.open_engine),
        };
        let stretcher = stretcher.context(name.clone())?;

        let room = |frames: Option<u64>| {
            frames.map_or(Ok(()), |n| Outputs::check_room(paths, &spec, options, timing.output_frames(n)))
        };
        // A header may lie, so a refusal rests on the true length.
        room(source.claimed_frames()).or_else(|_| room(source.count()?))?;
        if let Some(video) = &video {
            picture::rehearse(video, &source, &timing, spec, &paths.output, watcher)?;
        }
        let revised = self.revised_metadata(&source, options, &timing);
        let is_endless = self.plan.recipe.is_endless();
        let length = |frames: Option<u64>| frames.filter(|_| !is_endless).map(|n| timing.output_frames(n));
        let mut outputs = Outputs::create(paths, spec, &revised, length(source.exact_frames()))?;
        let is_shifted = options.pitch_semitones != 0.0 || options.pitch_curve.is_some();
        if timing != Timing::factor(1.0)? || is_shifted || options.blur_seconds > 0.0 {
            outputs.mend_loops(&revised(spec), Rate(rate));
        }
        drop(revised);

        let total = length(source.claimed_frames());
        let mut advance = |done: u64| report(watcher, Event::Progress { name: &name, done, total });
        stretch(&mut source, stretcher, &mut outputs, &mut advance)?;
        source.reader.warnings().iter().try_for_each(|warning| report(watcher, Event::Warning(warning)))?;
        // The length of a pipe is known only now.
        self.plan.check_reached(&source.clock, source.frames_read()).context(name.clone())?;
        let points = || timing.points(source.frames_read());
        outputs.write_map(points, rate)?;
        let level_warning = outputs.commit(&name, guard, |sound| match &video {
            Some(video) => picture::write(video, &source, &points(), &sound, &paths.output, watcher),
            None => Ok(sound),
        })?;
        // It is too late to cancel.
        let _ = level_warning.map(|warning| watcher(Event::Warning(&warning)));
        Ok(())
    }

    /// The input's metadata as it fits an output of some format.
    fn revised_metadata(&self, source: &Source, options: &Options, timing: &Timing) -> impl Fn(Spec) -> Metadata {
        let region = &source.region;
        let recipe = &self.plan.recipe;
        let last = source.claimed_frames().map_or(region.end, |frames| region.start + frames);
        // A texture is made from all around a moment, so a marker or a beat has no place in it.
        let keeps_order = timing.frozen_at().is_none() && options.texture.is_none() && !options.room_tone;
        let map = move |frame: u64| {
            let place = |frame: u64| timing.output_frames(frame - region.start);
            (keeps_order && (region.start..=last).contains(&frame))
                .then(|| if options.reversed { place(last) - place(frame) } else { place(frame) })
        };
        let is_even = keeps_order && recipe.ramp.is_none() && recipe.timemap.is_none() && *region == (0..u64::MAX);
        let factor = is_even.then(|| timing.least_factor());
        // A pitch that moves has no one shift, and so the sound has no root note or key.
        let ratio = Transposition::new(timing, options).as_constant();
        let semitones = ratio.map_or(f64::NAN, |ratio| (12e6 * ratio.log2()).round() / 1e6);
        move |spec| {
            let mut metadata = source.reader.header.metadata.clone();
            metadata.revise(&Change {
                map: &map,
                start: region.start,
                factor,
                semitones,
                spec,
                keeps_location: self.keeps_location,
            });
            metadata
        }
    }
}

/// Passes all of the source through. `advance` is told how many frames have been made.
fn stretch(
    source: &mut Source,
    mut stretcher: Stretcher,
    outputs: &mut Outputs,
    advance: &mut dyn FnMut(u64) -> Result<()>,
) -> Result<()> {
    let name = source.reader.name.clone();
    let mut block = Vec::new();
    let mut has_more = true;
    // A reversed sound is made whole before any of it is written.
    let mut stored = 0;
    while has_more {
        advance(stored.max(outputs.frames()))?;
        has_more = source.read(&mut block)?;
        if has_more {
            outputs.see_input(&block);
            stretcher.push(&block).context(name.clone())?;
        } else {
            stretcher.finish();
        }
        while let Some(frames) = stretcher.work_ahead().context(name.clone())? {
            stored = frames;
            advance(stored)?;
        }
        while outputs.pull_from(&mut stretcher, &name)? {
            advance(stored.max(outputs.frames()))?;
        }
    }
    Ok(())
}
