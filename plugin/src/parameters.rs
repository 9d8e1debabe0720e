//! The parameters, which are also the whole of the stored state. Their ids must never change.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;

use dilato_core::Controls;
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;

/// Version 2 added parameters, which `migrate` fills in.
const STATE_VERSION: u32 = 2;
/// A gain at its lowest mutes its part.
const MUTED_DB: f32 = -60.0;

#[derive(Params)]
pub struct Parameters {
    #[persist = "state-version"]
    state_version: AtomicU32,
    #[id = "slow"]
    pub slow: BoolParam,
    #[id = "factor"]
    pub factor: FloatParam,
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
        let factors = FloatRange::Skewed { min: 1.0, max: 100.0, factor: 0.25 };
        Self {
            state_version: STATE_VERSION.into(),
            slow: BoolParam::new("Slow", false),
            factor: number("Factor", 8.0, factors, " x", 0.01),
            pitch: number("Pitch", 0.0, FloatRange::Linear { min: -24.0, max: 24.0 }, " st", 0.01),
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
    state.fields.insert("state-version".into(), STATE_VERSION.to_string());
}

impl Parameters {
    pub fn apply(&self, controls: &mut Controls) {
        // A host's 32 bits hold 8 as 7.9999995, and 0 as nearly 0, which would switch the pitch shift on.
        let exact = |parameter: &FloatParam| (f64::from(parameter.value()) * 100.0).round() / 100.0;
        let decibels =
            |gain: &FloatParam| if gain.value() < MUTED_DB + 0.05 { f32::NEG_INFINITY } else { exact(gain) as f32 };
        (controls.factor, controls.pitch_semitones) = (exact(&self.factor), exact(&self.pitch));
        (controls.keep_formants, controls.frozen) = (self.formant.value(), self.freeze.value());
        (controls.texture, controls.blur_seconds) = (self.texture.value(), exact(&self.blur));
        controls.reversed = self.reverse.value();
        controls.pitch_follow = exact(&self.follow) / 100.0;
        (controls.gains.sines_db, controls.gains.noise_db) = (decibels(&self.sines), decibels(&self.noise));
        controls.gains.transients_db = decibels(&self.transients);
    }
}
