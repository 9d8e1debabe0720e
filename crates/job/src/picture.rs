//! The picture of an output that is a video.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use dilato_audio::{Container, Spec};
use dilato_core::{MapPoint, Options};
use dilato_files::Pending;

use crate::progress::{Event, Watcher, report};
use crate::source::Source;
use crate::video::{Retiming, Video};

/// `None` if the output is only sound. Else the source's sound is made as long as its picture.
pub fn open(source: &mut Source, container: Container, spec: &Spec, options: &Options) -> Result<Option<Video>> {
    let Container::Video(format) = container else { return Ok(None) };
    ensure!(!options.reversed, "--reverse turns only sound round; write a .wav");
    let path = source.path.as_deref().context("cannot be read twice");
    let video = path.and_then(|path| Video::open(path, format, spec)).with_context(|| source.reader.name.clone())?;
    source.pad_to(video.seconds().unwrap_or(0.0));
    Ok(Some(video))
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
    let factor = match points {
        [first, last] if last.input > first.input => Some(last.output as f64 / last.input as f64),
        _ => None,
    };
    let retiming = Retiming {
        points,
        sample_rate: source.clock.rate,
        start: source.region.start,
        factor,
        stamp: source.clock.stamp,
    };
    let complaint = video.write(&retiming, sound.path(), &output, |done, total| {
        report(watcher, Event::Progress { name: &name, done, total: Some(total) })
    });
    if let Some(complaint) = complaint.context(name)? {
        let warning = format!("{}: the picture is damaged ({complaint}); using what could be read", source.reader.name);
        report(watcher, Event::Warning(&warning))?;
    }
    Ok(output)
}
