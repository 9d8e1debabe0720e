//! The tags of a video that is written. Only those that are named to ffmpeg reach it.

use std::io::{self, Seek, SeekFrom, Write};

use dilato_audio::VideoFormat;
use dilato_audio::ffmpeg::probe::Probe;
use dilato_audio::metadata::{Change, revised_tag};
use dilato_files::{Pending, mark};

/// Those that QuickTime's plain atoms hold in both formats. Players read these, and fewer read the keyed kind.
const PLAIN: &str = "title artist album date comment description genre copyright location creation_time";
const OF_A_TRACK: [&str; 3] = ["title", "language", "creation_time"];

/// ffmpeg's arguments. `track` is the audio track that was stretched.
pub fn arguments(probe: &Probe, track: usize, format: VideoFormat, change: &Change) -> Vec<String> {
    let mut words =
        Vec::from(["-map_metadata", "-1", "-map_metadata:s", "-1", "-map_chapters", "-1"].map(String::from));
    if format == VideoFormat::Matroska {
        // Filling in the mark would break Matroska's own checksums.
        words.extend(["-write_crc32", "0", "-metadata", &format!("DILATO_MARK={}", mark::BLANK)].map(String::from));
    }
    let mut has_keyed = false;
    for (name, value) in probe.credits() {
        let Some(value) = revised_tag(name, value, change) else { continue };
        has_keyed |= !PLAIN.split(' ').any(|plain| name.trim_end_matches("-eng").eq_ignore_ascii_case(plain));
        words.extend(["-metadata".into(), format!("{name}={value}")]);
    }
    for (kind, stream) in [("v", probe.video()), ("a", probe.audio().get(track).copied())] {
        let tags = stream.iter().flat_map(|stream| &stream.tags);
        for (name, value) in tags.filter(|tag| OF_A_TRACK.contains(&tag.0.to_lowercase().as_str())) {
            words.extend([format!("-metadata:s:{kind}"), format!("{name}={value}")]);
        }
    }
    // With its index first, an MP4 file plays while it is still arriving.
    let flags = [(format == VideoFormat::Mp4, "+faststart"), (has_keyed, "+use_metadata_tags")];
    let flags: String = flags.into_iter().filter(|flag| flag.0).map(|flag| flag.1).collect();
    if format != VideoFormat::Matroska && !flags.is_empty() {
        words.extend(["-movflags".into(), flags]);
    }
    words
}

/// A MOV or MP4 file ends in a box that readers pass over. Matroska has the mark among its tags.
pub fn append_mark(output: &Pending, format: VideoFormat) -> io::Result<()> {
    if format == VideoFormat::Matroska {
        return Ok(());
    }
    output.file().seek(SeekFrom::End(0))?;
    output.file().write_all(&[&(8 + mark::BLANK.len() as u32).to_be_bytes(), b"free", mark::BLANK.as_bytes()].concat())
}
