//! From a recipe to the core's `Timing` and `Options`. What its times mean depends on the input.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use dilato_core::time_map::MAX_FRAMES;
use dilato_core::{Device, Engine, Model, Options, PitchCurve, Timing};
use dilato_files as files;

use crate::parse::anchors::Anchors;
use crate::parse::pitch_map::PitchMap;
use crate::parse::time::{Clock, Time};
use crate::parse::values::{Curve, Pitch};
use crate::{EngineName, Recipe};

/// How much slower than the source an endless texture moves through it, unless a factor is given.
const ENDLESS_FACTOR: f64 = 8.0;

/// A recipe that has been checked, with its files read. One plan serves many inputs.
pub struct Plan {
    pub recipe: Recipe,
    pub engine: Engine,
    model: Option<Model>,
    /// Each with its file's name.
    anchors: Option<(String, Anchors)>,
    pitch_map: Option<(String, PitchMap)>,
}

pub fn read_model(path: &Path) -> Result<Model> {
    Model::from_bytes(&files::read(path)?).with_context(|| path.display().to_string())
}

fn read<T>(
    path: &Option<PathBuf>,
    text_of: impl Fn(&Path) -> Result<String>,
    parse: fn(&str) -> Result<T>,
) -> Result<Option<(String, T)>> {
    let named = |path: &Path| {
        let name = path.display().to_string();
        Ok((name.clone(), parse(&text_of(path)?).context(name)?))
    };
    path.as_deref().map(named).transpose()
}

fn in_frames(curve: &Curve, clock: &Clock) -> Result<Vec<(u64, f64)>> {
    curve.0.iter().map(|&(time, value)| Ok((clock.position(time)?, value))).collect()
}

/// Where a curve first leaves its first value.
pub(crate) fn glide_start<Moment: Copy>(points: &[(Moment, f64)]) -> Option<Moment> {
    points.windows(2).find(|pair| pair[0].1 != pair[1].1).map(|pair| pair[0].0)
}

impl Plan {
    pub fn new(recipe: Recipe) -> Result<Self> {
        Self::with_maps(recipe, files::read_text)
    }

    /// `text_of` gives the maps that the recipe names.
    pub fn with_maps(recipe: Recipe, text_of: impl Fn(&Path) -> Result<String>) -> Result<Self> {
        recipe.check()?;
        let engine = match (recipe.engine, recipe.device.unwrap_or_default()) {
            (None | Some(EngineName::Kernel), Device::Cpu) => Engine::Kernel,
            (Some(EngineName::Kernel), _) => bail!("--engine kernel runs on the CPU only; use --engine candle"),
            (_, device) => Engine::Candle(device),
        };
        let anchors = read(&recipe.timemap, &text_of, Anchors::parse)?;
        let pitch_map = read(&recipe.pitchmap, &text_of, PitchMap::parse)?;
        Ok(Self { engine, model: recipe.model.as_deref().map(read_model).transpose()?, anchors, pitch_map, recipe })
    }

    fn glide(&self) -> Option<&Curve> {
        if let Some(Pitch::Glide(curve)) = &self.recipe.pitch { Some(curve) } else { None }
    }

    fn is_fitted(&self) -> bool {
        let Recipe { duration, freeze, factor, .. } = &self.recipe;
        (duration.is_some() && !self.recipe.is_endless())
            || freeze.is_some()
            || (self.anchors.is_some() && factor.is_some())
    }

    /// Whether the input's length is wanted before the stretch starts.
    pub fn needs_length(&self) -> bool {
        self.is_fitted() || self.recipe.reverse
    }

    pub fn options(&self, clock: &Clock) -> Result<Options> {
        let (recipe, mut options) = (&self.recipe, Options::default());
        let seconds = |time: Option<Time>| time.map(|time| clock.length_seconds(time)).transpose();
        let glide = |curve: &Curve| anyhow::Ok(PitchCurve::glide(&in_frames(curve, clock)?)?);
        options.pitch_curve = match (self.glide(), &self.pitch_map) {
            (Some(curve), _) => Some(glide(curve).context("--pitch")?),
            (_, Some((name, map))) => Some(map.curve(clock).context(name.clone())?),
            _ => None,
        };
        options.pitch_semitones = if let Some(Pitch::Constant(semitones)) = recipe.pitch { semitones } else { 0.0 };
        options.pitch_follow = recipe.pitch_follow.unwrap_or_default();
        options.keep_formants = recipe.formant || recipe.formant_shift.is_some();
        options.formant_semitones = recipe.formant_shift.unwrap_or_default();
        options.looped = recipe.r#loop;
        options.reversed = recipe.reverse;
        options.texture = seconds(recipe.texture)?;
        options.room_tone = recipe.room_tone;
        options.blur_seconds = seconds(recipe.blur)?.unwrap_or_default();
        options.gains = recipe.gain.map(|balance| balance.0).unwrap_or_default();
        options.routing = recipe.routing.unwrap_or_default();
        options.noise = recipe.noise.unwrap_or_default();
        options.stereo = recipe.stereo.unwrap_or_default();
        options.model = self.model.clone();
        options.beam = recipe.beam.unwrap_or(options.beam);
        options.engine = self.engine;
        options.hold_onsets = !recipe.no_hold;
        options.envelope = !recipe.no_envelope;
        options.method = recipe.method.unwrap_or_default();
        options.synchroniser = recipe.sync.unwrap_or_default();
        options.seed = recipe.seed.unwrap_or(options.seed);
        Ok(options)
    }

    /// Refuses a ramp, a curve or a map that begins only after the `frames` of the region have ended.
    pub fn check_reached(&self, clock: &Clock, frames: u64) -> Result<()> {
        let of_flag = |flag: &'static str, curve: Option<&Curve>| {
            curve.map(|curve| (flag, in_frames(curve, clock).map(|points| glide_start(&points))))
        };
        let starts = [
            of_flag("--ramp", self.recipe.ramp.as_ref()),
            of_flag("--pitch", self.glide()),
            self.anchors.as_ref().map(|(name, map)| (&**name, map.first_point(clock, self.is_fitted()))),
            self.pitch_map.as_ref().map(|(name, map)| (&**name, map.first_shift(clock))),
        ];
        let seconds = |frame: u64| frame as f64 / f64::from(clock.rate);
        let hint = if self.recipe.start.is_some() { "; its times count from --start" } else { "" };
        for (what, start) in starts.into_iter().flatten() {
            if let Some(start) = start.ok().flatten().filter(|&start| start >= frames) {
                let (start, length) = (seconds(start), seconds(frames));
                bail!("{what} does nothing until {start:.3} s, and the sound is {length:.3} s long{hint}");
            }
        }
        Ok(())
    }

    /// `frames` is the region's length, if that is known.
    pub fn timing(&self, clock: &Clock, frames: Option<u64>) -> Result<Timing> {
        let Recipe { factor, duration, ramp, freeze, smooth, room_tone, .. } = &self.recipe;
        if self.recipe.is_endless() && freeze.is_none() {
            return Ok(Timing::endless(factor.unwrap_or(ENDLESS_FACTOR))?);
        }
        let duration = duration.map(|time| clock.length(time)).transpose().context("--duration")?;
        ensure!(duration != Some(0), "--duration must be more than zero");
        let duration = duration.map(|length| length.min(MAX_FRAMES));
        match (duration, *freeze) {
            (Some(length), Some(moment)) => {
                let moment = clock.position(moment).context("--freeze")?;
                ensure!(frames.is_none_or(|frames| moment <= frames), "--freeze is past the end of the sound");
                return Ok(Timing::freeze(moment, length)?);
            }
            (Some(length), _) if *room_tone => return Ok(Timing::lasting(length)?),
            _ => {}
        }
        let uniform = Timing::factor(factor.unwrap_or(1.0))?;
        ensure!(
            frames.is_some() || !self.is_fitted(),
            "a stream's length is not known, so it takes no --duration, and no --factor beside --timemap"
        );
        let end_of = |frames: u64| (frames, duration.unwrap_or(uniform.output_frames(frames)));
        let end = frames.filter(|_| self.is_fitted()).map(end_of);
        if let Some((name, anchors)) = &self.anchors {
            let timing = anchors.timing(clock, end).context(name.clone())?;
            return Ok(if *smooth { timing.smoothed() } else { timing });
        }
        let ramped = |ramp: &Curve| anyhow::Ok(Timing::ramp(&in_frames(ramp, clock)?)?);
        let timing = ramp.as_ref().map(ramped).transpose().context("--ramp")?.unwrap_or(uniform);
        Ok(end.map_or(Ok(timing.clone()), |(input, output)| timing.fit(input, output))?)
    }
}
