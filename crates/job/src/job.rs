//! One stretch, from opening its input to committing its outputs.

use std::path::Path;

use anyhow::{Context, Result};
use dilato_audio::{Container, SampleFormat, Spec};
use dilato_core::dsp::Rate;
use dilato_core::{OpenEngine, Options, Stretcher, Timing};
use dilato_files::{self as files, Guard};
use dilato_recipe::Plan;

use crate::delivery::{Delivery, Share};
use crate::outputs::{Outputs, is_spooled, level_warning};
use crate::paths::Paths;
use crate::picture;
use crate::placement::Placement;
use crate::progress::{Event, Watcher, report};
use crate::source::{Selection, Source};
use crate::take::Take;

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
        let reads_twice = self.plan.needs_length() || matches!(Container::of(&paths.output)?, Container::Video(_));
        let source = Source::open(&paths.input, &Selection::of(&self.plan.recipe), reads_twice)?;
        self.run_take(Take::of_one(source), std::slice::from_ref(paths), &paths.output, guard, watcher)
    }

    /// Stretches the files of one folder as the channels of one sound, each into its own file in the other.
    pub fn run_together(&self, folders: [&Path; 2], paths: &[Paths], guard: &Guard, watcher: Watcher) -> Result<()> {
        let inputs = Vec::from_iter(paths.iter().map(|paths| paths.input.as_path()));
        let take = Take::lined_up(folders[0], &inputs, &Selection::of(&self.plan.recipe))?;
        paths.iter().try_for_each(|paths| files::create_folder(files::folder_of(&paths.output)))?;
        self.run_take(take, paths, folders[1], guard, watcher)
    }

    /// `paths` has those of each of its files. Only a take of one can have a picture, a plot or a map.
    fn run_take(&self, mut take: Take, paths: &[Paths], output: &Path, guard: &Guard, watcher: Watcher) -> Result<()> {
        let (name, first) = (take.name.clone(), &paths[0]);
        let container = Container::of(&first.output)?;
        let specs = take.members.iter().map(|member| container.fit(member.source.reader.header.spec, self.format));
        let specs = specs.collect::<Result<Vec<_>>>().with_context(|| output.display().to_string())?;
        let is_reversed = self.plan.recipe.reverse;
        let video = picture::open(&mut take.members[0].source, container, specs[0], is_reversed, self.keeps_location)?;
        let (timing, mut options) = take.resolve(&self.plan)?;
        options.stems = first.stems.is_some();
        let (options, rate, channels) = (&options, take.clock.rate, take.channels());
        let stretcher = match options.reversed {
            true => Stretcher::new(rate, channels, &timing, options, first.reversal_file()?, self.open_engine),
            false => Stretcher::new(rate, channels, &timing, options, std::io::empty(), self.open_engine),
        };
        let stretcher = stretcher.context(name.clone())?;

        let widest = Spec { channels, ..*specs.iter().max_by_key(|spec| spec.format.bytes()).unwrap_or(&specs[0]) };
        let room = |frames: Option<u64>| {
            frames.map_or(Ok(()), |n| Outputs::check_room(first, &widest, options, timing.output_frames(n)))
        };
        // A header may lie, so a refusal rests on the true length.
        room(take.claimed_frames()).or_else(|_| room(take.count()?))?;
        if let Some(video) = &video {
            picture::rehearse(video, &take.members[0].source, &timing, specs[0], output, watcher)?;
        }
        let mut delivery = self.delivery(&take, paths, &specs, &timing, options)?;

        let total = self.length(&timing, take.claimed_frames());
        let mut advance = |done: u64| report(watcher, Event::Progress { name: &name, done, total });
        stretch(&mut take, stretcher, &mut delivery, &mut advance)?;
        let mut warnings = take.members.iter().flat_map(|member| member.source.reader.warnings());
        warnings.try_for_each(|warning| report(watcher, Event::Warning(&warning)))?;
        // The length of a pipe is known only now.
        self.plan.check_reached(&take.clock, take.frames_read()).context(name.clone())?;
        let points = || timing.points(take.frames_read());
        delivery.shares[0].outputs.write_map(points, rate)?;
        let gain = delivery.commit(&name, guard, |sound| match &video {
            Some(video) => picture::write(video, &take.members[0].source, &points(), &sound, output, watcher),
            None => Ok(sound),
        })?;
        // It is too late to cancel.
        let _ = level_warning(output, gain).map(|warning| watcher(Event::Warning(&warning)));
        Ok(())
    }

    /// Of the output, for so many frames of input.
    fn length(&self, timing: &Timing, frames: Option<u64>) -> Option<u64> {
        frames.filter(|_| !self.plan.recipe.is_endless()).map(|frames| timing.output_frames(frames))
    }

    /// Creates the outputs of each file of the take.
    fn delivery(
        &self,
        take: &Take,
        paths: &[Paths],
        specs: &[Spec],
        timing: &Timing,
        options: &Options,
    ) -> Result<Delivery> {
        // All wait for the one gain, if any of them does.
        let spooled = paths.iter().zip(specs).any(|(paths, spec)| is_spooled(&paths.output, spec));
        let is_shifted =
            options.pitch_semitones != 0.0 || options.pitch_curve.is_some() || options.formant_semitones != 0.0;
        let is_changed = *timing != Timing::factor(1.0)? || is_shifted || options.blur_seconds > 0.0;
        let mut shares: Vec<Share> = Vec::new();
        for ((member, paths), &spec) in take.members.iter().zip(paths).zip(specs) {
            let placement = Placement { take, member, recipe: &self.plan.recipe, timing, options };
            let metadata = |spec| placement.metadata(spec, self.keeps_location);
            let mut outputs =
                Outputs::create(paths, spec, metadata, self.length(timing, take.exact_frames()), spooled)?;
            if is_changed {
                outputs.mend_loops(&metadata(spec), Rate(spec.rate));
            }
            let first = shares.last().map_or(0, |share| share.channels.end);
            shares.push(Share { outputs, channels: first..first + spec.channels, frames: placement.frames() });
        }
        Ok(Delivery::new(shares, options.stems))
    }
}

/// Passes all of the take through. `advance` is told how many frames have been made.
fn stretch(
    take: &mut Take,
    mut stretcher: Stretcher,
    delivery: &mut Delivery,
    advance: &mut dyn FnMut(u64) -> Result<()>,
) -> Result<()> {
    let name = take.name.clone();
    let mut block = Vec::new();
    let mut has_more = true;
    // A reversed sound is made whole before any of it is written.
    let mut stored = 0;
    while has_more {
        advance(stored.max(delivery.frames()))?;
        has_more = take.read(&mut block)?;
        if has_more {
            delivery.shares[0].outputs.see_input(&block);
            stretcher.push(&block).context(name.clone())?;
        } else {
            stretcher.finish();
        }
        while let Some(frames) = stretcher.work_ahead().context(name.clone())? {
            stored = frames;
            advance(stored)?;
        }
        while delivery.pull_from(&mut stretcher, &name)? {
            advance(stored.max(delivery.frames()))?;
        }
    }
    Ok(())
}
