//! The frame rate, the timecode and the start of the picture in a MOV or MP4 file.

use std::io::{Read, Seek, SeekFrom};

use super::mov::{Track, boxes};
use crate::big;
use crate::edits::Edit;
use crate::picture::{Picture, RATE_SAMPLE_FRAMES};
use dilato_time::timecode::{FrameRate, Stamp};

/// `None` if the file has no picture. A fragmented file's index gives no rate.
pub fn read(sound: &Track, file: &mut (impl Read + Seek)) -> Option<Picture> {
    let video = Track::all(sound.index, b"vide").next()?;
    let stamp = Track::all(sound.index, b"tmcd").next().and_then(|track| stamp(&track, file));
    Some(Picture { rate: rate(&video), stamp, lead: sound.pause() - first_frame_time(&video) })
}

/// From the lengths of its first frames.
fn rate(video: &Track) -> Option<FrameRate> {
    let (runs, clock) = (video.table(b"stts")?.get(8..)?.chunks_exact(8), video.clock()?.0 as f64);
    let length = |run: &[u8]| big::<4>(run, 4) as f64 / clock;
    let stated = FrameRate::of_hz(length(runs.clone().max_by_key(|run| big::<4>(run, 0))?).recip());
    let intervals = runs.flat_map(|run| std::iter::repeat_n(length(run), big::<4>(run, 0) as usize));
    FrameRate::of_intervals(intervals.take(RATE_SAMPLE_FRAMES).collect(), stated)
}

/// Frames that are stored out of order are shown with a delay, which an edit usually takes back.
fn first_frame_time(video: &Track) -> f64 {
    let delay = video
        .table(b"ctts")
        .zip(video.clock())
        .map_or(0.0, |(table, clock)| f64::from(big::<4>(table, 12) as i32) / clock.0 as f64);
    let skipped = if let Some(Edit::Play(first)) = video.played().first() { first.start } else { 0.0 };
    video.pause() + (delay - skipped).max(0.0)
}

/// The track's one sample is the number of the first frame.
fn stamp(track: &Track, file: &mut (impl Read + Seek)) -> Option<Stamp> {
    const DROP_FRAME: u64 = 1;
    let (_, description) = boxes(track.table(b"stsd")?.get(8..)?).next()?;
    let rate = FrameRate::of_hz(big::<4>(description, 16) as f64 / big::<4>(description, 20) as f64)?;
    let offset =
        track.table(b"co64").map(|table| big::<8>(table, 8)).or(track.table(b"stco").map(|table| big::<4>(table, 8)));
    let mut number = [0; 4];
    file.seek(SeekFrom::Start(offset?)).and_then(|_| file.read_exact(&mut number)).ok()?;
    let seconds = f64::from(i32::from_be_bytes(number).max(0)) / rate.hz();
    Some(Stamp { seconds, rate: Some(rate), is_drop_frame: big::<4>(description, 12) & DROP_FRAME != 0 })
}
