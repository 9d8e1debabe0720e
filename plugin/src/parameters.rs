//! The parameters. Their keys and ranges must never change, since projects hold automation for them.
//!
//! A host sees each as a position from 0 to 1.

use std::ops::RangeInclusive;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use dilato_core::Controls;
use dilato_recipe::settings::curve::rounded;
use dilato_window::Settings;

pub const FACTORS: RangeInclusive<f64> = 1.0..=100.0;
pub const MAX_SEMITONES: f64 = 24.0;
/// A gain at its lowest mutes its part.
const MUTED_DB: f64 = -60.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Parameter {
    Slow,
    Factor,
    Pitch,
    Formant,
    Freeze,
    Texture,
    Sines,
    Transients,
    Noise,
    Mix,
    Blur,
    Reverse,
    Follow,
}

use Parameter::*;

/// In the order in which hosts list them.
pub const ALL: [Parameter; 13] =
    [Slow, Factor, Pitch, Formant, Freeze, Texture, Sines, Transients, Noise, Mix, Blur, Reverse, Follow];

struct Scale {
    min: f64,
    max: f64,
    default: f64,
    /// The position is the share of the range to this power, which gives small values more room.
    skew: f64,
    decimals: usize,
    unit: &'static str,
}

const SWITCH: Scale = Scale { min: 0.0, max: 1.0, default: 0.0, skew: 1.0, decimals: 0, unit: "" };
const GAIN: Scale = Scale { min: MUTED_DB, max: 12.0, decimals: 1, unit: " dB", ..SWITCH };
const PERCENT: Scale = Scale { max: 100.0, decimals: 1, unit: " %", ..SWITCH };
const FACTOR: Scale =
    Scale { min: *FACTORS.start(), max: *FACTORS.end(), default: 8.0, skew: 0.25, decimals: 2, unit: " x" };
const PITCH: Scale = Scale { min: -MAX_SEMITONES, max: MAX_SEMITONES, decimals: 2, unit: " st", ..SWITCH };
const BLUR: Scale = Scale { max: 10.0, skew: 0.3, decimals: 2, unit: " s", ..SWITCH };

impl Parameter {
    fn description(self) -> (&'static str, &'static str, Scale) {
        match self {
            Slow => ("slow", "Slow", SWITCH),
            Factor => ("factor", "Factor", FACTOR),
            Pitch => ("pitch", "Pitch", PITCH),
            Formant => ("formant", "Formant", SWITCH),
            Freeze => ("freeze", "Freeze", SWITCH),
            Texture => ("texture", "Texture", SWITCH),
            Sines => ("sines", "Sines", GAIN),
            Transients => ("transients", "Transients", GAIN),
            Noise => ("noise", "Noise", GAIN),
            Mix => ("mix", "Mix", Scale { default: 100.0, ..PERCENT }),
            Blur => ("blur", "Blur", BLUR),
            Reverse => ("reverse", "Reverse", SWITCH),
            Follow => ("follow", "Pitch Follow", PERCENT),
        }
    }

    /// Its name in the stored state.
    pub fn key(self) -> &'static str {
        self.description().0
    }

    pub fn name(self) -> &'static str {
        self.description().1
    }

    fn scale(self) -> Scale {
        self.description().2
    }

    /// With the space before it.
    pub fn unit(self) -> &'static str {
        self.scale().unit
    }

    pub fn default(self) -> f64 {
        self.scale().default
    }

    pub fn is_switch(self) -> bool {
        self.scale().decimals == 0
    }

    /// The number by which a host knows it: a hash of the key, without the top bit, which VST3 keeps for hosts.
    pub fn id(self) -> u32 {
        self.key().bytes().fold(0, |hash: u32, byte| hash.wrapping_mul(31).wrapping_add(byte.into())) & (u32::MAX >> 1)
    }

    pub fn of_id(id: u32) -> Option<Self> {
        ALL.into_iter().find(|parameter| parameter.id() == id)
    }

    /// A host's 32 bits hold 8 as 7.9999995, and 0 as nearly 0, which would switch the pitch shift on.
    fn nearest(self, value: f64) -> f64 {
        let Scale { min, max, default, decimals, .. } = self.scale();
        match value {
            _ if value.is_nan() => default,
            _ if self.is_switch() => f64::from(value > 0.5),
            _ => rounded(value.clamp(min, max), decimals as i32),
        }
    }

    pub fn value_at(self, position: f64) -> f64 {
        let Scale { min, max, skew, .. } = self.scale();
        self.nearest(min + (max - min) * position.clamp(0.0, 1.0).powf(skew.recip()))
    }

    pub fn position_of(self, value: f64) -> f64 {
        let Scale { min, max, skew, .. } = self.scale();
        ((self.nearest(value) - min) / (max - min)).powf(skew)
    }

    /// Without the unit.
    pub fn text_at(self, position: f64) -> String {
        match self.value_at(position) {
            value if self.is_switch() => if value == 1.0 { "On" } else { "Off" }.into(),
            value => format!("{value:.*}", self.scale().decimals),
        }
    }

    pub fn position_of_text(self, text: &str) -> Option<f64> {
        let text = text.trim().to_lowercase();
        let value = match text.as_str() {
            "on" | "true" if self.is_switch() => 1.0,
            "off" | "false" if self.is_switch() => 0.0,
            _ => text.trim_end_matches(&self.unit().trim().to_lowercase()).trim().replace(',', ".").parse().ok()?,
        };
        Some(self.position_of(value))
    }

    pub fn value_in(self, settings: &Settings) -> f64 {
        match self {
            Slow => settings.slow.into(),
            Factor => settings.factor,
            Pitch => settings.pitch,
            Formant => settings.formant.into(),
            Freeze => settings.freeze.into(),
            Texture => settings.texture.into(),
            Sines => settings.sines.level,
            Transients => settings.transients.level,
            Noise => settings.noise.level,
            Mix => 100.0 * settings.mix,
            Blur => settings.blur,
            Reverse => settings.reverse.into(),
            Follow => 100.0 * settings.pitch_follow,
        }
    }
}

/// The settings with each parameter's `value` in its place.
pub fn placed(mut settings: Settings, value: impl Fn(Parameter) -> f64) -> Settings {
    let [slow, formant, freeze, texture, reverse] =
        [Slow, Formant, Freeze, Texture, Reverse].map(|on| value(on) == 1.0);
    let [factor, pitch, blur] = [Factor, Pitch, Blur].map(&value);
    let [pitch_follow, mix] = [Follow, Mix].map(|percent| (value(percent) * 100.0).round() / 10_000.0);
    [settings.sines.level, settings.transients.level, settings.noise.level] = [Sines, Transients, Noise].map(&value);
    Settings { slow, formant, freeze, texture, reverse, factor, pitch, blur, pitch_follow, mix, ..settings }
}

/// Any thread may read and set them.
pub struct Values {
    values: [AtomicU64; ALL.len()],
    /// How far a CLAP host's modulation moves each position. It is heard, but neither shown nor stored.
    modulations: [AtomicU64; ALL.len()],
}

impl Default for Values {
    fn default() -> Self {
        Self { values: ALL.map(|parameter| parameter.default().to_bits().into()), modulations: Default::default() }
    }
}

impl Values {
    pub fn get(&self, parameter: Parameter) -> f64 {
        f64::from_bits(self.values[parameter as usize].load(Relaxed))
    }

    pub fn position(&self, parameter: Parameter) -> f64 {
        parameter.position_of(self.get(parameter))
    }

    pub fn set(&self, parameter: Parameter, value: f64) {
        self.values[parameter as usize].store(parameter.nearest(value).to_bits(), Relaxed);
    }

    pub fn modulate(&self, parameter: Parameter, by: f64) {
        self.modulations[parameter as usize].store(by.to_bits(), Relaxed);
    }

    pub fn heard(&self, parameter: Parameter) -> f64 {
        match f64::from_bits(self.modulations[parameter as usize].load(Relaxed)) {
            0.0 => self.get(parameter),
            by => parameter.value_at(self.position(parameter) + by),
        }
    }

    pub fn is_on(&self, parameter: Parameter) -> bool {
        self.heard(parameter) == 1.0
    }

    /// `silenced` says which parts a mute or a solo leaves out.
    pub fn apply(&self, controls: &mut Controls, silenced: [bool; 3]) {
        let decibels = |(gain, is_silenced): (Parameter, bool)| match self.heard(gain) {
            decibels if is_silenced || decibels <= MUTED_DB => f32::NEG_INFINITY,
            decibels => decibels as f32,
        };
        (controls.factor, controls.pitch_semitones) = (self.heard(Factor), self.heard(Pitch));
        (controls.keep_formants, controls.frozen) = (self.is_on(Formant), self.is_on(Freeze));
        (controls.texture, controls.blur_seconds) = (self.is_on(Texture), self.heard(Blur));
        (controls.reversed, controls.pitch_follow) = (self.is_on(Reverse), self.heard(Follow) / 100.0);
        let gains = &mut controls.gains;
        [gains.sines_db, gains.transients_db, gains.noise_db] =
            [(Sines, silenced[0]), (Transients, silenced[1]), (Noise, silenced[2])].map(decibels);
    }
}
