//! From the settings that hold times to a `Timing` and the rest of the `Options`. Their meaning can depend on the input.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use dilato_core::time_map::MAX_FRAMES;
use dilato_core::{Options, PitchCurve, Timing};
use dilato_files as files;

use super::parse::anchors::Anchors;
use super::parse::pitch_map::PitchMap;
use super::parse::time::{Clock, Time};
use super::parse::values::Curve;
use super::source::Source;

/// How much slower than the source an endless texture moves through it, unless a factor is given.
const ENDLESS_FACTOR: f64 = 8.0;

/// The settings that can hold a time, as the flags of the same names give them.
#[derive(Clone, Default)]
pub struct Times {
    pub factor: Option<f64>,
    pub duration: Option<Time>,
    pub timemap: Option<PathBuf>,
    pub smooth: bool,
    pub ramp: Option<Curve>,
    pub freeze: Option<Time>,
    pub reverse: bool,
    pub pitch_glide: Option<Curve>,
    pub pitchmap: Option<PathBuf>,
    pub texture: Option<Time>,
    pub blur: Option<Time>,
}

impl Times {
    pub fn is_endless(&self) -> bool {
        self.duration.and_then(Time::plain_seconds).is_some_and(f64::is_infinite)
    }
}

/// `Times` with their map files read.
pub struct TimingRequest {
    pub times: Times,
    /// Each with its file's name.
    anchors: Option<(String, Anchors)>,
    pitch_map: Option<(String, PitchMap)>,
}

fn read<T>(path: Option<&Path>, parse: fn(&str) -> Result<T>) -> Result<Option<(String, T)>> {
    let named = |path: &Path| {
        let name = path.display().to_string();
        Ok((name.clone(), parse(&files::read_text(path)?).context(name)?))
    };
    path.map(named).transpose()
}

fn in_frames(curve: &Curve, clock: &Clock) -> Result<Vec<(u64, f64)>> {
    curve.0.iter().map(|&(time, value)| Ok((clock.position(time)?, value))).collect()
}

/// Where a curve first leaves its first value.
pub fn glide_start(points: &[(u64, f64)]) -> Option<u64> {
    points.windows(2).find(|pair| pair[0].1 != pair[1].1).map(|pair| pair[0].0)
}

impl TimingRequest {
    pub fn new(times: Times) -> Result<Self> {
        ensure!(
            times.pitch_glide.is_none() || times.pitchmap.is_none(),
            "--pitchmap goes with one number for --pitch, and not with a curve"
        );
        let anchors = read(times.timemap.as_deref(), Anchors::parse)?;
        Ok(Self { anchors, pitch_map: read(times.pitchmap.as_deref(), PitchMap::parse)?, times })
    }

    fn is_fitted(&self) -> bool {
        let Times { duration, freeze, factor, .. } = &self.times;
        (duration.is_some() && !self.times.is_endless())
            || freeze.is_some()
            || (self.anchors.is_some() && factor.is_some())
    }

    /// Whether the input's length must be known before the stretch starts.
    pub fn needs_length(&self) -> bool {
        self.is_fitted() || self.times.reverse
    }

    pub fn options(&self, source: &Source, options: &Options) -> Result<Options> {
        let clock = &source.clock;
        let name = &source.reader.name;
        let seconds =
            |time: Option<Time>| time.map(|time| clock.length_seconds(time)).transpose().context(name.clone());
        let glide = |curve: &Curve| anyhow::Ok(PitchCurve::glide(&in_frames(curve, clock)?)?);
        let pitch_curve = match (&self.times.pitch_glide, &self.pitch_map) {
            (Some(curve), _) => Some(glide(curve).with_context(|| format!("{name}: --pitch"))?),
            (_, Some((name, map))) => Some(map.curve(clock).context(name.clone())?),
            _ => None,
        };
        let mut options = options.clone();
        options.pitch_curve = pitch_curve;
        options.texture = seconds(self.times.texture)?;
        options.blur_seconds = seconds(self.times.blur)?.unwrap_or(0.0);
        Ok(options)
    }

    /// Refuses a ramp, a curve or a map that begins only after the `frames` of the region have ended.
    pub fn check_reached(&self, source: &Source, frames: u64) -> Result<()> {
        let clock = &source.clock;
        let of_flag = |flag: &'static str, curve: &Option<Curve>| {
            curve.as_ref().map(|curve| (flag, in_frames(curve, clock).map(|points| glide_start(&points))))
        };
        let starts = [
            of_flag("--ramp", &self.times.ramp),
            of_flag("--pitch", &self.times.pitch_glide),
            self.anchors.as_ref().map(|(name, map)| (&**name, map.first_point(clock, self.is_fitted()))),
            self.pitch_map.as_ref().map(|(name, map)| (&**name, map.first_shift(clock))),
        ];
        let seconds = |frame: u64| frame as f64 / f64::from(clock.rate);
        let hint = if source.region.start > 0 { "; its times count from --start" } else { "" };
        for (what, start) in starts.into_iter().flatten() {
            if let Ok(Some(start)) = start {
                let (name, length) = (&source.reader.name, seconds(frames));
                ensure!(
                    start < frames,
                    "{name}: {what} does nothing until {:.3} s, and the sound is {length:.3} s long{hint}",
                    seconds(start)
                );
            }
        }
        Ok(())
    }

    pub fn resolve(&self, source: &mut Source, options: &Options) -> Result<Timing> {
        let timing = self.timing(source, options)?;
        // A header may lie, so a refusal rests on the true length.
        if source.claimed_frames().is_none_or(|frames| self.check_reached(source, frames).is_err()) && self.has_points()
        {
            source.count()?.map_or(Ok(()), |frames| self.check_reached(source, frames))?;
        }
        Ok(timing)
    }

    fn has_points(&self) -> bool {
        let Times { ramp, pitch_glide, .. } = &self.times;
        ramp.is_some() || pitch_glide.is_some() || self.anchors.is_some() || self.pitch_map.is_some()
    }

    fn timing(&self, source: &mut Source, options: &Options) -> Result<Timing> {
        let Times { factor, duration, ramp, freeze, smooth, .. } = &self.times;
        let clock = source.clock;
        let name = source.reader.name.clone();
        if self.times.is_endless() && freeze.is_none() {
            return Ok(Timing::endless(factor.unwrap_or(ENDLESS_FACTOR))?);
        }
        let duration =
            duration.map(|time| clock.length(time)).transpose().with_context(|| format!("{name}: --duration"))?;
        ensure!(duration != Some(0), "--duration must be more than zero");
        if let Some(frames) = duration.filter(|_| options.room_tone) {
            return Ok(Timing::lasting(frames.min(MAX_FRAMES))?);
        }
        let frames = if self.needs_length() { source.count()? } else { None };
        let uniform = Timing::factor(factor.unwrap_or(1.0))?;
        let end_of =
            |frames: u64| (frames, duration.map_or(uniform.output_frames(frames), |length| length.min(MAX_FRAMES)));
        let end = frames.filter(|_| self.is_fitted()).map(end_of);
        if let Some((name, anchors)) = &self.anchors {
            let timing = anchors.timing(&clock, end).context(name.clone())?;
            return Ok(if *smooth { timing.smoothed() } else { timing });
        }
        let timing = match (ramp, *freeze) {
            (Some(ramp), _) => in_frames(ramp, &clock)
                .and_then(|points| Ok(Timing::ramp(&points)?))
                .with_context(|| format!("{name}: --ramp"))?,
            (_, Some(moment)) => {
                let moment = clock.position(moment).with_context(|| format!("{name}: --freeze"))?;
                ensure!(Some(moment) <= frames, "{name}: --freeze is past the end of the sound");
                Timing::freeze(moment, 0)?
            }
            _ => uniform,
        };
        end.map_or(Ok(timing.clone()), |(input, output)| timing.fit(input, output)).context(name)
    }
}
