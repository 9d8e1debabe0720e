//! The versioned safetensors container that models and checkpoints share.

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensorError, SafeTensors};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::weights::{Matrices, Matrix};
use crate::error::ModelError;

/// All metadata is one JSON object under this key, because safetensors writes several keys in any order.
const METADATA_KEY: &str = "dilato";

/// A kind of stored file, and the version of it that this build writes.
#[derive(Clone, Copy)]
pub struct Format {
    pub name: &'static str,
    pub version: u32,
}

impl Format {
    /// Reads a JSON object that carries this format's name and a version that is not newer.
    pub fn parse<T: DeserializeOwned>(self, json: &str) -> Result<T, ModelError> {
        #[derive(Deserialize)]
        struct Label {
            format: String,
            version: u32,
        }
        let damaged = |error: serde_json::Error| ModelError::Damaged(error.to_string());
        let label: Label = serde_json::from_str(json).map_err(|error| match error.classify() {
            serde_json::error::Category::Eof => ModelError::Truncated,
            _ => self.foreign(),
        })?;
        if label.format != self.name {
            return Err(ModelError::Foreign(format!("a dilato {}, not a {}", label.format.escape_debug(), self.name)));
        }
        if label.version > self.version {
            return Err(ModelError::Newer { found: label.version, supported: self.version });
        }
        serde_json::from_str(json).map_err(damaged)
    }

    fn foreign(self) -> ModelError {
        ModelError::Foreign(format!("not a dilato {}", self.name))
    }

    /// The metadata, and a view of the tensors that has copied nothing yet.
    pub fn open<T: DeserializeOwned>(self, bytes: &[u8]) -> Result<(T, SafeTensors<'_>), ModelError> {
        use SafeTensorError::{InvalidHeaderLength, MetadataIncompleteBuffer};
        let explain = |error| match error {
            InvalidHeaderLength | MetadataIncompleteBuffer if bytes.get(8) == Some(&b'{') => ModelError::Truncated,
            _ => self.foreign(),
        };
        let (_, header) = SafeTensors::read_metadata(bytes).map_err(explain)?;
        let json = header.metadata().as_ref().and_then(|all| all.get(METADATA_KEY)).ok_or_else(|| self.foreign())?;
        Ok((self.parse(json)?, SafeTensors::deserialize(bytes).map_err(explain)?))
    }

    /// `details` as a JSON object with this format's name and version added.
    pub fn label(self, details: &impl serde::Serialize) -> serde_json::Value {
        let mut object = serde_json::to_value(details).expect("plain data");
        object["format"] = self.name.into();
        object["version"] = self.version.into();
        object
    }

    pub fn write(self, details: &impl serde::Serialize, matrices: &Matrices) -> Result<Vec<u8>, SafeTensorError> {
        let metadata = [(METADATA_KEY.to_string(), self.label(details).to_string())].into();
        let bytes_of = |matrix: &Matrix| Vec::from_iter(matrix.values.iter().flat_map(|value| value.to_le_bytes()));
        let bytes = Vec::from_iter(matrices.values().map(bytes_of));
        let mut tensors = Vec::new();
        for ((name, matrix), bytes) in matrices.iter().zip(&bytes) {
            tensors.push((name, TensorView::new(Dtype::F32, matrix.shape().into(), bytes)?));
        }
        safetensors::serialize(tensors, Some(metadata))
    }
}

/// Copies out the tensors `prefix + name`, each after checking its shape, and keys them by `name`.
pub fn matrices(file: &SafeTensors, prefix: &str, shapes: &[(String, usize, usize)]) -> Result<Matrices, ModelError> {
    let read = |(name, rows, columns): &(String, usize, usize)| {
        let fault = |what: &str| ModelError::Damaged(format!("tensor {prefix}{name} {what}"));
        let view = file.tensor(&format!("{prefix}{name}")).map_err(|_| fault("is missing"))?;
        if view.dtype() != Dtype::F32 || view.shape() != [*rows, *columns] {
            return Err(fault(&format!("is not {rows} by {columns} 32-bit floats")));
        }
        let values: Vec<f32> = view.data().as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect();
        if !values.iter().all(|value| value.is_finite()) {
            return Err(fault("is not finite"));
        }
        Ok((name.clone(), Matrix { columns: *columns, values }))
    };
    shapes.iter().map(read).collect()
}
