//! From the package's keywords to a plan, and from its errors back to the keywords' names.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::Path;

use dilato::{Options, Timing};
use dilato_recipe::parse::time::Clock;
use dilato_recipe::{Plan, Recipe, parameters};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// These keywords hold the points that the flags name a file for.
const MAPS: [(&str, &str); 2] = [("timemap", "anchors"), ("pitchmap", "pitch_map")];

/// The fields of `_settings.Settings`.
#[derive(FromPyObject)]
pub struct Keywords {
    /// Each as the command takes it. A switch that is off has `None`.
    texts: BTreeMap<String, Option<OsString>>,
    threads: usize,
}

pub fn value_error(cause: impl ToString) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

fn keyword_of(flag: &str) -> String {
    MAPS.iter().find(|map| map.0 == flag).map_or_else(|| flag.replace('-', "_"), |map| map.1.into())
}

fn in_keywords(error: anyhow::Error) -> PyErr {
    // A longer name may begin with a shorter one, and comes after it.
    let flags = parameters().iter().rev().map(|parameter| &parameter.name);
    let message = flags.fold(format!("{error:#}"), |text, flag| text.replace(&format!("--{flag}"), &keyword_of(flag)));
    value_error(
        MAPS.iter().fold(message, |text, (_, map)| text.replace(&format!("{map}: line"), &format!("{map}: point"))),
    )
}

impl Keywords {
    fn plan(&self) -> anyhow::Result<Plan> {
        let (mut recipe, mut has_work) = (Recipe::default(), false);
        for parameter in parameters() {
            let keyword = keyword_of(&parameter.name);
            let Some(given) = self.texts.get(&keyword) else { continue };
            has_work |= parameter.facts.is_work;
            let Some(text) = given else { continue };
            let text = if MAPS.iter().any(|map| map.1 == keyword) { keyword.as_ref() } else { text.as_os_str() };
            parameter
                .set(&mut recipe, text)
                .map_err(|cause| anyhow::anyhow!("{keyword} is {}: {cause}", text.display()))?;
        }
        anyhow::ensure!(
            has_work || recipe.freeze.is_some(),
            "say how far to stretch, with factor, duration, anchors or ramp"
        );
        let points =
            |keyword: &Path| self.texts.get(&*keyword.to_string_lossy()).cloned().flatten().unwrap_or_default();
        Plan::with_maps(recipe, |keyword| Ok(points(keyword).display().to_string()))
    }

    /// `length` is the input's, unless it is a stream.
    pub fn resolve(&self, rate: u32, length: Option<u64>) -> PyResult<(Timing, Options)> {
        let (plan, clock) = (self.plan().map_err(in_keywords)?, Clock::new(rate, None));
        let timing = plan.timing(&clock, length).map_err(in_keywords)?;
        let mut options = plan.options(&clock).map_err(in_keywords)?;
        length
            .filter(|&length| length > 0)
            .map_or(Ok(()), |length| plan.check_reached(&clock, length))
            .map_err(in_keywords)?;
        // A pool of its own, because the global one has no threads in a forked process.
        options.threads = Some(self.threads);
        Ok((timing, options))
    }
}

/// For the test that holds `dilato.Options` to the table of parameters.
#[pyfunction]
pub fn keywords() -> Vec<String> {
    parameters().iter().map(|parameter| keyword_of(&parameter.name)).collect()
}
