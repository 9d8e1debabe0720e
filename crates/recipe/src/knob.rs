//! A parameter as a control: of the window, and of the plug-in, where a host can automate it.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use dilato_core::Controls;

use crate::parameters;
use crate::settings::Settings;
use crate::settings::curve::rounded;

#[derive(Clone, Copy, PartialEq)]
pub enum Unit {
    Switch,
    Factor,
    Semitones,
    /// It is stored as a share.
    Percent,
    Seconds,
    Decibels,
}

/// A group of the window's controls.
#[derive(Clone, Copy, PartialEq)]
pub enum Panel {
    Time,
    Pitch,
    Character,
    /// Only for a plug-in's input.
    Input,
}

#[derive(Clone)]
pub struct Knob {
    /// Its place in a host's list, its name in a stored project, and its range there. None of these may ever change, since
    /// projects hold automation for them.
    pub place: usize,
    pub key: &'static str,
    pub travel: RangeInclusive<f64>,
    /// In a host, and in the window.
    pub name: &'static str,
    pub label: &'static str,
    pub tip: &'static str,
    pub unit: Unit,
    /// What the window and a settings file take.
    pub limits: RangeInclusive<f64>,
    /// Without one, the window has a control of its own for it.
    pub panel: Option<Panel>,
    /// Whether the recipe takes its value as it is.
    pub is_plain: bool,
    pub field: Field,
    control: fn(&mut Controls, f64),
}

/// Where the settings keep a value. A switch is 0 or 1.
#[derive(Clone, Copy)]
pub struct Field {
    pub name: &'static str,
    pub get: fn(&Settings) -> f64,
    pub set: fn(&mut Settings, f64),
}

/// A number or a switch.
pub trait Value {
    fn set(&mut self, value: f64);
}

impl Value for f64 {
    fn set(&mut self, value: f64) {
        *self = value;
    }
}

impl Value for f32 {
    fn set(&mut self, value: f64) {
        *self = value as f32;
    }
}

impl Value for bool {
    fn set(&mut self, value: f64) {
        *self = value == 1.0;
    }
}

/// The knob at a place, with its key, its name and its unit, for a field of the settings and one of a player's controls.
macro_rules! knob {
    ($place:literal, $key:literal, $name:literal, $unit:ident, $($field:ident).+ $(=> $($control:ident).+)?) => {
        $crate::knob::Knob::new(
            ($place, $key, $name, $crate::knob::Unit::$unit),
            $crate::knob::Field {
                name: stringify!($($field).+),
                get: |settings| settings.$($field).+.into(),
                set: |settings, value| $crate::knob::Value::set(&mut settings.$($field).+, value),
            },
            |_controls, _value| { $($crate::knob::Value::set(&mut _controls.$($control).+, _value))? },
        )
    };
}
pub(crate) use knob;

impl Knob {
    pub(crate) fn new(
        (place, key, name, unit): (usize, &'static str, &'static str, Unit),
        field: Field,
        control: fn(&mut Controls, f64),
    ) -> Self {
        let (travel, limits) = (0.0..=1.0, 0.0..=1.0);
        Self {
            place,
            key,
            travel,
            name,
            label: name,
            tip: "",
            unit,
            limits,
            panel: None,
            is_plain: true,
            field,
            control,
        }
    }

    pub(crate) fn within(self, limits: RangeInclusive<f64>) -> Self {
        Self { travel: limits.clone(), limits, ..self }
    }

    /// For a host and a slider, which would be too coarse over all of its limits.
    pub(crate) fn travel(self, travel: RangeInclusive<f64>) -> Self {
        Self { travel, ..self }
    }

    pub(crate) fn label(self, label: &'static str) -> Self {
        Self { label, ..self }
    }

    pub(crate) fn tip(self, tip: &'static str) -> Self {
        Self { tip, ..self }
    }

    pub(crate) fn shown(self, panel: Panel, tip: &'static str) -> Self {
        Self { panel: Some(panel), ..self.tip(tip) }
    }

    /// For one that `Settings::recipe` combines with others.
    pub(crate) fn combined(self) -> Self {
        Self { is_plain: false, ..self }
    }

    pub fn default(&self) -> f64 {
        (self.field.get)(&Settings::default())
    }

    /// A host keeps it within its travel.
    pub fn limits_for(&self, is_hosted: bool) -> &RangeInclusive<f64> {
        if is_hosted { &self.travel } else { &self.limits }
    }

    /// A value as users see it.
    pub fn shown_value(&self, value: f64) -> f64 {
        if self.unit == Unit::Percent { 100.0 * value } else { value }
    }

    pub fn stored_value(&self, shown: f64) -> f64 {
        if self.unit == Unit::Percent { rounded(shown / 100.0, 4) } else { shown }
    }

    pub fn shown_range(&self, range: &RangeInclusive<f64>) -> RangeInclusive<f64> {
        self.shown_value(*range.start())..=self.shown_value(*range.end())
    }

    /// Gives a player this value.
    pub fn apply(&self, controls: &mut Controls, value: f64) {
        (self.control)(controls, value);
    }
}

/// By their places. Two of them say how the result is heard, and so belong to no recipe.
pub fn knobs() -> &'static [Knob] {
    static ALL: LazyLock<Vec<Knob>> = LazyLock::new(|| {
        let mix = knob!(9, "mix", "Mix", Percent, mix)
            .shown(Panel::Input, "The slow sound's share. The rest is the present input.");
        let mut all = vec![knob!(0, "slow", "Slow", Switch, slow), mix];
        all.extend(parameters().iter().flat_map(|parameter| parameter.facts.knobs.iter().cloned()));
        all.sort_by_key(|knob| knob.place);
        all
    });
    &ALL
}

/// The one that has this key, which must be in the table.
pub fn knob_of(key: &str) -> &'static Knob {
    knobs().iter().find(|knob| knob.key == key).expect("the key is in the table")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_knob_has_a_place_of_its_own_and_sets_only_its_own_field() {
        for (place, knob) in knobs().iter().enumerate() {
            let other = if knob.default() == *knob.travel.end() { *knob.travel.start() } else { *knob.travel.end() };
            let mut settings = Settings::default();
            (knob.field.set)(&mut settings, other);
            let moved = Vec::from_iter(knobs().iter().filter(|knob| (knob.field.get)(&settings) != knob.default()));
            assert!(matches!(moved[..], [only] if only.place == place) && settings.check().is_ok(), "{}", knob.key);
            // The formants need a shift to keep.
            settings.pitch += 1.0;
            let is_exported = settings.recipe(9.0) != Settings { pitch: 1.0, ..Settings::default() }.recipe(9.0);
            assert_eq!(is_exported, !["slow", "mix"].contains(&knob.key), "{}", knob.key);
        }
    }
}
