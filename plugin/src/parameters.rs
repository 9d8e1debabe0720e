//! The parameters and the stored state. Their ids and ranges must never change.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;

use dilato_core::Controls;
use dilato_window::Settings;
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;

use crate::project::Project;

/// Version 2 added parameters, and version 3 the project. `migrate` fills them in.
const STATE_VERSION: u32 = 3;
pub const FACTORS: RangeInclusive<f64> = 1.0..=100.0;
pub const MAX_SEMITONES: f64 = 24.0;
/// How many of the parameters are numbers.
pub const NUMBERS: usize = 8;
/// A gain at its lowest mutes its part.
const MUTED_DB: f32 = -60.0;

#[derive(Params)]
pub struct Parameters {
    #[persist = "state-version"]
    state_version: AtomicU32,
    #[persist = "project"]
    pub project: Project,
    #[id = "slow"]
    pub slow: BoolParam,
    #[id = "factor"]
    factor: FloatParam,
    #[id = "pitch"]
    pitch: FloatParam,
    #[id = "formant"]
    formant: BoolParam,
    #[id = "freeze"]
    freeze: BoolParam,
    #[id = "texture"]
    texture: BoolParam,
    #[id = "sines"]
    sines: FloatParam,
    #[id = "transients"]
    transients: FloatParam,
    #[id = "noise"]
    noise: FloatParam,
    #[id = "mix"]
    pub mix: FloatParam,
    #[id = "blur"]
    blur: FloatParam,
    #[id = "reverse"]
    reverse: BoolParam,
    #[id = "follow"]
    follow: FloatParam,
}

fn number(name: &str, default: f32, range: FloatRange, unit: &'static str, step: f32) -> FloatParam {
    let decimals = (-step.log10()).round() as usize;
    // Without the sum, a value just under zero would show as -0.
    let text = move |value: f32| format!("{:.decimals$}", (value / step).round() * step + 0.0);
    FloatParam::new(name, default, range).with_unit(unit).with_step_size(step).with_value_to_string(Arc::new(text))
}

impl Default for Parameters {
    fn default() -> Self {
        let gain = |name: &str| number(name, 0.0, FloatRange::Linear { min: MUTED_DB, max: 12.0 }, " dB", 0.1);
        let factors = FloatRange::Skewed { min: *FACTORS.start() as f32, max: *FACTORS.end() as f32, factor: 0.25 };
        let pitches = FloatRange::Linear { min: -MAX_SEMITONES as f32, max: MAX_SEMITONES as f32 };
        Self {
            state_version: STATE_VERSION.into(),
            project: Project::default(),
            slow: BoolParam::new("Slow", false),
            factor: number("Factor", 8.0, factors, " x", 0.01),
            pitch: number("Pitch", 0.0, pitches, " st", 0.01),
            formant: BoolParam::new("Formant", false),
            freeze: BoolParam::new("Freeze", false),
            texture: BoolParam::new("Texture", false),
            sines: gain("Sines"),
            transients: gain("Transients"),
            noise: gain("Noise"),
            mix: number("Mix", 100.0, FloatRange::Linear { min: 0.0, max: 100.0 }, " %", 0.1),
            blur: number("Blur", 0.0, FloatRange::Skewed { min: 0.0, max: 10.0, factor: 0.3 }, " s", 0.01),
            reverse: BoolParam::new("Reverse", false),
            follow: number("Pitch Follow", 0.0, FloatRange::Linear { min: 0.0, max: 100.0 }, " %", 0.1),
        }
    }
}

/// A parameter that a state lacks would keep the value that it had before the state was opened.
pub fn migrate(state: &mut PluginState) {
    for (id, off) in
        [("blur", ParamValue::F32(0.0)), ("reverse", ParamValue::Bool(false)), ("follow", ParamValue::F32(0.0))]
    {
        state.params.entry(id.into()).or_insert(off);
    }
    // A field is JSON, and this is the empty string.
    state.fields.entry("project".into()).or_insert("\"\"".into());
    state.fields.insert("state-version".into(), STATE_VERSION.to_string());
}

/// A host's 32 bits hold 8 as 7.9999995, and 0 as nearly 0, which would switch the pitch shift on.
fn exact(value: f32) -> f64 {
    (f64::from(value) * 100.0).round() / 100.0 + 0.0
}

impl Parameters {
    /// For the audio thread.
    pub fn apply(&self, controls: &mut Controls) {
        let exact = |parameter: &FloatParam| exact(parameter.value());
        let silenced = self.project.feeder.silenced();
        let decibels = |(gain, is_silenced): (&FloatParam, bool)| {
            if is_silenced || gain.value() < MUTED_DB + 0.05 { f32::NEG_INFINITY } else { exact(gain) as f32 }
        };
        (controls.factor, controls.pitch_semitones) = (exact(&self.factor), exact(&self.pitch));
        (controls.keep_formants, controls.frozen) = (self.formant.value(), self.freeze.value());
        (controls.texture, controls.blur_seconds) = (self.texture.value(), exact(&self.blur));
        controls.reversed = self.reverse.value();
        controls.pitch_follow = exact(&self.follow) / 100.0;
        let gains = &mut controls.gains;
        [gains.sines_db, gains.transients_db, gains.noise_db] =
            [(&self.sines, silenced[0]), (&self.transients, silenced[1]), (&self.noise, silenced[2])].map(decibels);
    }

    /// For the window: the project's settings, with the parameters in their places.
    pub fn settings(&self) -> Settings {
        let mut settings = self.project.feeder.settings();
        let Settings { slow, formant, freeze, texture, reverse, .. } = &mut settings;
        [*slow, *formant, *freeze, *texture, *reverse] =
            self.switches(&Settings::default()).map(|(parameter, _)| parameter.unmodulated_plain_value());
        let [factor, pitch, blur, sines, transients, noise, follow, mix] =
            self.numbers(&settings).map(|(parameter, _)| exact(parameter.unmodulated_plain_value()));
        [settings.sines.level, settings.transients.level, settings.noise.level] = [sines, transients, noise];
        let [pitch_follow, mix] = [follow, mix].map(|percent| (percent * 100.0).round() / 10_000.0);
        Settings { factor, pitch, blur, pitch_follow, mix, ..settings }
    }

    /// Each with the value that these settings give it.
    pub fn switches(&self, settings: &Settings) -> [(&BoolParam, bool); 5] {
        [
            (&self.slow, settings.slow),
            (&self.formant, settings.formant),
            (&self.freeze, settings.freeze),
            (&self.texture, settings.texture),
            (&self.reverse, settings.reverse),
        ]
    }

    pub fn numbers(&self, settings: &Settings) -> [(&FloatParam, f64); NUMBERS] {
        [
            (&self.factor, settings.factor),
            (&self.pitch, settings.pitch),
            (&self.blur, settings.blur),
            (&self.sines, settings.sines.level),
            (&self.transients, settings.transients.level),
            (&self.noise, settings.noise.level),
            (&self.follow, 100.0 * settings.pitch_follow),
            (&self.mix, 100.0 * settings.mix),
        ]
    }
}
