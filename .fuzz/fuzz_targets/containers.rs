//! Signatures, AIFF, CAF, Matroska, MOV and their channel layouts.
#![no_main]

use std::io::Cursor;

use dilato_audio::apple::{aiff, caf, layout, mov, mov_pcm, mov_picture};
use dilato_audio::signature::Kind;
use dilato_audio::{edits, matroska};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (file, length) = (|| Cursor::new(bytes.to_vec()), bytes.len() as u64);
    Kind::of(bytes);
    assert!(matroska::read(&mut file()).not_default.len() <= bytes.len());
    assert!(aiff::read(&mut file()).markers.len() <= bytes.len());
    for channels in 1..=8 {
        assert!(layout::read(bytes, channels).and_then(|found| found.1).is_none_or(|order| order.len() == channels));
    }
    let caf = caf::Chunks::read(&mut file(), length).ok().filter(caf::Chunks::is_uncompressed);
    let index = mov::read_index(&mut file()).unwrap_or_default();
    let track = mov::Track::all(&index, b"soun").next();
    assert!(
        track
            .as_ref()
            .and_then(|sound| mov_picture::read(sound, &mut file()))
            .is_none_or(|picture| picture.lead.is_finite())
    );
    assert!(track.as_ref().and_then(mov::Track::edit).is_none_or(|edit| edit.start >= 0.0));
    if let Some(track) = track.as_ref().filter(|track| mov_pcm::is_uncompressed(track))
        && let Ok((mut header, source)) = mov_pcm::open(track, file(), length)
        && header.spec.channels <= 32
    {
        header.edits = track.played();
        let (header, mut source) = edits::apply((header, source), Box::new(|| unreachable!("PCM can seek")));
        source.seek(bytes.len() as u64 % 64);
        let mut samples = Vec::new();
        for _ in 0..8 {
            samples.clear();
            let _ = source.read(&mut samples, &mut Vec::new());
            assert!(samples.len() % header.spec.channels == 0);
        }
    }
    let mov = track.filter(mov_pcm::is_uncompressed).map(|track| mov_pcm::open(&track, file(), length));
    for (header, mut source) in caf.map(|chunks| chunks.open(file(), length)).into_iter().chain(mov).flatten() {
        let mut samples = Vec::new();
        while source.read(&mut samples, &mut Vec::new()).unwrap_or(false) {}
        assert!(samples.len() <= bytes.len() && samples.len() % header.spec.channels == 0);
    }
});
