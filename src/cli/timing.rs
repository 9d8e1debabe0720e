//! From the timing flags to a `Timing`.

use anyhow::{Context, Result, ensure};

use super::flags::Flags;
use super::source::Source;
use crate::Timing;
use crate::cli::parse::anchors::Anchors;
use crate::files;
use crate::time_map::MAX_FRAMES;

/// How much slower than the source an endless texture moves through it, unless a factor is given.
const ENDLESS_FACTOR: f64 = 8.0;

pub struct TimingRequest<'a> {
    flags: &'a Flags,
    anchors: Option<(String, Anchors)>,
}

impl<'a> TimingRequest<'a> {
    pub fn new(flags: &'a Flags) -> Result<Self> {
        ensure!(flags.duration.is_none_or(|duration| duration.0 > 0.0), "--duration must be more than zero");
        let start = flags.start.map_or(0.0, |start| start.0);
        ensure!(flags.end.is_none_or(|end| end.0 > start), "--end must come after --start");
        let read = |path: &std::path::PathBuf| -> Result<_> {
            let name = path.display().to_string();
            Ok((name.clone(), Anchors::parse(&files::read_text(path)?).context(name)?))
        };
        Ok(Self { flags, anchors: flags.timemap.as_ref().map(read).transpose()? })
    }

    /// Whether the input's length must be known before the stretch starts.
    pub fn needs_length(&self) -> bool {
        let Flags { duration, freeze, .. } = self.flags;
        (duration.is_some() && !self.flags.is_endless())
            || freeze.is_some()
            || self.flags.reverse
            || (self.anchors.is_some() && self.flags.factor.is_some())
    }

    pub fn resolve(&self, source: &mut Source) -> Result<Timing> {
        let Flags { factor, duration, ramp, freeze, .. } = self.flags;
        let (rate, name) = (source.reader.header.spec.rate, source.reader.name.clone());
        if self.flags.is_endless() && freeze.is_none() {
            return Ok(Timing::endless(factor.unwrap_or(ENDLESS_FACTOR))?);
        }
        let frames = if self.needs_length() { source.count()? } else { None };
        let uniform = Timing::factor(factor.unwrap_or(1.0))?;
        let is_fitted = duration.is_some() || (self.anchors.is_some() && factor.is_some());
        let end = frames
            .filter(|_| is_fitted)
            .map(|frames| (frames, duration.map_or(uniform.output_frames(frames), |d| d.frames(rate).min(MAX_FRAMES))));
        if let Some((name, anchors)) = &self.anchors {
            return anchors.timing(rate, end).context(name.clone());
        }
        let timing = match (ramp, freeze) {
            (Some(ramp), _) => {
                let points: Vec<_> = ramp.0.iter().map(|(time, factor)| (time.frames(rate), *factor)).collect();
                Timing::ramp(&points).context("--ramp")?
            }
            (_, Some(moment)) => {
                ensure!(Some(moment.frames(rate)) <= frames, "{name}: --freeze is past the end of the sound");
                Timing::freeze(moment.frames(rate), 0)?
            }
            _ => uniform,
        };
        end.map_or(Ok(timing.clone()), |(input, output)| timing.fit(input, output)).context(name)
    }
}
