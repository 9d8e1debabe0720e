//! Time maps, from their bytes to a timing that rises.
#![no_main]

use dilato::internal::{Anchors, decode_text};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(anchors) = decode_text(bytes).and_then(|text| Anchors::parse(&text)) else { return };
    for timing in [None, Some((50_000, 400_000))].into_iter().filter_map(|end| anchors.timing(44_100, end).ok()) {
        assert!((0..40).map(|power| timing.output_frames(1 << power)).is_sorted());
    }
});
