//! From the timing flags to a `Timing`.

use anyhow::{Context, Result, ensure};

use super::Arguments;
use super::source::Source;
use crate::Timing;
use crate::cli::parse::anchors::Anchors;
use crate::files;

pub struct TimingRequest<'a> {
    arguments: &'a Arguments,
    anchors: Option<(String, Anchors)>,
}

impl<'a> TimingRequest<'a> {
    pub fn new(arguments: &'a Arguments) -> Result<Self> {
        ensure!(arguments.has_timing(), "say how far to stretch, with --factor, --duration, --timemap or --ramp");
        ensure!(arguments.duration.is_none_or(|duration| duration.0 > 0.0), "--duration must be more than zero");
        let start = arguments.start.map_or(0.0, |start| start.0);
        ensure!(arguments.end.is_none_or(|end| end.0 > start), "--end must come after --start");
        let read = |path: &std::path::PathBuf| -> Result<_> {
            let name = path.display().to_string();
            Ok((name.clone(), Anchors::parse(&files::read_text(path)?).context(name)?))
        };
        Ok(Self { arguments, anchors: arguments.timemap.as_ref().map(read).transpose()? })
    }

    /// Whether the input's length must be known before the stretch starts.
    pub fn needs_length(&self) -> bool {
        self.arguments.duration.is_some() || (self.anchors.is_some() && self.arguments.factor.is_some())
    }

    pub fn resolve(&self, source: &mut Source) -> Result<Timing> {
        let Arguments { factor, duration, ramp, freeze, .. } = self.arguments;
        let (rate, name) = (source.reader.header.spec.rate, source.reader.name.clone());
        let frames = if self.needs_length() { source.count()? } else { None };
        let uniform = Timing::factor(factor.unwrap_or(1.0))?;
        let end = frames.map(|frames| (frames, duration.map_or(uniform.output_frames(frames), |d| d.frames(rate))));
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
