//! Time maps and pitch maps, from their bytes to a timing that rises and can be saved.
#![no_main]

use dilato_core::Timing;
use dilato_files::decode_text;
use dilato_recipe::parse::anchors::Anchors;
use dilato_recipe::parse::pitch_map::PitchMap;
use dilato_recipe::parse::time::Clock;
use dilato_time::timecode::FrameRate;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = decode_text(bytes) else { return };
    for clock in [None, FrameRate::parse("29.97")].map(|fps| Clock::new(44_100, fps)) {
        let curve = PitchMap::parse(&text).and_then(|map| map.curve(&clock));
        assert!(curve.map_or(true, |curve| curve.semitones_at(50_000).abs() <= 36.0));
        let Ok(anchors) = Anchors::parse(&text) else { continue };
        for timing in [None, Some((50_000, 400_000))].into_iter().filter_map(|end| anchors.timing(&clock, end).ok()) {
            for timing in [timing.smoothed(), timing] {
                assert!((0..40).map(|power| timing.output_frames(1 << power)).is_sorted());
                let points = timing.points(50_000);
                assert!(points.len() < 2 || Timing::from_points(&points).is_ok());
            }
        }
    }
});
