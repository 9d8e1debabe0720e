//! WAV as a file and as a pipe, and its metadata on the way out again.
#![no_main]

use std::io::Cursor;

use dilato_audio::metadata::Change;
use dilato_audio::wav::{self, Opened};
use dilato_audio::{Source, Spec};
use dilato_recipe::parse::time::Time;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for length in [Some(bytes.len() as u64), None] {
        let Ok(Opened::Samples(mut header, mut source)) = wav::open(Cursor::new(bytes), length) else { continue };
        let mut samples = Vec::new();
        while source.read(&mut samples, &mut Vec::new()).unwrap() {}
        assert!(samples.len() <= bytes.len() && samples.len() % header.spec.channels == 0);
        if header.exact {
            assert_eq!(header.frames, Some((samples.len() / header.spec.channels) as u64));
        }
        let clock = dilato_job::clock_of(&header, None);
        let _ = ["01:00:00:00", "00:10:00;02", "9f"].map(|text| clock.position(Time::parse(text).unwrap()));
        let (map, spec) = (|frame: u64| frame.checked_mul(8), Spec::float(44_100, 1));
        header.metadata.revise(&Change {
            keeps_location: false,
            map: &map,
            start: 7,
            factor: Some(8.0),
            semitones: -1.5,
            spec,
        });
        let again = wav::header(&Spec::float(44_100, 1), &header.metadata, Some(0));
        assert!(matches!(wav::open(Cursor::new(&again), Some(again.len() as u64)), Ok(Opened::Samples(..))));
    }
});
