//! Our checks on top of the csv and toml crates: ratings and training configurations.
#![no_main]

use dilato_listening::ratings;
use dilato_train::config::Config;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(all) = ratings::parse(text) {
        assert!((0.0..=100.0 + 1e-9).contains(&ratings::pool(&all).unwrap().mean));
    }
    if let Ok(config) = Config::parse(text) {
        assert!(
            config.model.is_none_or(|model| model.shapes().iter().all(|(_, rows, columns)| rows * columns < 1 << 26))
        );
    }
});
