//! A recipe as a map from each parameter's name to its value, for JSON, TOML and the like.
//!
//! Values are written as they are typed on the command line. A number may also be given as a number.

use std::collections::BTreeMap;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Recipe, parameters};

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "expected true, false, a number or text")]
enum Value {
    Switch(bool),
    Whole(u64),
    Number(f64),
    Text(String),
}

impl Serialize for Recipe {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(parameters().iter().filter_map(|parameter| {
            let text = parameter.get(self)?;
            Some((&parameter.name, parameter.facts.unit.map_or(Value::Switch(true), |_| Value::Text(text))))
        }))
    }
}

impl<'de> Deserialize<'de> for Recipe {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut recipe = Self::default();
        for (name, value) in BTreeMap::<String, Value>::deserialize(deserializer)? {
            let fault = |cause: &str| D::Error::custom(format!("{name}: {cause}"));
            let parameter = parameters().iter().find(|parameter| parameter.name == name.replace('_', "-"));
            let parameter = parameter.ok_or_else(|| fault("there is no such parameter"))?;
            let text = match (value, parameter.facts.unit) {
                (Value::Switch(false), _) => continue,
                (Value::Switch(true), None) => String::new(),
                (_, None) => return Err(fault("expected true or false")),
                (Value::Switch(true), _) => parameter.facts.bare.ok_or_else(|| fault("expected a value"))?.into(),
                (Value::Whole(number), _) => number.to_string(),
                (Value::Number(number), _) => number.to_string(),
                (Value::Text(text), _) => text,
            };
            parameter.set(&mut recipe, text.as_ref()).map_err(|cause| fault(&cause))?;
        }
        Ok(recipe)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_recipe_is_read_as_it_is_typed_and_written_so_that_it_reads_the_same() {
        let text = "ramp = '0s=1,2s=8'\npitch = -3.5\nseed = 7\ntexture = true\nloop = true\nreverse = false\npitch_follow = 1";
        let recipe: Recipe = toml::from_str(text).unwrap();
        assert_eq!(
            (recipe.seed, recipe.pitch_follow, recipe.texture),
            (Some(7), Some(1.0), Some(crate::USUAL_TEXTURE))
        );
        assert!(recipe.r#loop && !recipe.reverse && recipe.flags().len() == 6);
        assert_eq!(toml::from_str::<Recipe>(&toml::to_string(&recipe).unwrap()).unwrap(), recipe);
    }

    #[test]
    fn a_wrong_entry_is_named() {
        for (text, cause) in
            [("fator = 2", "fator: there is no"), ("loop = 'no'", "loop: expected true"), ("beam = 99", "beam: ")]
        {
            assert!(toml::from_str::<Recipe>(text).unwrap_err().message().starts_with(cause), "{text}");
        }
    }
}
