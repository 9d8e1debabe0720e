//! The values of flags.
#![no_main]

use dilato_core::Timing;
use dilato_recipe::parse::time::Clock;
use dilato_recipe::parse::values;

libfuzzer_sys::fuzz_target!(|text: &str| {
    assert!(values::seconds(text).map_or(true, |seconds| (0.0..=1e9).contains(&seconds.0)));
    assert!(values::factor(text).map_or(true, |factor| Timing::factor(factor).is_ok()));
    assert!(values::semitones(text).map_or(true, |semitones| semitones.abs() <= 36.0));
    assert!(values::gains(text).map_or(true, |gains| gains.noise_db <= 60.0));
    assert!(values::named_path(text).map_or(true, |(name, _)| !name.is_empty()));
    assert!(values::frame_rate(text).map_or(true, |rate| rate.hz() <= 1000.0));
    for parameter in dilato_recipe::parameters() {
        let mut recipe = dilato_recipe::Recipe::default();
        let _ = parameter.set(&mut recipe, text.as_ref()).map(|()| recipe.flags());
    }
    let (_, clock) = (values::pitch(text), Clock::new(44_100, values::frame_rate("29.97").ok()));
    let Ok(ramp) = values::ramp(text) else { return };
    assert_eq!(values::ramp(&ramp.to_string()).as_ref(), Ok(&ramp));
    let points: Vec<_> =
        ramp.0.iter().filter_map(|(time, factor)| Some((clock.position(*time).ok()?, *factor))).collect();
    assert!(
        Timing::ramp(&points).map_or(true, |timing| (0..40).map(|power| timing.output_frames(1 << power)).is_sorted())
    );
});
