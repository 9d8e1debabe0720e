//! The `dilato stretch` command that renders what was played.

use dilato::Controls;
use dilato_core::limits::SEMITONES;
use dilato_job::parse::values::{Curve, Pitch};

use super::Arguments;

/// How long a frozen moment is rendered for, unless a length was given.
const FREEZE_SECONDS: f64 = 30.0;

/// `seconds` is the position, and `keeps_timing` says that the flags' own timing still holds.
pub fn command(
    Arguments { input, flags }: &Arguments,
    controls: &Controls,
    seconds: f64,
    keeps_timing: bool,
) -> String {
    let rounded = |value: f64| ((value * 1000.0).round() / 1000.0).to_string();
    let length = flags.duration.filter(|_| !flags.times().is_endless()).map(|length| length.to_string());
    let mut set: Vec<(&str, Option<String>)> = Vec::new();
    if controls.frozen {
        let length = length.filter(|_| flags.freeze.is_some()).unwrap_or(FREEZE_SECONDS.to_string());
        set.extend([("freeze", Some(rounded((seconds * 1000.0).floor() / 1000.0))), ("duration", Some(length))]);
    } else if keeps_timing {
        set.extend(flags.ramp.as_ref().map(|ramp| ("ramp", Some(ramp.to_string()))));
        set.extend(flags.smooth.then_some(("smooth", None)));
        set.extend(flags.timemap.as_ref().map(|path| ("timemap", Some(path.display().to_string()))));
        set.extend(flags.factor.map(|factor| ("factor", Some(factor.to_string()))));
        set.extend(length.map(|length| ("duration", Some(length))));
    } else {
        set.push(("factor", Some(rounded(controls.factor))));
    }
    let pitch = match &flags.pitch {
        Some(Pitch::Glide(Curve(points))) => {
            let shifted = points.iter().map(|&(time, semitones)| {
                (time, (semitones + controls.pitch_semitones).clamp(*SEMITONES.start(), *SEMITONES.end()))
            });
            Some(Curve(shifted.collect()).to_string())
        }
        _ => (controls.pitch_semitones != 0.0).then(|| rounded(controls.pitch_semitones)),
    };
    let map = flags.pitchmap.as_ref().map(|path| path.display().to_string());
    let shifts = [("pitch", pitch), ("pitchmap", map), ("pitch-follow", flags.pitch_follow.map(rounded))];
    let is_shifted = shifts.iter().any(|shift| shift.1.is_some());
    set.extend(shifts.into_iter().filter(|shift| shift.1.is_some()));
    set.extend((is_shifted && controls.keep_formants).then_some(("formant", None)));
    // Live, a wash takes the place of a texture.
    let has_texture = controls.texture && !dilato_core::blur::is_all_wash(controls.blur_seconds);
    set.extend(has_texture.then(|| ("texture", flags.texture.map(|time| time.to_string()))));
    set.extend((controls.blur_seconds > 0.0).then(|| ("blur", Some(rounded(controls.blur_seconds)))));
    set.extend(controls.reversed.then_some(("reverse", None)));
    set.extend(flags.fixed(controls));

    let name = input.display().to_string();
    let name = if name.starts_with('-') && name != "-" { format!("./{name}") } else { name };
    let output = format!("./{}-slow.wav", input.file_stem().unwrap_or_default().display());
    let words = set.into_iter().flat_map(|(flag, value)| [format!("--{flag}")].into_iter().chain(value));
    let words = ["dilato".into(), "stretch".into(), name, output].into_iter().chain(words);
    words.map(quoted).collect::<Vec<_>>().join(" ")
}

fn quoted(word: String) -> String {
    let is_plain = word.chars().all(|c| c.is_alphanumeric() || "-_./=,:+".contains(c));
    if is_plain { word } else { format!("'{}'", word.replace('\'', r"'\''")) }
}
