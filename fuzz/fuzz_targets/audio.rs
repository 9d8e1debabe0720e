//! WAV as a file and as a pipe, and its metadata on the way out again; and MP4's edit list.
#![no_main]

use std::io::Cursor;

use dilato::internal::wav::{self, Opened};
use dilato::internal::{Source, Spec, priming};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    assert!(priming::skipped_seconds(&mut Cursor::new(bytes)).is_none_or(|seconds| seconds >= 0.0));
    for length in [Some(bytes.len() as u64), None] {
        let Ok(Opened::Samples(mut header, mut source)) = wav::open(Cursor::new(bytes), length) else { continue };
        let mut samples = Vec::new();
        while source.read(&mut samples, &mut Vec::new()).unwrap() {}
        assert!(samples.len() <= bytes.len() && samples.len() % header.spec.channels == 0);
        if header.exact {
            assert_eq!(header.frames, Some((samples.len() / header.spec.channels) as u64));
        }
        header.metadata.retime(|frame| Some(frame * 8));
        let again = wav::header(&Spec::float(44_100, 1), &header.metadata, Some(0));
        assert!(matches!(wav::open(Cursor::new(&again), Some(again.len() as u64)), Ok(Opened::Samples(..))));
    }
});
