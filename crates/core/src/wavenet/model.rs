//! A trained network, and its file format.

use std::sync::{Arc, LazyLock};

use serde::{Deserialize, Serialize};

use super::architecture::Architecture;
use super::container::{self, Format};
use super::weights::PlainNetwork;
use crate::error::ModelError;

pub const FORMAT: Format = Format { name: "model", version: 3 };

#[derive(Serialize, Deserialize)]
pub struct Header {
    pub architecture: Architecture,
    /// How the model was trained. It is a record for people, and has no effect.
    #[serde(default)]
    pub training: serde_json::Value,
}

/// A trained WaveNet that makes the noise. Clones share the weights.
#[derive(Clone)]
pub struct Model {
    pub(crate) network: Arc<PlainNetwork>,
}

impl Model {
    /// The model that is built into the library.
    pub fn built_in() -> Self {
        static MODEL: LazyLock<Model> =
            LazyLock::new(|| Model::from_bytes(dilato_models::DEFAULT).expect("the built-in model is valid"));
        MODEL.clone()
    }

    /// Reads the contents of a `model.safetensors` file from `dilato train`.
    ///
    /// # Errors
    /// If the bytes are cut short, damaged, not a model, from a newer dilato, or describe a network past
    /// the size limits. Sizes are checked before any tensor is allocated.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ModelError> {
        let (Header { architecture, .. }, file) = FORMAT.open(bytes)?;
        architecture.check().map_err(ModelError::Unsupported)?;
        let matrices = container::matrices(&file, "", &architecture.shapes())?;
        Ok(PlainNetwork { architecture, matrices }.into())
    }
}

#[doc(hidden)]
impl From<PlainNetwork> for Model {
    fn from(network: PlainNetwork) -> Self {
        Self { network: Arc::new(network) }
    }
}

#[doc(hidden)]
impl AsRef<PlainNetwork> for Model {
    fn as_ref(&self) -> &PlainNetwork {
        &self.network
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_tuple("Model").field(&self.network.architecture).finish()
    }
}
