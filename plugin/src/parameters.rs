//! The knobs of the recipe's table as a host sees them: each is a position from 0 to 1.

use std::ops::Index;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use dilato_core::{Controls, Gains};
use dilato_recipe::knob::{Knob, Unit, knob_of, knobs};
use dilato_recipe::settings::LEVELS_DB;
use dilato_recipe::settings::curve::rounded;
use dilato_window::Settings;

/// Its values are those that users see, so a share is in per cent.
#[derive(Clone, Copy, PartialEq)]
pub struct Parameter(usize);

/// In the order in which hosts list them.
pub fn all() -> impl ExactSizeIterator<Item = Parameter> {
    (0..knobs().len()).map(Parameter)
}

/// Something for each parameter.
pub struct Each<T>(Box<[T]>);

impl<T> Each<T> {
    pub fn new(make: impl FnMut(Parameter) -> T) -> Self {
        Self(all().map(make).collect())
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (Parameter, &mut T)> {
        all().zip(&mut self.0)
    }
}

impl<T: Default> Default for Each<T> {
    fn default() -> Self {
        Self::new(|_| T::default())
    }
}

impl<T> Index<Parameter> for Each<T> {
    type Output = T;

    fn index(&self, parameter: Parameter) -> &T {
        &self.0[parameter.0]
    }
}

/// How a host shows a unit. Projects hold automation as positions, so the skews must never change.
struct Scale {
    min: f64,
    max: f64,
    /// The position is the share of the range to this power, which gives small values more room.
    skew: f64,
    decimals: usize,
    unit: &'static str,
}

impl Parameter {
    pub fn of_key(key: &str) -> Self {
        Self(knob_of(key).place)
    }

    fn knob(self) -> &'static Knob {
        &knobs()[self.0]
    }

    /// Its name in the stored state.
    pub fn key(self) -> &'static str {
        self.knob().key
    }

    pub fn name(self) -> &'static str {
        self.knob().name
    }

    fn scale(self) -> Scale {
        let (min, max) = self.knob().shown_range(&self.knob().travel).into_inner();
        let (skew, decimals, unit) = match self.knob().unit {
            Unit::Switch => (1.0, 0, ""),
            Unit::Factor => (0.25, 2, " x"),
            Unit::Semitones => (1.0, 2, " st"),
            Unit::Percent => (1.0, 1, " %"),
            Unit::Seconds => (0.3, 2, " s"),
            Unit::Decibels => (1.0, 1, " dB"),
        };
        Scale { min, max, skew, decimals, unit }
    }

    /// With the space before it.
    pub fn unit(self) -> &'static str {
        self.scale().unit
    }

    /// A plug-in passes its input until it is switched on.
    pub fn default(self) -> f64 {
        if self.is_switch() { 0.0 } else { self.knob().shown_value(self.knob().default()) }
    }

    pub fn is_switch(self) -> bool {
        self.knob().unit == Unit::Switch
    }

    /// The number by which a host knows it: a hash of the key, without the top bit, which VST3 keeps for hosts.
    pub fn id(self) -> u32 {
        self.key().bytes().fold(0, |hash: u32, byte| hash.wrapping_mul(31).wrapping_add(byte.into())) & (u32::MAX >> 1)
    }

    pub fn of_id(id: u32) -> Option<Self> {
        all().find(|parameter| parameter.id() == id)
    }

    /// A host's 32 bits hold 8 as 7.9999995, and 0 as nearly 0, which would switch the pitch shift on.
    fn nearest(self, value: f64) -> f64 {
        let Scale { min, max, decimals, .. } = self.scale();
        match value {
            _ if value.is_nan() => self.default(),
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
        self.knob().shown_value((self.knob().field.get)(settings))
    }
}

/// The settings with each parameter's `value` in its place.
pub fn placed(mut settings: Settings, value: impl Fn(Parameter) -> f64) -> Settings {
    for (parameter, knob) in all().zip(knobs()) {
        (knob.field.set)(&mut settings, knob.stored_value(value(parameter)));
    }
    settings
}

/// Any thread may read and set them.
pub struct Values {
    values: Each<AtomicU64>,
    /// How far a CLAP host's modulation moves each position. It is heard, but neither shown nor stored.
    modulations: Each<AtomicU64>,
}

impl Default for Values {
    fn default() -> Self {
        Self { values: Each::new(|parameter| parameter.default().to_bits().into()), modulations: Each::default() }
    }
}

impl Values {
    pub fn get(&self, parameter: Parameter) -> f64 {
        f64::from_bits(self.values[parameter].load(Relaxed))
    }

    pub fn position(&self, parameter: Parameter) -> f64 {
        parameter.position_of(self.get(parameter))
    }

    pub fn set(&self, parameter: Parameter, value: f64) {
        self.values[parameter].store(parameter.nearest(value).to_bits(), Relaxed);
    }

    pub fn modulate(&self, parameter: Parameter, by: f64) {
        self.modulations[parameter].store(by.to_bits(), Relaxed);
    }

    pub fn heard(&self, parameter: Parameter) -> f64 {
        match f64::from_bits(self.modulations[parameter].load(Relaxed)) {
            0.0 => self.get(parameter),
            by => parameter.value_at(self.position(parameter) + by),
        }
    }

    pub fn is_on(&self, parameter: Parameter) -> bool {
        self.heard(parameter) == 1.0
    }

    /// `silenced` says which parts a mute or a solo leaves out.
    pub fn apply(&self, controls: &mut Controls, silenced: [bool; 3]) {
        for (parameter, knob) in all().zip(knobs()) {
            knob.apply(controls, knob.stored_value(self.heard(parameter)));
        }
        let Gains { sines_db, transients_db, noise_db, .. } = &mut controls.gains;
        for (gain, is_silenced) in [sines_db, transients_db, noise_db].into_iter().zip(silenced) {
            if is_silenced || f64::from(*gain) <= *LEVELS_DB.start() {
                *gain = f32::NEG_INFINITY;
            }
        }
    }
}
