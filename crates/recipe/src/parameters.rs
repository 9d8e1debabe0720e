//! The table of parameters. The recipe's fields, the flags with their help, Python's keywords, the printed command,
//! the window's controls and the plug-in's parameters all come from it.

use std::path::PathBuf;
use std::sync::LazyLock;

use dilato_core::{Controls, Device, Method, Noise, Options, Routing, Stereo, Synchroniser, limits};
use dilato_time::timecode::FrameRate;

use crate::form::{Parameter, choice, file, number, switch, time, typed};
use crate::knob::{Knob, Panel, knob};
use crate::parse::time::Time;
use crate::parse::values::{self, Balance, Curve, Pitch, Seconds};
use crate::settings::LEVELS_DB;

/// What a player uses, and what `--texture` is with no value.
pub const USUAL_TEXTURE: Time = Time::Seconds(Seconds(1.0));

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    strum::Display,
    strum::EnumMessage,
    strum::EnumString,
    strum::IntoStaticStr,
    strum::VariantArray,
)]
#[strum(serialize_all = "kebab-case")]
pub enum EngineName {
    /// dilato's own, for the CPU
    Kernel,
    /// For any device
    Candle,
}

fn level(knob: Knob) -> Knob {
    knob.within(LEVELS_DB).combined()
}

macro_rules! table {
    ($($heading:literal { $($(#[doc = $help:literal])+ $field:ident: $kind:ty = $form:expr;)+ })+) => {
        /// What was asked for, before any file is read. What is not set has its default.
        #[derive(Clone, Debug, Default, PartialEq)]
        pub struct Recipe {
            $($($(#[doc = $help])+ pub $field: $kind,)+)+
        }

        /// In the order in which a command is printed.
        pub fn parameters() -> &'static [Parameter] {
            static ALL: LazyLock<Vec<Parameter>> = LazyLock::new(|| {
                vec![$($($form.row(
                    [stringify!($field), $heading, concat!($($help),+)],
                    |recipe| &recipe.$field,
                    |recipe| &mut recipe.$field,
                ),)+)+]
            });
            &ALL
        }
    };
}

table! {
    "Timing" {
        /// Leave out the input before this time
        start: Option<Time> = typed("TIME", Time::parse);
        /// Leave out the input after this time
        end: Option<Time> = typed("TIME", Time::parse);
        /// How many times as long
        factor: Option<f64> =
            typed("FACTOR", values::factor).within(&limits::FACTORS, "").excludes(&["ramp", "freeze"]).work()
            .knob(knob!(1, "factor", "Factor", Factor, factor => factor).within(Controls::FACTORS).travel(1.0..=100.0)
                .combined().tip("How many times as long the sound becomes."));
        /// Glide between factors over input time, such as 0s=1,2s=8,3s=1
        ramp: Option<Curve> = typed("TIME=FACTOR,...", values::ramp).excludes(&["freeze"]).work();
        /// Follow a file with lines of `source_frame target_frame`, or seconds such as `1.5s 6s`
        timemap: Option<PathBuf> = file().excludes(&["ramp", "freeze"]).work();
        /// Let the speed glide through the time map's points
        smooth: bool = switch().needs("timemap");
        /// Hold this moment for --duration
        freeze: Option<Time> = typed("TIME", Time::parse).needs("duration")
            .knob(knob!(4, "freeze", "Freeze", Switch, freeze => frozen).combined()
                .tip("Hold the present moment. Its noise stays alive. (F)"));
        /// Stretch to exactly this length; with --texture or --room-tone, inf goes on for as long as standard output
        /// is read
        duration: Option<Time> = typed("TIME", values::duration).work();
        /// The frame rate for times such as 240f and 01:00:02:12
        fps: Option<FrameRate> = typed("RATE", values::frame_rate).or("the file's");
        /// Play the stretch backwards
        reverse: bool = switch().work()
            .knob(knob!(11, "reverse", "Reverse", Switch, reverse => reversed).shown(Panel::Time, "Play backwards. (R)"));
        /// Make the end run into the start
        r#loop: bool = switch().work();
    }
    "Pitch" {
        /// Shift the pitch, or glide over input time as in 0.5s=0,1s=-12
        pitch: Option<Pitch> = typed("SEMITONES", values::pitch).within(&limits::SEMITONES, " semitones").work()
            .knob(knob!(2, "pitch", "Pitch", Semitones, pitch => pitch_semitones).within(limits::SEMITONES)
                .travel(-24.0..=24.0).combined()
                .shown(Panel::Pitch, "Moves the pitch, in semitones. Twelve are an octave. The pitch curve adds to it."));
        /// Follow a file with lines of `source_frame semitones`, which add to --pitch
        pitchmap: Option<PathBuf> = file().work();
        /// Lower the pitch with the speed, by a share of what tape would
        pitch_follow: Option<f64> = number("SHARE", limits::FOLLOW_SHARES)
            .knob(knob!(12, "follow", "Pitch Follow", Percent, pitch_follow => pitch_follow).label("Follow")
                .shown(Panel::Pitch, "How far the pitch falls as the sound slows. At 100 % it falls as a tape's does."));
        /// Keep the formants where they were
        formant: bool = switch()
            .knob(knob!(3, "formant", "Formant", Switch, formant => keep_formants)
                .shown(Panel::Pitch, "Keep a voice's or an instrument's own colour while its pitch moves."));
        /// Move the formants from where they were, whatever the pitch does; lower is a larger body
        formant_shift: Option<f64> = number("SEMITONES", limits::FORMANT_SEMITONES).work()
            .knob(knob!(13, "formant-shift", "Formant Shift", Semitones, formant_shift => formant_semitones)
                .within(limits::FORMANT_SEMITONES).label("Shift").shown(Panel::Pitch,
                "Moves the formants from where they were, whatever the pitch does. Lower is a larger body."));
    }
    "Hybrid method" {
        /// For ambience: raindrops keep their speed, and only changes that take longer than TIME slow down
        texture: Option<Time> = time(limits::TEXTURE_SECONDS).bare("1").or(USUAL_TEXTURE)
            .knob(knob!(5, "texture", "Texture", Switch, texture => texture).combined().shown(Panel::Character,
                "For ambience: raindrops, crackles and chatter keep their speed, and only slow changes slow down. (T)"));
        /// Make steady room tone at the input's own level, with none of its events
        room_tone: bool = switch().excludes(&["texture", "blur", "freeze", "ramp", "timemap"]).work();
        /// A wash: spread every onset and change over about this much of the input
        blur: Option<Time> = time(limits::BLUR_SECONDS).work()
            .knob(knob!(10, "blur", "Blur", Seconds, blur => blur_seconds).within(limits::BLUR_SECONDS).shown(
                Panel::Character, "Smears every change over this much of the source, until the sound is a smooth wash."));
        /// Balance the parts in dB, such as sines=-6,noise=3; -inf mutes one
        gain: Option<Balance> = typed("PART=DB,...", |text| values::gains(text).map(Balance))
            .knob(level(knob!(6, "sines", "Sines", Decibels, sines.level => gains.sines_db))
                .tip("The level of the tones: notes, vowels and ringing."))
            .knob(level(knob!(7, "transients", "Transients", Decibels, transients.level => gains.transients_db))
                .tip("The level of the clicks at the start of hits."))
            .knob(level(knob!(8, "noise", "Noise", Decibels, noise.level => gains.noise_db))
                .tip("The level of the rest: breath, hiss, rain and rumble."));
        /// Which tones are stretched as tones
        routing: Option<Routing> = choice().or(Routing::default());
        /// How the noise is made
        noise: Option<Noise> = choice().or(Noise::default());
        /// How channels are treated
        stereo: Option<Stereo> = choice().or(Stereo::default());
        /// A model from `dilato train`
        model: Option<PathBuf> = file().or("the built-in one");
        /// How many versions of a crackle the network makes, of which the best is kept
        beam: Option<usize> = number("N", limits::BEAMS).or(Options::default().beam);
        /// What runs the network
        engine: Option<EngineName> = choice().or("kernel on a CPU, else candle");
        /// Where the network runs
        device: Option<Device> = choice().or(Device::default());
        /// Stretch the moment around each hit like the rest, which softens attacks
        no_hold: bool = switch();
        /// Do not reshape the result to the input's envelope
        no_envelope: bool = switch();
    }
    "Other settings" {
        /// The algorithm
        method: Option<Method> = choice().or(Method::default());
        /// How sola, saola, vsola, sasola and subband-vsola align their frames
        sync: Option<Synchroniser> = choice().or(Synchroniser::default());
        /// Which audio track to read, from 1
        track: Option<usize> = typed("N", values::count).or("the one that players take");
        /// Another seed gives other noise
        seed: Option<u64> = typed("N", |text| values::number(text, &(0..=u64::MAX))).or(Options::default().seed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_parameter_is_written_as_it_is_read_and_names_only_others_that_there_are() {
        for parameter in parameters() {
            let samples = ["0.5", "2", "0.5=2,1=8", "sines=-6,noise=-inf", "30000/1001", "240f"];
            let mut taken = 0;
            for text in samples.into_iter().chain(parameter.facts.choices.iter().map(|choice| choice.0)) {
                let [mut first, mut second] = [(); 2].map(|()| Recipe::default());
                let Ok(()) = parameter.set(&mut first, text.as_ref()) else { continue };
                parameter.set(&mut second, parameter.get(&first).unwrap().as_ref()).unwrap();
                assert!(first == second && first.flags().len() == 1, "{} {text}", parameter.name);
                parameter.unset(&mut first);
                assert_eq!(first, Recipe::default());
                taken += 1;
            }
            let mut named = parameter.facts.excludes.iter().chain(&parameter.facts.needs);
            assert!(taken > 0 && named.all(|name| parameters().iter().any(|other| other.name == *name)));
        }
    }
}
