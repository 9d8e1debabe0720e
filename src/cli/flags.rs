//! The flags that `dilato stretch` and `dilato play` share. They come from the table of parameters.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use clap::builder::{OsStringValueParser, PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Command};
use dilato::Engine;
use dilato_core::limits;
use dilato_recipe::parse::values;
use dilato_recipe::settings::file::Saved;
use dilato_recipe::{Choice, Parameter, Plan, Recipe, choices, parameters};

#[derive(clap::Args)]
pub struct Flags {
    /// Take the settings that the window saved. Other flags overrule them
    #[arg(long, value_name = "FILE.dilato")]
    pub settings: Option<PathBuf>,
    /// The number of threads, which never changes a sample [default: all cores]
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub threads: Option<usize>,
    #[command(flatten)]
    typed: Typed,
}

impl Flags {
    /// Fails on a flag that would have no effect.
    pub fn plan(&self) -> Result<Plan> {
        let saved = self.settings.as_deref().map(Saved::read).transpose()?;
        let recipe = self.typed.0.over(&saved.map(|saved| saved.settings.recipe(f64::INFINITY)).unwrap_or_default());
        recipe.check_all_used()?;
        limits::check("the number of threads", self.threads.unwrap_or(1), limits::THREADS)?;
        let plan = Plan::new(recipe)?;
        if let Engine::Candle(device) = plan.engine {
            dilato_candle::open_device(device)?;
        }
        Ok(plan)
    }
}

fn possible(choices: &[(&'static str, &'static str)]) -> PossibleValuesParser {
    choices.iter().map(|&(name, help)| PossibleValue::new(name).help(help)).into()
}

/// For a flag of another command that names one of the options' variants.
pub fn one_of<T: Choice + Send + Sync + 'static>() -> impl TypedValueParser<Value = T> {
    possible(&choices::<T>()).try_map(|name| name.parse().map_err(|_| "no such name"))
}

struct Typed(Recipe);

fn flag(parameter: &'static Parameter) -> Arg {
    let (name, facts) = (&*parameter.name, &parameter.facts);
    let flag = Arg::new(name).long(name).help(&parameter.help).help_heading(parameter.heading);
    let flag = flag.conflicts_with_all(facts.excludes);
    let flag = facts.needs.into_iter().fold(flag, Arg::requires);
    let flag = facts.bare.into_iter().fold(flag, |flag, value| flag.num_args(0..=1).default_missing_value(value));
    let checked = |text: OsString| parameter.set(&mut Recipe::default(), &text).map(|()| text);
    match facts.unit {
        None => flag.action(ArgAction::SetTrue),
        Some(unit) if facts.choices.is_empty() => {
            flag.value_name(unit).value_parser(OsStringValueParser::new().try_map(checked))
        }
        Some(unit) => flag.value_name(unit).value_parser(possible(&facts.choices)),
    }
}

impl clap::Args for Typed {
    fn augment_args(command: Command) -> Command {
        command.args(parameters().iter().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Typed {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut typed = Self(Recipe::default());
        typed.update_from_arg_matches(matches).map(|()| typed)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for parameter in parameters().iter().filter(|own| own.facts.unit.is_some() || matches.get_flag(&own.name)) {
            for text in matches.get_raw(&parameter.name).into_iter().flatten() {
                parameter
                    .set(&mut self.0, text)
                    .map_err(|cause| clap::Error::raw(ErrorKind::ValueValidation, cause))?;
            }
        }
        // clap would refuse this by itself, if an endless length were no exception.
        let message = "the argument '--factor <FACTOR>' cannot be used with '--duration <TIME>'";
        if self.0.has_two_lengths() { Err(clap::Error::raw(ErrorKind::ArgumentConflict, message)) } else { Ok(()) }
    }
}
