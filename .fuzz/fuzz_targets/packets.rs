//! What we read of MPEG audio, AAC, FLAC, Opus and Vorbis comments.
#![no_main]

use std::io::{Cursor, Read};

use dilato_audio::Spec;
use dilato_audio::metadata::comments;
use dilato_audio::packets::{aac, mpeg, tally, xiph};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut passed = Vec::new();
    assert!(mpeg::Frames::new(bytes).read_to_end(&mut passed).unwrap() <= bytes.len());
    assert!(mpeg::id3v1(bytes).len() <= 5);
    aac::has_band_replication(bytes);
    tally::holds_more_frames(bytes);
    if let Ok((_, mut stream)) = tally::read_head(Box::new(Cursor::new(bytes.to_vec()))) {
        passed.clear();
        stream.read_to_end(&mut passed).unwrap();
        assert_eq!(passed, bytes);
    }
    if let Some((Ok(mut opus), packet)) = bytes.split_at_checked(29).map(|(head, rest)| (xiph::Opus::new(head), rest)) {
        assert!(opus.decode(packet).map_or(true, |samples| samples.len() % opus.channels() == 0));
    }
    let text = String::from_utf8_lossy(bytes);
    let tags: Vec<_> =
        text.lines().filter_map(|line| line.split_once('=')).map(|(a, b)| (a.into(), b.into())).collect();
    assert!(comments::gapless(&tags).is_none_or(|kept| kept.start <= kept.end));
    assert!(comments::interpret(tags.clone(), &mut Spec::float(44_100, 2)).tags.len() <= tags.len());
});
