//! The state that a host stores in its project, as JSON. What this version cannot read is stored again as it came.

use std::collections::BTreeMap;

use anyhow::Result;
use dilato_recipe::settings::file::Saved;
use dilato_window::locked;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::instance::Instance;
use crate::parameters::{self, Parameter};

/// Version 2 added parameters, and version 3 the project. What a state lacks gets its default.
const VERSION: u32 = 3;
const PROJECT: &str = "project";
/// Where settings that could not be read go, once the user has made others.
const UNREAD_PROJECT: &str = "unread-project";

#[derive(Clone, Default, Deserialize, Serialize)]
struct State {
    /// The plug-in's.
    version: String,
    params: BTreeMap<String, Value>,
    /// Each value is JSON in its turn. That of the project is a string, which holds the text of a settings file.
    #[serde(default)]
    fields: BTreeMap<String, String>,
}

#[derive(Default)]
pub struct Unread {
    /// The last state that was opened, for the parameters and fields of later versions.
    state: State,
    project: Option<String>,
    /// A state of which nothing could be read.
    bytes: Option<Vec<u8>>,
}

fn saved_in(field: &str) -> Result<Saved> {
    let text: String = serde_json::from_str(field)?;
    if text.is_empty() { Ok(Saved::default()) } else { Saved::from_text(&text) }
}

impl Instance {
    /// Says whether it could be opened. If not, nothing changes.
    pub fn load(&self, bytes: &[u8]) -> bool {
        let mut unread = locked(&self.unread);
        // A host may give more than it was given.
        let state = match State::deserialize(&mut serde_json::Deserializer::from_slice(bytes)) {
            Ok(state) => state,
            Err(_) if bytes.is_empty() => return false,
            Err(error) => {
                self.project.feeder.fail(format!("the project's state cannot be read: {error}"));
                unread.bytes = Some(bytes.into());
                return false;
            }
        };
        for parameter in parameters::all() {
            let stored = state.params.get(parameter.key());
            let value = stored.and_then(|value| value["f32"].as_f64().or(value["bool"].as_bool().map(f64::from)));
            self.values.set(parameter, value.unwrap_or(parameter.default()));
        }
        let field = state.fields.get(PROJECT);
        let saved = field.map_or(Ok(Saved::default()), |field| saved_in(field));
        let project = field.filter(|_| saved.is_err()).cloned();
        self.project.restore(saved.unwrap_or_else(|error| {
            self.project
                .feeder
                .fail(format!("the project's settings cannot be read, and are kept as they are: {error:#}"));
            Saved::default()
        }));
        *unread = Unread { state, project, bytes: None };
        true
    }

    pub fn save(&self) -> Result<Vec<u8>> {
        let (unread, saved) = (locked(&self.unread), self.project.saved());
        let is_blank =
            saved.sound.is_none() && saved.settings == parameters::placed(Default::default(), Parameter::default);
        let is_untouched =
            is_blank && parameters::all().all(|parameter| self.values.get(parameter) == parameter.default());
        if let Some(bytes) = unread.bytes.clone().filter(|_| is_untouched) {
            return Ok(bytes);
        }
        let mut state = State { version: env!("CARGO_PKG_VERSION").into(), ..unread.state.clone() };
        for parameter in parameters::all() {
            let value = self.values.get(parameter);
            let stored = if parameter.is_switch() { json!({"bool": value == 1.0}) } else { json!({"f32": value}) };
            state.params.insert(parameter.key().into(), stored);
        }
        state.fields.insert("state-version".into(), VERSION.to_string());
        state.fields.insert(PROJECT.into(), serde_json::to_string(&saved.to_text()?)?);
        let place = if is_blank { PROJECT } else { UNREAD_PROJECT };
        state.fields.extend(unread.project.clone().map(|field| (place.into(), field)));
        Ok(serde_json::to_vec(&state)?)
    }
}
