//! The `dilato stretch` command that renders what was played.

use std::path::Path;

use dilato::Controls;
use dilato_core::limits::SEMITONES;
use dilato_recipe::parse::time::Time;
use dilato_recipe::parse::values::{Curve, Pitch, Seconds};
use dilato_recipe::settings::curve::rounded;
use dilato_recipe::{Recipe, USUAL_TEXTURE, command_line};

/// How long a frozen moment is rendered for, unless a length was given.
const FREEZE_SECONDS: f64 = 30.0;

/// Where the playing was left.
pub struct Played {
    pub controls: Controls,
    /// The position, counted from the region's start.
    pub seconds: f64,
    /// Whether the flags' own timing still holds.
    pub keeps_timing: bool,
    /// The ends that were marked with keys, as times of the file.
    pub marks: [Option<Time>; 2],
    pub looped: bool,
}

/// `given` is what the playing started with.
pub fn command(input: &Path, given: &Recipe, played: &Played) -> String {
    let Played { ref controls, seconds, keeps_timing, marks, looped } = *played;
    let time = |seconds: f64| Time::Seconds(Seconds(seconds));
    let mut recipe = Recipe { duration: given.duration.filter(|_| !given.is_endless()), freeze: None, ..given.clone() };
    if controls.frozen || !keeps_timing {
        let length = recipe.duration.filter(|_| given.freeze.is_some()).unwrap_or(time(FREEZE_SECONDS));
        (recipe.ramp, recipe.timemap, recipe.smooth) = (None, None, false);
        recipe.factor = (!controls.frozen).then(|| rounded(controls.factor, 3));
        recipe.freeze = controls.frozen.then(|| time((seconds * 1000.0).floor() / 1000.0));
        recipe.duration = controls.frozen.then_some(length);
    }
    let shift = rounded(controls.pitch_semitones, 3);
    let shifted =
        |&(time, semitones): &(Time, f64)| (time, (semitones + shift).clamp(*SEMITONES.start(), *SEMITONES.end()));
    recipe.pitch = match &given.pitch {
        Some(Pitch::Glide(Curve(points))) => Some(Pitch::Glide(Curve(points.iter().map(shifted).collect()))),
        _ => (shift != 0.0).then_some(Pitch::Constant(shift)),
    };
    recipe.texture = controls.texture.then(|| given.texture.unwrap_or(USUAL_TEXTURE));
    recipe.blur = (controls.blur_seconds > 0.0).then(|| time(rounded(controls.blur_seconds, 3)));
    (recipe.reverse, recipe.r#loop) = (controls.reversed, looped);
    (recipe.start, recipe.end) = (marks[0].or(given.start), marks[1].or(given.end));
    let output = format!("./{}-slow.wav", input.file_stem().unwrap_or_default().display());
    command_line(input, output.as_ref(), recipe.without_unused().flags())
}
