//! How a parameter is typed, checked and written again.

use std::ffi::OsStr;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;

use crate::Recipe;
use crate::knob::Knob;
use crate::parse::time::Time;
use crate::parse::values;

type Parse<Field> = Box<dyn Fn(&OsStr) -> Result<Field, String> + Send + Sync>;
type Set = Box<dyn Fn(&mut Recipe, Option<&OsStr>) -> Result<(), String> + Send + Sync>;
type Get = Box<dyn Fn(&Recipe) -> Option<String> + Send + Sync>;

/// One row of the table.
pub struct Parameter {
    /// The flag's, without its dashes. Python's keyword has underscores.
    pub name: String,
    pub heading: &'static str,
    /// With the range and the default.
    pub help: String,
    pub facts: Facts,
    set: Set,
    get: Get,
}

#[derive(Default)]
pub struct Facts {
    /// What stands for the value in the help, such as `TIME`. A switch has none.
    pub unit: Option<&'static str>,
    /// Each with its help.
    pub choices: Vec<(&'static str, &'static str)>,
    /// The value when the flag is given without one.
    pub bare: Option<&'static str>,
    pub excludes: &'static [&'static str],
    pub needs: Option<&'static str>,
    /// Whether it gives a stretch something to do by itself.
    pub is_work: bool,
    /// Its controls in the window and the plug-in.
    pub knobs: Vec<Knob>,
}

/// A row before it is tied to its field of the recipe.
pub struct Form<Field> {
    parse: Parse<Field>,
    show: fn(&Field) -> Option<String>,
    remarks: String,
    facts: Facts,
}

/// An enum whose names and help come from its variants.
pub trait Choice: strum::VariantArray + strum::EnumMessage + Into<&'static str> + Display + FromStr + Copy {}

impl<T: strum::VariantArray + strum::EnumMessage + Into<&'static str> + Display + FromStr + Copy> Choice for T {}

/// Each name with its help.
pub fn choices<T: Choice>() -> Vec<(&'static str, &'static str)> {
    T::VARIANTS.iter().map(|&variant| (variant.into(), variant.get_documentation().unwrap_or_default())).collect()
}

pub fn switch() -> Form<bool> {
    Form {
        parse: Box::new(|_| Ok(true)),
        show: |on| on.then(String::new),
        remarks: String::new(),
        facts: Facts::default(),
    }
}

pub fn typed<T: Display>(
    unit: &'static str,
    parse: impl Fn(&str) -> Result<T, String> + Send + Sync + 'static,
) -> Form<Option<T>> {
    Form {
        parse: Box::new(move |text| parse(&text.to_string_lossy()).map(Some)),
        show: |value| value.as_ref().map(T::to_string),
        remarks: String::new(),
        facts: Facts { unit: Some(unit), ..Facts::default() },
    }
}

pub fn number<T>(unit: &'static str, range: RangeInclusive<T>) -> Form<Option<T>>
where
    T: Display + FromStr + PartialOrd + Clone + Send + Sync + 'static,
{
    let limits = range.clone();
    typed(unit, move |text| values::number(text, &limits)).within(&range, "")
}

pub fn time(seconds: RangeInclusive<f64>) -> Form<Option<Time>> {
    let limits = seconds.clone();
    typed("TIME", move |text| values::time_within(text, limits.clone())).within(&seconds, " s")
}

pub fn choice<T: Choice>() -> Form<Option<T>> {
    let names = Vec::from_iter(choices::<T>().into_iter().map(|choice| choice.0)).join(", ");
    let form =
        typed("NAME", move |text| text.replace('_', "-").parse().map_err(|_| format!("expected one of {names}")));
    Form { facts: Facts { choices: choices::<T>(), ..form.facts }, ..form }
}

pub fn file() -> Form<Option<PathBuf>> {
    Form {
        parse: Box::new(|name| Ok(Some(name.into()))),
        show: |path| path.as_ref().map(|path| path.display().to_string()),
        remarks: String::new(),
        facts: Facts { unit: Some("FILE"), ..Facts::default() },
    }
}

impl<Field: Default + 'static> Form<Field> {
    pub fn or(self, default: impl Display) -> Self {
        Self { remarks: format!("{} [default: {default}]", self.remarks), ..self }
    }

    pub fn bare(self, value: &'static str) -> Self {
        Self { facts: Facts { bare: Some(value), ..self.facts }, ..self }
    }

    pub fn excludes(self, excludes: &'static [&'static str]) -> Self {
        Self { facts: Facts { excludes, ..self.facts }, ..self }
    }

    pub fn needs(self, other: &'static str) -> Self {
        Self { facts: Facts { needs: Some(other), ..self.facts }, ..self }
    }

    pub fn work(self) -> Self {
        Self { facts: Facts { is_work: true, ..self.facts }, ..self }
    }

    pub fn knob(mut self, knob: Knob) -> Self {
        self.facts.knobs.push(knob);
        self
    }

    pub fn row(
        self,
        [field, heading, help]: [&'static str; 3],
        read: fn(&Recipe) -> &Field,
        write: fn(&mut Recipe) -> &mut Field,
    ) -> Parameter {
        let Self { parse, show, remarks, facts } = self;
        let set = move |recipe: &mut Recipe, text: Option<&OsStr>| {
            text.map_or(Ok(Field::default()), &parse).map(|value| *write(recipe) = value)
        };
        let (name, help) = (field.trim_start_matches("r#").replace('_', "-"), format!("{}{remarks}", help.trim()));
        Parameter { name, heading, help, facts, set: Box::new(set), get: Box::new(move |recipe| show(read(recipe))) }
    }

    /// For the help.
    pub fn within(self, range: &RangeInclusive<impl Display>, unit: &str) -> Self {
        Self { remarks: format!(" [from {} to {}{unit}]", range.start(), range.end()), ..self }
    }
}

impl Parameter {
    /// A switch goes on for any text. An error says what was expected.
    pub fn set(&self, recipe: &mut Recipe, text: &OsStr) -> Result<(), String> {
        (self.set)(recipe, Some(text))
    }

    pub fn unset(&self, recipe: &mut Recipe) {
        let _ = (self.set)(recipe, None);
    }

    /// As it would be typed, if it is set.
    pub fn get(&self, recipe: &Recipe) -> Option<String> {
        (self.get)(recipe)
    }
}
