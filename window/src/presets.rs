//! The recipes of the manual, as settings.

use dilato_recipe::settings::Settings;
use dilato_recipe::settings::curve::{Curve, rounded};

pub struct Preset {
    pub name: &'static str,
    pub help: &'static str,
    /// Whether it draws a curve, which a live input has no place for.
    pub needs_file: bool,
    /// It is given the time of the hit to shape the sound around.
    change: fn(&mut Settings, f64),
}

impl Preset {
    /// Everything but the region starts afresh.
    pub fn applied_to(&self, present: &Settings, hit: f64) -> Settings {
        let mut settings = Settings { region: present.region, mix: present.mix, ..Settings::default() };
        (self.change)(&mut settings, hit);
        settings
    }
}

fn around(hit: f64, points: &[(f64, f64)]) -> Curve {
    let mut curve = Curve::default();
    points.iter().for_each(|&(offset, factor)| curve.insert(rounded(hit + offset, 6).max(0.0), factor));
    curve
}

pub const PRESETS: [Preset; 8] = [
    Preset {
        name: "Plain stretch",
        help: "Eight times as long, and nothing else.",
        needs_file: false,
        change: |_, _| {},
    },
    Preset {
        name: "Slow-motion hit",
        help: "Full speed into the loud hit nearest the playhead, 8x through it, and back.",
        needs_file: true,
        change: |settings, hit| settings.speed_curve = around(hit, &[(-0.1, 1.0), (0.0, 8.0), (0.4, 8.0), (0.7, 1.0)]),
    },
    Preset {
        name: "Longer tail",
        help: "The loud hit nearest the playhead stays as it is, and its ring is six times as long.",
        needs_file: true,
        change: |settings, hit| settings.speed_curve = around(hit, &[(0.08, 1.0), (0.2, 6.0)]),
    },
    Preset {
        name: "Endless ambience",
        help: "A long loop in which raindrops and crackles keep their speed.",
        needs_file: false,
        change: |settings, _| (settings.factor, settings.texture, settings.looped) = (30.0, true, true),
    },
    Preset {
        name: "Wash",
        help: "Music becomes a cloud whose chords can still be told.",
        needs_file: false,
        change: |settings, _| (settings.factor, settings.blur) = (50.0, 1.0),
    },
    Preset {
        name: "Reverse swell",
        help: "A hit becomes a long swell that stops dead. Start the region just before the hit.",
        needs_file: false,
        change: |settings, _| settings.reverse = true,
    },
    Preset {
        name: "Lower voice",
        help: "Slower and a fifth down, with the same mouth.",
        needs_file: false,
        change: |settings, _| (settings.factor, settings.pitch, settings.formant) = (6.0, -7.0, true),
    },
    Preset {
        name: "Drone",
        help: "Holds one moment, an octave down and with less of its noise.",
        needs_file: false,
        change: |settings, hit| {
            (settings.freeze, settings.freeze_at, settings.freeze_length) = (true, rounded(hit + 0.2, 6), 120.0);
            (settings.pitch, settings.noise.level, settings.looped) = (-12.0, -9.0, true);
        },
    },
];
