//! The picture of an output that is a video.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use dilato_audio::metadata::{Change, Metadata};
use dilato_audio::{Container, Spec, Writer};
use dilato_core::{MapPoint, Timing};
use dilato_files::Pending;

use crate::progress::{Event, Watcher, report};
use crate::source::Source;
use crate::video::{Retiming, Video};

/// `None` if the output is only sound. Else the source's sound is made as long as its picture.
pub fn open(
    source: &mut Source,
    container: Container,
    spec: Spec,
    is_reversed: bool,
    keeps_location: bool,
) -> Result<Option<Video>> {
    let Container::Video(format) = container else { return Ok(None) };
    ensure!(!is_reversed, "--reverse turns only sound round; write a .wav");
    let path = source.path.as_deref().context("cannot be read twice");
    // A video's tags keep no tempo or key.
    let start = source.region.start as i64;
    let change = Change { map: &Some, start, factor: None, semitones: f64::NAN, spec, keeps_location };
    let video = path.and_then(|path| Video::open(path, source.reader.header.track, format, &change));
    let video = video.with_context(|| source.reader.name.clone())?;
    source.pad_to(video.seconds().unwrap_or(0.0));
    Ok(Some(video))
}

/// Writes the first frame with the real settings and throws it away, so that ffmpeg refuses what it must before the
/// work starts.
pub fn rehearse(
    video: &Video,
    source: &Source,
    timing: &Timing,
    spec: Spec,
    path: &Path,
    watcher: Watcher,
) -> Result<()> {
    let name = path.display().to_string();
    let mut silence = Writer::create(path, spec, Metadata::default(), None, false)?;
    silence.write(&vec![0.0; spec.rate as usize / 10 * spec.channels])?;
    let silence = silence.finish(1.0)?.context("a video is written only to a file")?;
    let points = timing.points(source.claimed_frames().unwrap_or(spec.rate.into()).max(1));
    let first_frame = [MapPoint::new(0, 0, true), MapPoint::new(1, 1, true)];
    let retiming = Retiming { points: &first_frame, start: 0, ..retiming(source, &points) };
    video.write(&retiming, silence.path(), &Pending::create(path)?, |_, _| Ok(())).context(name.clone())?;
    if retiming.stamp.is_some() && !video.holds_timecode(&retiming) {
        let warning = format!("{name}: this format has no timecode past 255 frames a second, so that is left out");
        report(watcher, Event::Warning(&warning))?;
    }
    Ok(())
}

fn retiming<'a>(source: &Source, points: &'a [MapPoint]) -> Retiming<'a> {
    let factor = match points {
        [first, last] if last.input > first.input => Some(last.output as f64 / last.input as f64),
        _ => None,
    };
    Retiming { points, sample_rate: source.clock.rate, start: source.region.start, factor, stamp: source.clock.stamp }
}

/// The complete video, from the complete `sound`.
pub fn write(
    video: &Video,
    source: &Source,
    points: &[MapPoint],
    sound: &Pending,
    path: &Path,
    watcher: Watcher,
) -> Result<Pending> {
    let name = path.display().to_string();
    let output = Pending::create(path)?;
    let complaint = video.write(&retiming(source, points), sound.path(), &output, |done, total| {
        report(watcher, Event::Progress { name: &name, done, total: Some(total) })
    });
    if let Some(complaint) = complaint.context(name)? {
        let warning = format!("{}: the picture is damaged ({complaint}); using what could be read", source.reader.name);
        report(watcher, Event::Warning(&warning))?;
    }
    Ok(output)
}
