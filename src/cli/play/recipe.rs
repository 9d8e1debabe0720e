//! The `dilato stretch` command that renders what was played.

use dilato::Controls;
use dilato_core::limits::SEMITONES;
use dilato_job::parse::time::Time;
use dilato_job::parse::values::{Curve, Pitch};
use dilato_job::{Flag, command_line};

use super::Arguments;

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

pub fn command(Arguments { input, flags }: &Arguments, played: &Played) -> String {
    let Played { ref controls, seconds, keeps_timing, marks, looped } = *played;
    let rounded = |value: f64| ((value * 1000.0).round() / 1000.0).to_string();
    let length = flags.duration.filter(|_| !flags.times().is_endless()).map(|length| length.to_string());
    let mut set: Vec<Flag> = Vec::new();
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
    let ends = [("start", marks[0].or(flags.start)), ("end", marks[1].or(flags.end))];
    set.extend(ends.into_iter().filter_map(|(name, time)| Some((name, Some(time?.to_string())))));
    set.extend(flags.fixed(controls));
    set.extend(looped.then_some(("loop", None)));
    let output = format!("./{}-slow.wav", input.file_stem().unwrap_or_default().display());
    command_line(input, output.as_ref(), set)
}
