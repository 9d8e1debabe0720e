//! From the timing flags to a `Timing`.

use anyhow::{Context, Result, ensure};

use super::Arguments;
use super::source::Source;
use crate::Timing;
use crate::audio::is_pipe;
use crate::cli::parse::anchors::Anchors;
use crate::files;
use crate::time_map::MAX_FRAMES;

/// How much slower than the source an endless texture moves through it, unless a factor is given.
const ENDLESS_FACTOR: f64 = 8.0;

pub struct TimingRequest<'a> {
    arguments: &'a Arguments,
    anchors: Option<(String, Anchors)>,
}

impl<'a> TimingRequest<'a> {
    pub fn new(arguments: &'a Arguments) -> Result<Self> {
        ensure!(arguments.has_timing(), "say how far to stretch, with --factor, --duration, --timemap or --ramp");
        ensure!(arguments.duration.is_none_or(|duration| duration.0 > 0.0), "--duration must be more than zero");
        if arguments.is_endless() {
            check_endless(arguments)?;
        }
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
        let Arguments { duration, freeze, .. } = self.arguments;
        (duration.is_some() && !self.arguments.is_endless())
            || freeze.is_some()
            || (self.anchors.is_some() && self.arguments.factor.is_some())
    }

    pub fn resolve(&self, source: &mut Source) -> Result<Timing> {
        let Arguments { factor, duration, ramp, freeze, .. } = self.arguments;
        let (rate, name) = (source.reader.header.spec.rate, source.reader.name.clone());
        if self.arguments.is_endless() && freeze.is_none() {
            return Ok(Timing::endless(factor.unwrap_or(ENDLESS_FACTOR))?);
        }
        let frames = if self.needs_length() { source.count()? } else { None };
        let uniform = Timing::factor(factor.unwrap_or(1.0))?;
        let end = frames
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

fn check_endless(arguments: &Arguments) -> Result<()> {
    let Arguments { output, texture, freeze, stems, plot, ramp, timemap, looped, .. } = arguments;
    ensure!(is_pipe(output), "{}: --duration inf would fill the disk; write to - and pipe it", output.display());
    ensure!(texture.is_some() || freeze.is_some(), "--duration inf needs --texture or --freeze");
    let flags = [
        ("stems", stems.is_some()),
        ("plot", plot.is_some()),
        ("ramp", ramp.is_some()),
        ("timemap", timemap.is_some()),
        ("loop", *looped),
    ];
    for (flag, given) in flags {
        ensure!(!given, "--{flag} needs an end, which --duration inf does not have");
    }
    Ok(())
}
